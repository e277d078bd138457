"""The effective reproduction number: what one case would cause if all else stayed as it is now."""

from functools import lru_cache

import numpy as np

from epigui.dynamics.epidemic.infections import new_infections
from epigui.dynamics.epidemic.terms import signed_terms, written_factors
from epigui.dynamics.formulas.calculus import derivatives
from epigui.dynamics.system import System
from epigui.language.arithmetic import evaluate
from epigui.language.expression import ZERO, Expr, is_linear, product, symbol, total
from epigui.language.model import Model
from epigui.results import Array

_MOST_MATRIX_ENTRIES = 2_000_000


def effective_number(model: Model, system: System, times: Array, states: Array) -> Array:
    if system.memory is not None:
        return system.function(derivatives([system.memory.source], system.memory.name))([times, *states])[0, :]
    size = len(model.infected)
    chosen = np.unique(np.linspace(0, len(times) - 1, min(len(times), _MOST_MATRIX_ENTRIES // size**2)).astype(int))
    if not len(chosen):
        return times
    F, net = _matrices(model, system, times[chosen], states[:, chosen])
    rows = [row for row, new in enumerate(new_infections(model)) if new is not ZERO]
    V = F - net
    usable = np.isfinite(V).all(axis=(1, 2)) & (
        np.diagonal(V, axis1=1, axis2=2) > 1e-15 * abs(F).max((1, 2))[:, None]
    ).all(1)
    usable[usable] = np.linalg.slogdet(V[usable])[0] > 0
    numbers = np.full(len(chosen), np.nan)
    generation = F[usable][:, rows] @ np.linalg.solve(V[usable], np.eye(size)[None][:, :, rows])
    numbers[usable] = abs(np.linalg.eigvals(generation)).max(axis=1, initial=0)
    return np.interp(times, times[chosen], numbers) if len(chosen) < len(times) else numbers


def effective_growth(model: Model, system: System, state: Array) -> float:
    """The rate at which infection would grow if all else stayed as it is in this state, at t = 0."""
    (net,) = _matrices(model, system, np.zeros(1), state[:, None])[1]
    return float(np.linalg.eigvals(net).real.max()) if np.isfinite(net).all() else np.nan


def _matrices(model: Model, system: System, times: Array, states: Array) -> tuple[Array, Array]:
    size, infected = len(model.infected), np.array([[name in model.infected] for name in model.variables])
    entries, places = _rates_per_case(model)
    table = np.zeros((len(times), 2 * size * size))
    table[:, places] = system.function(entries)([times, *np.where(infected, np.maximum(states, 1e-100), states)]).T
    F, net = table.reshape(-1, 2, size, size).transpose(1, 0, 2, 3)
    return F, net


@lru_cache(maxsize=16)
def _rates_per_case(model: Model) -> tuple[tuple[Expr, ...], list[int]]:
    """The entries that are not 0 of two matrices, F and F - V, whose products with the infected are exact."""
    rates = [model.rates[model.variables.index(name)] for name in model.infected]
    changes = [
        rate - symbol(name) if model.discrete else rate for name, rate in zip(model.infected, rates, strict=True)
    ]
    entries = []
    for own, formula in zip(model.infected * 2, (*new_infections(model), *changes), strict=True):
        terms = [(term.gain, _per_case(term.size, model)) for term in signed_terms(formula, own, model)]
        entries += [
            total(row[name] if gain else -row[name] for gain, row in terms if name in row) for name in model.infected
        ]
    places = [index for index, entry in enumerate(entries) if entry is not ZERO]
    return tuple(entries[index] for index in places), places


def _per_case(term: Expr, model: Model) -> dict[str, Expr]:
    """Share a term among the infected classes that drive it: those in the factor that vanishes without them."""
    parts = written_factors(term)
    somewhere = {name: 0.0 if name in model.infected else 0.3 + 0.01 * i for i, name in enumerate(sorted(term.names))}
    driver = next((part for part in parts if part.uses(model.infected) and evaluate(part, somewhere) == 0), None)
    if driver is None:
        return {}
    parts.remove(driver)
    slopes = {name: derivatives([driver], name)[0] for name in model.infected if name in driver.names}
    rest = product(parts)
    if not is_linear(driver, model.infected):
        rest = rest * driver / total(slope * symbol(name) for name, slope in slopes.items())
    return {name: rest * slope for name, slope in slopes.items()}
