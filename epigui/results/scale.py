"""The one mapping between data and position along an axis. Grids, pictures and clicks all use it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epigui.results import Array

_FAR_BELOW = -1e4
"""Where 0 and negative values stand on a log axis, in decades: out of sight, but in a known direction."""
_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False

    def stretch(self, values: ArrayLike) -> Array:
        """Values as the axis spaces them: themselves, or their exponents."""
        values = np.asarray(values, float)
        if not self.log:
            return values
        with np.errstate(all="ignore"):
            return np.where(values <= 0, _FAR_BELOW, np.log10(values))

    def unstretch(self, positions: ArrayLike) -> Array:
        positions = np.asarray(positions, float)
        return 10 ** np.clip(positions, -307, 307) if self.log else positions

    @property
    def ends(self) -> tuple[float, float]:
        return (math.log10(self.low), math.log10(self.high)) if self.log else (self.low, self.high)

    def share(self, values: ArrayLike) -> Array:
        """0 at the low end and 1 at the high end."""
        first, last = self.ends
        return (self.stretch(values) - first) / (last - first)

    def value(self, shares: ArrayLike) -> Array:
        first, last = self.ends
        return self.unstretch(first + (last - first) * np.asarray(shares, float))

    def slope(self, values: Array) -> Array:
        """The change in share for a unit change in value."""
        first, last = self.ends
        return 1 / ((last - first) * (values * math.log(10) if self.log else np.ones_like(values)))

    def padded(self, below: float, above: float) -> "Scale":
        low, high = self.value([-below, 1 + above]).tolist()
        return Scale(low, high, self.log)

    @classmethod
    def around(cls, values: Array, log: bool, decades: int = 12) -> "Scale":
        """Round limits that hold these values. A log scale gives up on what lies `decades` below the top."""
        values = values[(abs(values) < 1e300) & ((values > 1e-290) | (not log))]
        if not values.size:
            return cls(1e-3 if log else 0.0, 1.0, log)
        low, high = float(values.min()), float(values.max())
        if log:
            top = math.ceil(math.log10(high) - 1e-9)
            return cls(10.0 ** min(max(math.floor(math.log10(low) + 1e-9), top - decades), top - 1), 10.0**top, True)
        low, high = -round_up(-low), round_up(high)
        return cls(low, high) if high > low else cls(0.0, 1.0)


def round_up(value: float) -> float:
    """The next round number above a positive value; 0 for any other."""
    if value <= 1e-300:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{power * next(n for n in _ROUND_NUMBERS if n * power >= value * (1 - 1e-9)):.3g}")
