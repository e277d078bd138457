"""A figure described once, as layers in data coordinates, for the screen and for files. Internal."""
