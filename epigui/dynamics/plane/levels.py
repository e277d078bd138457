"""Level curves of a formula on the plane, and where it rises or falls along the orbits."""

import numpy as np

from epigui.dynamics.formulas.calculus import rounding_bounds
from epigui.dynamics.plane.contours import Clipper, Grid
from epigui.language.expression import Expr, number
from epigui.results import Array, Mask
from epigui.results.portrait import Levels

_EVENLY_SPREAD = 9


def level_curves(height: Expr, rate: Expr, grid: Grid, inside: Mask, feasible: Clipper, through: Array) -> Levels:
    """A curve passes through each point of `through`, and others share out the area that is `inside`."""
    (noise,) = rounding_bounds((rate,))
    heights, rates, bounds = grid.function(height, rate, noise)(grid.points)
    seen = inside & np.isfinite(heights)
    if not seen.any():
        return Levels()
    order = np.sort(heights[seen])
    chosen = [level for level in grid.function(height)(through)[0].tolist() if np.isfinite(level)]
    taken = np.searchsorted(order, chosen) / len(order)
    shares = (np.arange(_EVENLY_SPREAD) + 0.5) / _EVENLY_SPREAD
    chosen += [order[int(share * len(order))] for share in shares if abs(taken - share).min(initial=1) > 0.04]
    curves = feasible(tuple(path for level in set(chosen) for path in grid.level(height, heights, level)))
    slack = number(1e-13) * noise
    rising, falling = ((seen & (sign * rates > 1e-13 * bounds)).any() for sign in (1, -1))
    return Levels(
        curves,
        grid.below_zero(slack - rate, undefined=1.0) if rising else (),
        grid.below_zero(slack + rate, undefined=1.0) if falling else (),
    )
