"""Formulas rearranged, differentiated and compiled."""
