"""A model and numbers to numbers. Internal."""
