"""Curves and areas in two dimensions: the field, nullclines, manifolds, cycles and basins."""
