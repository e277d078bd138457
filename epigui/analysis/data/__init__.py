"""Datasets against the model: comparisons, growth windows and fits."""
