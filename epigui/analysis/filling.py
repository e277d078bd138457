"""Seeds for a well-spread portrait."""

import numpy as np

from epigui.analysis.problem import Problem, pose
from epigui.dynamics.careful import Run
from epigui.dynamics.orbits import solve
from epigui.dynamics.spreading import best_spread
from epigui.dynamics.system import Watch
from epigui.language.errors import InputError
from epigui.language.model import Pairs
from epigui.results import Array
from epigui.results.portrait import Plane, Portrait
from epigui.workspace.state import Scene

_SIDE = 41


def spread_seeds(scene: Scene, portrait: Portrait, watch: Watch) -> list[Pairs]:
    scenario, view, plane = scene.workspace.scenario, scene.workspace.plane, portrait.plane
    problem, axes = pose(scenario, roomy=True), (view.x.quantity, view.y.quantity)
    if plane.problem:
        raise InputError(plane.problem)
    if plane.segment is not None:
        side, scale = (1, plane.y) if plane.graph is None else (0, plane.x)
        shares = scale.share(np.hstack([np.empty((2, 0)), *plane.segment])[side]).clip(0, 1)
        spaced = scale.value(np.linspace(shares.min(), shares.max(), 11)[1:-1]) if len(shares) else shares
        return [((axes[side], _rounded(value)),) for value in spaced]

    names = (*axes, *(name for name, _ in plane.hidden.values))
    points = _candidates(problem, names, plane)
    starts = problem.states_from(names, points).T
    run = Run(scenario.span, problem.region.nonnegative, samples=300, most_steps=5000, watch=watch)
    position = problem.function(axes)
    paths = [position([orbit.times, *orbit.states]) for orbit in solve(problem.system, starts, run)]
    drawn = [np.array([run.columns[axis] for axis in axes]) for run in portrait.trajectories]
    chosen = best_spread(paths, drawn, plane.x, plane.y)
    return [tuple(zip(names, points[:, index].tolist(), strict=True)) for index in chosen]


def _candidates(problem: Problem, names: tuple[str, ...], plane: Plane) -> Array:
    """Points just inside the edge of what is visible and feasible, and a few well within it."""
    shares = np.linspace(0.04, 0.96, _SIDE)
    lattice = np.array(np.meshgrid(plane.x.value(shares), plane.y.value(shares)))
    points = np.vectorize(_rounded)(lattice).reshape(2, -1)
    points = np.vstack([points, *(np.full(_SIDE**2, value) for _, value in plane.hidden.values)])
    states = problem.states_from(names, points)
    inside = (problem.region.contains(states) & np.isfinite(states).all(axis=0)).reshape(_SIDE, _SIDE)
    framed = np.pad(inside, 1)
    on_edge = ~(framed[2:, 1:-1] & framed[:-2, 1:-1] & framed[1:-1, 2:] & framed[1:-1, :-2])
    sparse = np.zeros_like(inside)
    sparse[4::8, 4::8] = True
    if problem.model.renewal:  # each of its runs is slow
        on_edge[1::2] = on_edge[:, 1::2] = False
    return np.asarray(points[:, (inside & (on_edge | sparse)).ravel()])


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
