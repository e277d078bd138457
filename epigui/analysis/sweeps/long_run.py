"""Readouts that take a whole run, for many parameter values at once. Each is NaN where it does not apply."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epigui.analysis.problem import Problem
from epigui.analysis.varying import lanes_for
from epigui.dynamics import forcing
from epigui.dynamics.branches.shooting import TURN, in_turns
from epigui.dynamics.epidemic.infections import cases
from epigui.dynamics.solvers.lanes import Lanes, solve_lanes
from epigui.dynamics.system import Watch
from epigui.language.errors import InputError
from epigui.language.expression import TIME, Expr, substitute, symbol
from epigui.language.model import INCIDENCE
from epigui.results import Array

_TOLERANCE = 3e-7
_EXTENSIONS = 6
Values = Mapping[str, Array]


def _times(lanes: Lanes, end: float, count: int) -> Array:
    if lanes.system.discrete:
        return np.arange(min(np.ceil(end), 20_000) + 1)
    even = np.linspace(0, end, count * (4 if lanes.system.depends_on_time else 1) + 1)
    return np.union1d(even, lanes.switches(end)) if lanes.system.depends_on_time else even


def _heights(lanes: Lanes, formula: Expr, times: Array, states: Array) -> Array:
    return np.asarray(lanes.function((formula,))([times[:, None], *states])[0])


def _past_the_dates(problem: Problem, lanes: Lanes, span: float) -> float:
    dates = tuple(date for date in forcing.dates(lanes.system.rates) if date.names <= problem.system.values.keys())
    latest = lanes.function(dates)([0.0, *lanes.starts]).max(initial=0)
    return max(span, 1.5 * float(latest)) if latest < 100 * span else span


def peaks(problem: Problem, values: Values, quantity: str, span: float, watch: Watch) -> Array:
    """Rows of time and height. A run goes on while it is rising, and is looked at closely if its peak is sharp."""
    whole, formula = lanes_for(problem, problem.counting([quantity]), values), problem.formula(quantity)
    found, system = np.full((2, len(whole)), np.nan), whole.system
    is_smooth = not (system.discrete or system.depends_on_time or system.jumps_with_state)
    goes_on = not system.depends_on_time or problem.ends_switching()
    pending = [(np.arange(len(whole)), _past_the_dates(problem, whole, span), 0)]
    while pending:
        chosen, end, depth = pending.pop()
        lanes = whole.only(chosen)
        times, columns = _times(lanes, end, 80), np.arange(len(chosen))
        heights = _heights(lanes, formula, times, solve_lanes(lanes, times, _TOLERANCE, watch))
        top = np.nan_to_num(heights, nan=np.inf).argmax(axis=0)
        time, height = times[top], heights[top, columns]
        levels_off = heights[-1] > height / 1.001
        rising = (heights[-1] > heights[-2] * (1 + 1e-6)) & (levels_off | system.depends_on_time)
        later = (rising | (levels_off & (heights[-1] < heights[-2] * (1 - 1e-6)))) & goes_on
        sharp = np.zeros(len(chosen), bool)
        if is_smooth:
            first = np.clip(top - 2, 0, len(times) - 5)
            offset, refined, bend = _summit(heights[first + np.arange(5)[:, None], columns], top - first)
            is_inner = (top > 0) | (offset > 0)
            time, height = np.where(is_inner, time + offset * times[1], time), np.where(is_inner, refined, height)
            sharp = (
                ~later
                & ~levels_off
                & (bend > 0.05)
                & (top < 40)
                & ((top > 0) | _rises_at_first(problem, lanes, formula))
            )
        found[:, chosen] = np.where(levels_off, np.nan, [time, height])
        if depth < _EXTENSIONS:
            pending += [(chosen[later], 3 * end, depth + 1)] if later.any() else []
            pending += [(chosen[sharp], float(times[top[sharp].max() + 3]), depth + 1)] if sharp.any() else []
    return found


def _rises_at_first(problem: Problem, lanes: Lanes, formula: Expr) -> np.ndarray:
    if lanes.system.memory or not formula.names <= {*problem.model.variables, *problem.system.values}:
        return np.ones(len(lanes), bool)
    return np.asarray(lanes.function((problem.rate_of(formula),))([0.0, *lanes.starts])[0] >= 0)


def _summit(near: Array, top: np.ndarray) -> tuple[Array, Array, Array]:
    """The top of the quartic through five samples: its offset from the highest, its height, and how sharp it is."""
    with np.errstate(all="ignore"):
        fit = np.linalg.inv(np.vander(np.arange(5.0), increasing=True)) @ near
        slope, place = np.polynomial.polynomial.polyder(fit), top.astype(float)
        bend = np.polynomial.polynomial.polyder(slope)
        for _ in range(4):
            rise, curve = (np.polynomial.polynomial.polyval(place, each, tensor=False) for each in (slope, bend))
            place = np.clip(
                place - np.nan_to_num(rise / np.minimum(curve, -1e-300)), np.maximum(top - 1, 0), np.minimum(top + 1, 4)
            )
        height = np.polynomial.polynomial.polyval(place, fit, tensor=False)
        return place - top, height, abs(np.diff(near, 2, axis=0)).max(axis=0) / abs(height)


def final_sizes(problem: Problem, values: Values, span: float, watch: Watch) -> Array:
    """Where the whole state comes to rest and infections cease: in a trough, the susceptibles are still building up."""
    model = problem.model
    whole = lanes_for(problem, problem.counting([f"total({INCIDENCE})"]), values)
    at_first = whole.starts[: len(model.variables)][np.isin(model.variables, cases(model))].sum(axis=0)
    if model.renewal:
        at_first = whole.function((model.expand(model.renewal.cohort),))([0.0, *whole.starts])[0]
    sizes, chosen, end = np.full(len(whole), np.nan), np.arange(len(whole)), 2 * _past_the_dates(problem, whole, span)
    for extension in range(_EXTENSIONS):
        states = solve_lanes(
            whole.only(chosen),
            np.ceil(end * np.array([0.5, 0.75, 1.0])) if model.discrete else end * np.array([0.5, 0.75, 1.0]),
            _TOLERANCE,
            watch,
        )
        earlier, lately = np.diff(states[-1], axis=0)
        count = states[-1, -1] + at_first[chosen]
        moving = abs(states[:, -1] - states[:, -2]).max(axis=0) > 1e-4 * abs(states[:-1, -1]).sum(axis=0) + 1e-6 * count
        done = (lately <= 1e-5 * count) & (lately <= 0.5 * earlier + 10 * _TOLERANCE * count) & ~moving
        sizes[chosen[done]] = count[done]
        is_steady = (lately > 0.9 * earlier) & (lately > 0.02 * count) & (extension >= 2)
        chosen, end = chosen[~done & ~is_steady & np.isfinite(count)], 3 * end
        if not len(chosen):
            break
    return sizes


def late_values(
    problem: Problem, values: Values, quantity: str, span: float, dropped: int, watch: Watch, *, once_a_period: bool
) -> tuple[Array, Array]:
    """A row for each late time, once `dropped` periods or steps have passed; and the last states."""
    lanes, formula = lanes_for(problem, problem.counting([quantity]), values), problem.formula(quantity)
    period = forcing.period_formula(problem.system)
    if lanes.system.discrete:
        stride = max(round(forcing.period(problem.system) or 1), 1) if once_a_period else 1
        times = stride * np.arange(4 * dropped, 4 * dropped + 128.0)
    elif period is not None:
        turns = abs(lanes.function((period,))([0.0, *lanes.starts])[0])
        lanes = replace(
            lanes, system=in_turns(lanes.system), varied={**lanes.varied, TURN: np.where(turns < np.inf, turns, 0)}
        )
        (formula,) = substitute([formula], {"t": TIME * symbol(TURN)})
        times = dropped + (np.arange(40.0) if once_a_period else np.arange(12 * 64) / 64)
    elif once_a_period:
        raise InputError("An orbit diagram is for maps and periodically forced models. Choose Bifurcations.")
    else:
        times = span * (dropped / 40 + np.linspace(0, 2, 1000))
    states = solve_lanes(lanes, times, 1e-6, watch)
    return _heights(lanes, formula, times, states), states[:, -1]
