"""The peak and the final size of one trajectory."""

import numpy as np

from epigui.analysis.problem import Problem
from epigui.dynamics.epidemic.infections import cases
from epigui.dynamics.solvers.careful import Run
from epigui.dynamics.solvers.orbits import solve
from epigui.dynamics.solvers.switches import smooth_pieces
from epigui.dynamics.system import Watch
from epigui.language.model import INCIDENCE, Model
from epigui.results import Array
from epigui.results.orbits import Orbit, Trajectory
from epigui.results.readouts import Outbreak

_EXTENSIONS = 7
_LEFT_OVER = 1e-9
"""The run is long enough when this share of all infections is still to come."""


def prevalence(model: Model) -> str:
    """I, or else all cases."""
    if model.renewal:
        return model.renewal.source
    staged_i = any(period.name == "I" and period.stages[0] in model.infected for period in model.periods)
    return "I" if "I" in model.infected or staged_i else " + ".join(cases(model))


def follow_outbreak(
    problem: Problem,
    run: Trajectory,
    start: Array,
    ends: bool,
    may_overshoot: bool,
    axes: tuple[str, ...],
    watch: Watch,
) -> Outbreak:
    """`ends` says that the equilibria leave the infection no way to stay; `may_overshoot`, that it can settle."""
    model, quantity = problem.model, prevalence(problem.model)
    ahead = run.times >= 0
    orbit = Orbit(run.times[ahead], np.array([run.columns[name][ahead] for name in model.variables]))
    final_size, final_state, final_place, size = None, None, None, len(model.variables)
    heights = problem.function((quantity,))([orbit.times, *orbit.states])[0]
    if ends and not run.stop and (whole := _to_the_end(problem, start, float(run.times[-1]), watch)):
        at_first = sum(x for name, x in zip(model.variables, start, strict=True) if name in cases(model))
        if problem.system.memory and start is problem.system.start:
            at_first = problem.system.memory.cohort
        final_size = float(whole.states[-1, -1] + at_first)
        final_state = dict(zip(model.variables, whole.states[:size, -1].tolist(), strict=True))
        final_place = problem.function(axes)([whole.times[-1:], *whole.states[:size, -1:]])
        later = problem.function((quantity,))([whole.times, *whole.states[:size]])[0]
        if whole.times[later.argmax()] > 0.99 * orbit.times[-1]:
            orbit, heights = Orbit(whole.times, whole.states[:size]), later
    for _ in range(3 if may_overshoot and not run.stop else 0):  # the first wave may come after the plot ends
        if heights[-1] <= (1 + 1e-6) * heights[-2:][0] or _crests(heights).size:
            break
        further = Run(4 * float(orbit.times[-1]), problem.region.nonnegative, most_steps=30_000, watch=watch)
        (orbit,) = solve(problem.system, start[None], further)
        heights = problem.function((quantity,))([orbit.times, *orbit.states])[0]
    top = int(heights.argmax())
    # A curve that only levels off has no peak, and the highest of endless waves would depend on the time span.
    is_later_wave = (np.maximum.accumulate(heights[: top + 1]) > 1.001 * heights[: top + 1]).any()
    if not heights[top] > 1.001 * max(heights[top:].min(), 0) or (
        is_later_wave and final_size is None and _keeps_coming(heights, top)
    ):
        return Outbreak(run.seed, quantity, None, final_size, final_state, None, final_place)
    time, state = _summit(problem, orbit, heights, top)
    height, *place = problem.function((quantity, *axes))([time, *state]).tolist()
    return Outbreak(run.seed, quantity, (time, height), final_size, final_state, np.array(place)[:, None], final_place)


def _keeps_coming(heights: Array, top: int) -> bool:
    """Whether some other wave is nearly as high."""
    return bool((_crests(heights) > 0.7 * heights[top]).sum() > 1)


def _crests(heights: Array) -> Array:
    return heights[1:-1][(heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])]


def _to_the_end(problem: Problem, start: Array, span: float, watch: Watch) -> Orbit | None:
    """The orbit, with the running total of infections as its last row, up to where that has stopped growing."""
    system = problem.counting((f"total({INCIDENCE})",))
    end = 2 * max(span, *(date for date, _ in problem.dates), 0)
    for _ in range(_EXTENSIONS):
        run = Run(end, problem.region.nonnegative, samples=400, most_steps=30_000, watch=watch)
        (orbit,) = solve(system, np.append(start, 0.0)[None], run)
        if orbit.stop or len(orbit.times) < 3:
            return None
        times, states = orbit.times[-2:], orbit.states[:-1, -2:]
        before, now = problem.function((INCIDENCE,))([times, *states])[0].tolist()
        still_to_come = now * (times[1] - times[0]) / np.log(before / now) if 0 < now < before else np.inf
        if now <= 0 or still_to_come <= _LEFT_OVER * orbit.states[-1, -1]:
            return orbit
        end *= 2 if still_to_come < 1e-4 * orbit.states[-1, -1] else 4
        if system.discrete and end > 1e5:
            break
    return None


def _summit(problem: Problem, orbit: Orbit, heights: Array, top: int) -> tuple[float, Array]:
    """Between the samples, by a polynomial through the nearest; but a peak at a switch is a corner."""
    times = orbit.times
    near = slice(max(top - 3, 0), top + 4)
    switches = [last for _, last in smooth_pieces(problem.system, float(times[-1]))[:-1]]
    has_corner = any(times[near][0] < switch < times[near][-1] for switch in switches)
    if problem.system.discrete or problem.system.jumps_with_state or top == 0 or has_corner:
        return float(times[top]), orbit.states[:, top]
    offsets = (times[near] - times[top]) / np.ptp(times[near])
    fits = np.linalg.lstsq(np.vander(offsets), np.vstack([heights[near], orbit.states[:, near]]).T, rcond=1e-9)[0]
    roots = np.roots(np.polyder(fits[:, 0]))
    best = min(roots[roots.imag == 0].real, key=abs, default=1.0)
    if abs(best) > 0.3:
        return float(times[top]), orbit.states[:, top]
    return float(times[top] + best * np.ptp(times[near])), np.polyval(fits[:, 1:], best)
