"""The plots in the middle of the window, each with its controls and gestures."""
