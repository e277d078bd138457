"""All that the views show of one workspace."""

from dataclasses import dataclass, field

import numpy as np

from epigui.results import Array
from epigui.results.equilibria import Equilibria, Reproduction
from epigui.results.orbits import Trajectory
from epigui.results.scale import Scale

Paths = tuple[Array, ...]
"""Lines or outlines, each with a row of x and a row of y."""


@dataclass(frozen=True, eq=False)
class Outside:
    """The part of the view in which one condition of the feasible region is broken."""

    reason: str
    outlines: Paths
    """Filled by the even-odd rule."""
    edge: tuple[float, float, float] | None
    """(a, b, c) if the condition is a*x + b*y + c >= 0."""


@dataclass(frozen=True, eq=False)
class Hidden:
    """How the variables that are not on the axes get their values."""

    from_totals: tuple[str, ...] = ()
    steady: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    """Only those that act on the axes' quantities."""

    @property
    def exact(self) -> bool:
        return not self.steady and not self.held


@dataclass(frozen=True, eq=False)
class Plane:
    x: Scale
    y: Scale
    vectors: Array = field(default_factory=lambda: np.empty((4, 0)))
    """Rows x, y, dx/dt and dy/dt."""
    nullclines: tuple[Paths, Paths] = ((), ())
    outside: tuple[Outside, ...] = ()
    segment: Paths | None = None
    """Where a total leaves the axes only a line, that line."""
    segment_rule: str = ""
    hidden: Hidden = Hidden()
    problem: str = ""
    """Why there is no field, and no seeding by click."""


@dataclass(frozen=True, eq=False)
class Places:
    """Where the equilibria lie on the plane, in the order of `Equilibria`."""

    points: Array
    continua: tuple[Paths, ...]


@dataclass(frozen=True, eq=False)
class Portrait:
    values: dict[str, float]
    """Every parameter and initial value, as used."""
    trajectories: tuple[Trajectory, ...]
    equilibria: Equilibria
    places: Places
    plane: Plane
    reproduction: Reproduction
    totals: dict[str, dict[str, float]]
    """The weights of each total, by its equation."""
    notes: tuple[str, ...]
