"""The background process, and the messages that the window exchanges with it. Internal."""
