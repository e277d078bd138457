"""Seeds for a well-spread portrait."""

import numpy as np
from scipy.spatial import KDTree

from epigui.analysis.problem import Problem, pose
from epigui.dynamics.careful import Run
from epigui.dynamics.orbits import solve
from epigui.dynamics.system import Watch
from epigui.language.model import Pairs
from epigui.results import Array
from epigui.results.portrait import Plane, Portrait
from epigui.workspace.state import Scene

_MOST_SEEDS = 14
_WANTED_GAP = 0.09
"""Between neighbouring orbits, as a share of the view."""
_SIDE = 41


def spread_seeds(scene: Scene, portrait: Portrait, watch: Watch) -> list[Pairs]:
    """Try many starts, and keep taking the one whose orbit covers most of what is still empty."""
    scenario, view, plane = scene.workspace.scenario, scene.workspace.plane, portrait.plane
    problem, axes = pose(scenario, roomy=True), (view.x.quantity, view.y.quantity)
    if plane.segment is not None:
        heights = np.hstack([np.empty((2, 0)), *plane.segment])[1]
        shares = plane.y.share(heights)
        spaced = plane.y.value(np.linspace(shares.min(), shares.max(), 11)[1:-1]) if len(shares) else shares
        return [((axes[1], _rounded(height)),) for height in spaced]

    points = _candidates(problem, axes, plane)
    starts = problem.states_from(axes, points).T
    run = Run(scenario.span, problem.region.nonnegative, samples=300, most_steps=5000, watch=watch)
    position = problem.function(axes)
    paths = [_in_view(position([o.times, *o.states]), plane) for o in solve(problem.system, starts, run)]
    drawn = [_in_view(np.array([run.columns[axis] for axis in axes]), plane) for run in portrait.trajectories]
    gaps = [_gaps(path, np.vstack([np.empty((0, 2)), *drawn])) for path in paths]
    chosen: list[Pairs] = []
    while len(chosen) < _MOST_SEEDS and paths:
        scores = [float((np.minimum(gap / _WANTED_GAP, 1) ** 4).sum()) for gap in gaps]
        best = int(np.argmax(scores))
        if scores[best] < 9:
            break
        chosen.append(tuple(zip(axes, points[:, best].tolist(), strict=True)))
        gaps = [np.minimum(gap, _gaps(path, paths[best])) for gap, path in zip(gaps, paths, strict=True)]
    return chosen


def _candidates(problem: Problem, axes: tuple[str, str], plane: Plane) -> Array:
    """Points just inside the edge of what is visible and feasible, and a few well within it."""
    shares = np.linspace(0.04, 0.96, _SIDE)
    lattice = np.array(np.meshgrid(plane.x.value(shares), plane.y.value(shares)))
    points = np.vectorize(_rounded)(lattice).reshape(2, -1)
    states = problem.states_from(axes, points)
    inside = (problem.region.contains(states) & np.isfinite(states).all(axis=0)).reshape(_SIDE, _SIDE)
    framed = np.pad(inside, 1)
    on_edge = ~(framed[2:, 1:-1] & framed[:-2, 1:-1] & framed[1:-1, 2:] & framed[1:-1, :-2])
    sparse = np.zeros_like(inside)
    sparse[4::8, 4::8] = True
    return np.asarray(points[:, (inside & (on_edge | sparse)).ravel()])


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _in_view(path: Array, plane: Plane) -> Array:
    """Evenly spaced points of the visible part, in shares of the view, one to a row."""
    shares = np.clip(np.nan_to_num([plane.x.share(path[0]), plane.y.share(path[1])]), -0.1, 1.1)
    if shares.shape[1] < 2:
        return np.empty((0, 2))
    distance = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(shares)))])
    stops = np.arange(0, min(distance[-1], 4), 0.01)
    points = np.column_stack([np.interp(stops, distance, row) for row in shares])
    return np.asarray(points[(abs(points - 0.5) <= 0.5).all(axis=1)])


def _gaps(points: Array, others: Array) -> Array:
    return np.asarray(KDTree(others).query(points)[0]) if len(others) else np.ones(len(points))
