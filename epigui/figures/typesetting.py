"""TeX to outlines, which the window can paint sharply at any size without loading matplotlib."""

from collections.abc import Sequence

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from epigui.results.portrait import Paths

_DETAIL = 100
"""Curves are flattened to whole units, so the type is set large and then scaled."""


def typeset(formulas: Sequence[str]) -> list[Paths | None]:
    """Outlines in ems, with the baseline at y = 0. None for a formula that mathtext cannot set."""
    font = FontProperties(math_fontfamily="stix")
    outlines: list[Paths | None] = []
    for formula in formulas:
        try:
            rings = TextPath((0, 0), f"${formula}$", size=_DETAIL, prop=font).to_polygons()
            outlines.append(tuple(np.asarray(ring).T / _DETAIL for ring in rings))
        except (ValueError, RecursionError):
            outlines.append(None)
    return outlines
