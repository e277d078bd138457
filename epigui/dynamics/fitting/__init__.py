"""Parameters from counts."""
