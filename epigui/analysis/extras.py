"""The slow layers, which follow the picture from the second worker."""

import numpy as np

from epigui.analysis.problem import Problem, pose
from epigui.dynamics import forcing
from epigui.dynamics.careful import Run
from epigui.dynamics.orbits import solve_at
from epigui.dynamics.system import Watch
from epigui.results import Array
from epigui.results.portrait import Extras, Portrait
from epigui.workspace.state import Scene

_PERIODS_DROPPED = 120
_PERIODS_KEPT = 48


def extras(scene: Scene, portrait: Portrait, watch: Watch) -> Extras:
    problem, view = pose(scene.workspace.scenario, roomy=True), scene.workspace.plane
    axes = view.x.quantity, view.y.quantity
    wanted = set(portrait.offers) & set(view.optional_layers)
    run = next((run for run in portrait.trajectories if run.seed == scene.selected and run.start), None)
    strobe = _strobe(problem, np.array(list(run.start.values())), axes, watch) if run and "strobe" in wanted else None
    return Extras(strobe)


def _strobe(problem: Problem, start: Array, axes: tuple[str, str], watch: Watch) -> Array:
    times: Array = (forcing.period(problem.system) or 1.0) * np.arange(_PERIODS_DROPPED + _PERIODS_KEPT + 1.0)
    times = np.unique(np.round(times)) if problem.system.discrete else times
    orbit = solve_at(problem.system, start, Run(float(times[-1]), problem.region.nonnegative, at=times, watch=watch))
    return problem.function(axes)([orbit.times, *orbit.states])[:, _PERIODS_DROPPED + 1 :]
