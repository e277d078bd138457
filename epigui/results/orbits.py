"""Solutions in time."""

from dataclasses import dataclass, field

import numpy as np

from epigui.results import Array


@dataclass(frozen=True, eq=False)
class Orbit:
    """What a solver returns. `states` has a row for each variable and a column for each time."""

    times: Array
    states: Array
    stop: str = ""
    """Why the run ended early; empty if it did not."""
    note: str = ""
    """Accuracy that had to be given up."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One seed's orbit, with every quantity that a view shows. Backward times are negative."""

    seed: int
    start: dict[str, float] = field(default_factory=dict)
    times: Array = field(default_factory=lambda: np.empty(0))
    columns: dict[str, Array] = field(default_factory=dict)
    stop: str = ""
    note: str = ""
    discrete: bool = False

    @property
    def end(self) -> dict[str, float]:
        return {name: float(self.columns[name][-1]) for name in self.start}

    def at(self, time: float, quantity: str) -> float:
        """The value at an instant, by a cubic through the nearest samples; NaN outside the run or beside a pole."""
        times, values = self.times, self.columns.get(quantity)
        if values is None or not len(times) or not times[0] <= time <= times[-1]:
            return np.nan
        left = int(np.searchsorted(times, time, side="right")) - 1
        if self.discrete or times[left] == time:
            return float(values[left])
        near = slice(max(left - 1, 0), left + 3)
        nodes, known = times[near].tolist(), values[near]
        if not np.isfinite(known).all():
            return np.nan
        weights = [np.prod([(time - b) / (a - b) for b in nodes if b != a]) for a in nodes]
        value = np.exp(np.dot(weights, np.log(known))) if known.min() > 0 else np.dot(weights, known)
        # Beside a jump the cubic overshoots; a smooth peak rises only slightly above its samples.
        low, high = sorted(values[left : left + 2])
        slack = 0.2 * float(np.ptp(known))
        return float(np.clip(value, max(low - slack, min(low, 0)), high + slack))
