"""Orbits: one careful solver defines the answer, and the others are quicker ways to it."""
