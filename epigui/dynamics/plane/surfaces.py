"""Level sets of values on a grid."""

from typing import Any

import numpy as np
from contourpy import contour_generator

from epigui.results import Array


def reaching(x: Array, y: Array, values: Array, level: float) -> tuple[Array, ...]:
    """The outlines of where the values are at least this."""
    generator = contour_generator(x, y, np.ma.masked_invalid(values), fill_type="OuterOffset")
    found: Any = generator.filled(max(level, -1e308), np.inf)
    return tuple(ring.T for points, ends in zip(*found, strict=True) for ring in np.split(points, ends[1:-1]))


def crossing(x: Array, y: Array, values: Array, level: float) -> tuple[Array, ...]:
    generator = contour_generator(x, y, np.ma.masked_invalid(values), line_type="Separate")
    return tuple(np.asarray(line).T for line in generator.lines(level))
