"""The panel in which a model is typed."""
