"""Seeds for a well-spread portrait."""

import numpy as np

from epigui.analysis.problem import Problem, pose
from epigui.dynamics.careful import Run
from epigui.dynamics.orbits import solve
from epigui.dynamics.spreading import best_spread
from epigui.dynamics.system import Watch
from epigui.language.model import Pairs
from epigui.results import Array
from epigui.results.portrait import Plane, Portrait
from epigui.workspace.state import Scene

_SIDE = 41


def spread_seeds(scene: Scene, portrait: Portrait, watch: Watch) -> list[Pairs]:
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
    paths = [position([orbit.times, *orbit.states]) for orbit in solve(problem.system, starts, run)]
    drawn = [np.array([run.columns[axis] for axis in axes]) for run in portrait.trajectories]
    chosen = best_spread(paths, drawn, plane.x, plane.y)
    return [tuple(zip(axes, points[:, index].tolist(), strict=True)) for index in chosen]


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
