"""The disease-free state that an infection would meet."""

from dataclasses import replace

import numpy as np

from epigui.dynamics.epidemic.infections import susceptible_classes
from epigui.dynamics.equilibria.roots import Roots
from epigui.dynamics.region import Region, feasible_region
from epigui.dynamics.system import System
from epigui.dynamics.totals import Linear, conserved, is_independent
from epigui.language.closure import closure
from epigui.language.expression import ZERO, substitute, symbol
from epigui.language.model import Model
from epigui.results import Array, Mask

_MULTIPLES = np.array([1, 0, 1.5, 0.1, 10, 1e2, 1e4, 1e7])
"""Of the guess, from which Newton's method also starts."""


def uninfected_state(model: Model, system: System) -> Array | None:
    infected, region = np.isin(model.variables, model.infected), feasible_region(model, system)
    # At R0 = 1 a linear model keeps its number of cases, but that is no population to be shared out.
    region = replace(region, totals=tuple(line for line in region.totals if np.array(line.weights)[~infected].any()))
    guess = _all_susceptible(model, system, region, infected)
    size = float(abs(system.start).max()) or 1.0
    scale = np.full(len(guess), size)
    full = Roots(system.changes, system.variables, system.values, region.totals, scale)
    if guess.any() and full.hold(guess):
        return guess
    starts = np.where(infected, 0.0, guess + 1e-3 * size)[:, None] * _MULTIPLES
    found = _without_infection(model, system, region, guess, scale).find(np.column_stack([guess, starts]), 60)
    found = found[:, ~found[infected].any(axis=0)]
    found = found[:, region.contains(found) & full.hold(found)]
    # A population that grows to its capacity also rests at 0. The infection meets the full one.
    fullest_first = found.T[np.argsort(-np.round(found.sum(axis=0) / size, 6), kind="stable")]
    return next((state for state in fullest_first if not full.is_underflow(state)), None)


def _without_infection(model: Model, system: System, region: Region, guess: Array, scale: Array) -> Roots:
    """More is conserved while nobody is infected, such as the number recovered. That stays as in the guess."""
    emptied = substitute(system.changes, dict.fromkeys(model.infected, ZERO), simplify=True)
    changes = tuple(symbol(n) if n in model.infected else c for n, c in zip(model.variables, emptied, strict=True))
    uninfected, lines = ~np.isin(model.variables, model.infected), list[Linear]()
    totals = (replace(line, weights=tuple((uninfected * line.weights).tolist())) for line in region.totals)
    kept = conserved(System(system.variables, changes, system.constants))
    for line in (*totals, *(replace(line, value=float(np.dot(line.weights, guess))) for line in kept)):
        lines += [line] if is_independent(line, lines) else []
    return Roots(changes, system.variables, system.values, lines, scale)


def _all_susceptible(model: Model, system: System, region: Region, infected: Mask) -> Array:
    """The state in which each total is all in the classes that infection draws from."""
    drawn_from = np.isin(model.variables, susceptible_classes(model))
    state = _sent_back(model, system.start, drawn_from)
    lines = [(np.array(line.weights), line.value) for line in (*region.limits, *region.totals)]
    covered = np.zeros(len(state), bool)
    for weights, _ in lines:
        covered |= weights != 0
    if (drawn_from & ~covered).any():
        # With no total to go by, the population is everyone who is there at the start.
        lines.append((1.0 * ~covered, float(system.start[~covered].sum())))
    for weights, value in lines:
        takers = (weights > 0) & drawn_from
        if takers.any():
            shares = state[takers] if state[takers].any() else np.ones(takers.sum())
            state[takers] = shares * value / (weights[takers] @ shares)
        else:
            state = np.where((weights != 0) & ~infected, system.start, state)
    return state


def _sent_back(model: Model, start: Array, drawn_from: Mask) -> Array:
    """The susceptible classes at the start, each with those whom flows can have brought from it alone."""
    state = np.where(drawn_from, start, 0.0)
    if drawn_from.sum() < 2:
        return state
    sources = {name for name, is_source in zip(model.variables, drawn_from, strict=True) if is_source}
    onward = [flow for flow in model.flows if flow.source and flow.target not in sources]
    for index in np.flatnonzero(~drawn_from & (start > 0)):
        behind = closure([model.variables[index]], lambda name: (f.source for f in onward if f.target == name))
        if len(origins := behind & sources) == 1:
            state[model.variables.index(origins.pop())] += start[index]
    return state
