"""Case counts in the window: reading them, matching them to the model, and fitting."""
