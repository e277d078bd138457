"""What the window's views show of a scene."""
