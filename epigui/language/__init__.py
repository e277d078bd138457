"""Model text to a checked `Model`. Internal."""
