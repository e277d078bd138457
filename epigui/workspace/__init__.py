"""All that the user has set up, as one frozen value. Internal."""
