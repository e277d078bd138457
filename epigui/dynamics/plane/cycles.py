"""Limit cycles of a planar flow.

Every cycle surrounds an equilibrium that is no saddle, so it crosses any ray from there. On the ray, a cycle
is where orbits change from coming back further out to coming back further in, with time running either way.
A centre's orbits come back to where they began, and a spiral's always on one side.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from epigui.dynamics.equilibria.roots import Slopes
from epigui.dynamics.plane.contours import XY
from epigui.dynamics.plane.planar import Planar
from epigui.dynamics.system import Watch
from epigui.results import Array
from epigui.results.portrait import Cycle

_NOISE = 2e-8
"""A relative change of radius in one turn that the solver's own error could explain."""
_SHARES = np.concatenate([np.geomspace(1e-4, 0.03, 8), np.linspace(0.05, 0.99, 20)])
_MOST_CENTRES = 8
_MOST_CALLS = 20_000


class _NoReturn(Exception):
    pass


def find_cycles(flow: Planar, points: Array, watch: Watch) -> tuple[Cycle, ...]:
    if _has_one_sign_of_divergence(flow, points):
        return ()
    spectra = [(point, flow.linearised(point)[0]) for point in points.T[flow.contains(points)]]
    rays = [_ray(flow, point, values) for point, values in spectra if values.prod().real >= 0][:_MOST_CENTRES]
    cycles: list[Cycle] = []
    for index, (ray, sense) in enumerate((ray, sense) for ray in rays if ray for sense in (1, -1)):
        if not watch(index / (2 * len(rays))):
            break
        for cycle in ray.cycles(sense):
            extent = np.ptp(cycle.path, axis=1)
            is_known = (
                abs(other.period / cycle.period - 1) < 1e-5
                and (abs(other.path.min(1) - cycle.path.min(1)) < 3e-4 * extent).all()
                for other in cycles
            )
            if not any(is_known):
                cycles.append(cycle)
    return tuple(cycles)


def _has_one_sign_of_divergence(flow: Planar, points: Array) -> bool:
    """Then areas only shrink, only grow or never change, and there is no limit cycle (Bendixson)."""
    grid = np.array(np.meshgrid(*(np.linspace(a, b, 200) for a, b in zip(flow.low, flow.high, strict=True)))).reshape(
        2, -1
    )
    slopes = Slopes(flow.system.rates, XY, flow.system.values)(np.hstack([points, grid[:, flow.contains(grid)]]))[1]
    divergence = np.trace(slopes, axis1=1, axis2=2)
    return not flow.system.jumps_with_state and bool((divergence <= 0).all() or (divergence >= 0).all())


def _ray(flow: Planar, centre: Array, eigenvalues: np.ndarray) -> "_Ray | None":
    """Along whichever axis has most room. None on the region's edge, round which nothing can circle."""
    shares = np.geomspace(1e-9, 1, 600)
    headings = [sign * flow.size * axis for axis in np.eye(2) for sign in (1, -1)]
    rooms = [
        shares[np.logical_and.accumulate(flow.contains(centre[:, None] + h[:, None] * shares))].max(initial=0)
        for h in headings
    ]
    slowest = abs(eigenvalues).min() or 1e-3
    return _Ray(flow, centre, headings[int(np.argmax(rooms))] * max(rooms), 2000 / slowest) if min(rooms) else None


@dataclass(frozen=True, eq=False)
class _Ray:
    flow: Planar
    centre: Array
    reach: Array
    patience: float
    """How long a turn may take."""

    def cycles(self, sense: int) -> Iterator[Cycle]:
        """Those that show when time runs in this sense. One that repels strongly does only in the other."""

        def gain(share: float) -> float:
            return self._radius(self._turn(share, sense).y[:2, -1]) / share - 1

        samples = self._survey(gain)
        for (inner, out), (outer, back) in pairwise((s, g) for s, g in samples if not abs(g) <= _NOISE):
            try:
                if out * back < 0 and abs(gain(share := brentq(gain, inner, outer, xtol=1e-13, rtol=1e-11))) < 1e-7:
                    turn = self._turn(share, sense, dense=True)
                    times = np.interp(np.linspace(0, len(turn.t) - 1, 4 * len(turn.t)), np.arange(len(turn.t)), turn.t)
                    yield Cycle(turn.sol(times)[:2, ::sense], float(turn.t[-1]), stable=sense * out > 0)
            except _NoReturn:
                continue

    def _survey(self, gain: Any) -> list[tuple[float, float]]:
        """The gain at several radii, NaN without a return; and at more wherever a cycle could hide between them."""

        def tried(share: float) -> float:
            try:
                return float(gain(share))
            except _NoReturn:
                return math.nan

        samples = {share: tried(share) for share in _SHARES.tolist()}
        for (a, before), (b, after) in pairwise(list(samples.items())):
            # Just inside the last orbit that returns, or just outside the first, there may be room for one.
            for _ in range(8 if (before > 0 and math.isnan(after)) or (after < 0 and math.isnan(before)) else 0):
                middle = (a + b) / 2
                samples[middle] = found = tried(middle)
                a, b = (middle, b) if math.isnan(found) == math.isnan(before) else (a, middle)
        ordered = sorted(samples.items())
        for (a, left), (_, here), (b, right) in zip(ordered, ordered[1:], ordered[2:], strict=False):
            # Two cycles that are about to merge show only as a dip towards 0.
            if (
                here * left > 0
                and here * right > 0
                and _NOISE < abs(here) < 0.7 * max(abs(left), abs(right))
                and abs(here) < min(abs(left), abs(right))
            ):
                dip = minimize_scalar(
                    lambda share, side: np.nan_to_num(side * tried(share), nan=1),
                    args=(np.sign(here),),
                    bounds=(a, b),
                    options={"maxiter": 15},
                )
                samples[float(dip.x)] = tried(dip.x)
        return sorted(samples.items())

    def _radius(self, point: Array) -> float:
        return float((point - self.centre) @ self.reach / (self.reach @ self.reach))

    def _turn(self, share: float, sense: int, dense: bool = False) -> Any:
        """Follow the orbit, with the angle about the centre as a third variable, until that has made a full turn."""
        flow, calls = self.flow, 0
        (cx, cy), (width, height), rates_at = self.centre.tolist(), flow.size.tolist(), flow.system.rates_at.at

        def rates(t: float, state: Array) -> list[float]:
            nonlocal calls
            calls += 1
            x, y, _ = state.tolist()
            dx, dy = rates_at([0.0, x, y])
            u, v = (x - cx) / width, (y - cy) / height
            if calls > _MOST_CALLS or not (abs(dx + dy) < math.inf and 1e-26 < u * u + v * v < 4):
                raise _NoReturn
            return [sense * dx, sense * dy, sense * (u * dy / height - v * dx / width) / (u * u + v * v)]

        def full_turn(t: float, state: Array) -> float:
            return float(abs(state[2]) - 2 * math.pi)

        full_turn.terminal = True  # type: ignore[attr-defined]
        start, atol = [*(self.centre + share * self.reach), 0.0], [1e-16 * width, 1e-16 * height, 1e-11]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                turn = solve_ivp(
                    rates, (0, self.patience), start, "LSODA", None, dense, full_turn, rtol=1e-11, atol=atol
                )
        except ValueError:  # the event's root was lost between two steps
            raise _NoReturn from None
        if turn.status != 1:
            raise _NoReturn
        return turn
