"""TeX to outlines, which the window can paint sharply at any size without loading matplotlib."""

from collections.abc import Sequence

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from epigui.figures.equations import Tex
from epigui.results.portrait import Paths

_DETAIL = 100
"""Curves are flattened to whole units, so the type is set large and then scaled."""


def typeset(formulas: Sequence[Tex]) -> list[Paths | None]:
    """Outlines in ems, with the baseline at y = 0. None for a formula that mathtext cannot set."""
    outlines: list[Paths | None] = []
    for formula in formulas:
        try:
            outlines.append(_outlines(formula) if isinstance(formula, str) else _matrix(formula))
        except (ValueError, RecursionError):
            outlines.append(None)
    return outlines


def _outlines(tex: str) -> Paths:
    path = TextPath((0, 0), f"${tex}$", size=_DETAIL, prop=FontProperties(math_fontfamily="stix"))
    return tuple(np.asarray(ring).T / _DETAIL for ring in path.to_polygons())


def _matrix(rows: tuple[tuple[str, ...], ...]) -> Paths:
    """Mathtext has no matrices, so the cells are set one by one."""
    cells = [[_outlines(tex) for tex in row] for row in rows]
    corners = [[np.hstack(cell) for cell in row] for row in cells]
    widths = np.array([[points[0].max() for points in row] for row in corners])
    lefts = 0.5 + np.cumsum([0, *(widths.max(axis=0) + 1.1)])
    rings, top = [], 0.0
    for row, points, own in zip(cells, corners, widths, strict=True):
        baseline = top - max(np.hstack(points)[1].max(), 0.7) - 0.2
        for cell, left, spare in zip(row, lefts, widths.max(axis=0) - own, strict=False):
            rings += [ring + np.array([[left + spare / 2], [baseline]]) for ring in cell]
        top = baseline + min(np.hstack(points)[1].min(), -0.2) - 0.2
    across, up = (
        np.array([0.3, 0, 0, 0.3, 0.3, 0.06, 0.06, 0.3]),
        [0, 0, top, top, top + 0.05, top + 0.05, -0.05, -0.05],
    )
    rings += [np.array([across, up]), np.array([lefts[-1] - 0.6 - across, up])]
    return tuple(ring + np.array([[0], [0.25 - top / 2]]) for ring in rings)
