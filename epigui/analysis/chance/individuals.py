"""A model's flows as events, and its start as whole individuals."""

from dataclasses import replace

import numpy as np

from epigui.analysis.problem import Problem
from epigui.dynamics.chance.jumps import Scheme
from epigui.dynamics.epidemic.infections import cases
from epigui.dynamics.system import System
from epigui.language.errors import InputError
from epigui.language.expression import Expr
from epigui.language.model import INCIDENCE, Model
from epigui.results import Array
from epigui.workspace.individuals import counts_people


def scheme_of(problem: Problem, system: System, population: float) -> Scheme:
    """`system` may have running totals. One that is no sum of flows is changed by no event."""
    model, start, size = problem.model, problem.system.start, population or 1.0
    if counts_people(model, start.tolist()):
        size = population / float(start.sum()) if population and start.any() else 1.0
    elif not population and (start % 1).any():
        raise InputError("The model is written in fractions. Say how many individuals there are, with --population N.")
    flows = tuple(replace(flow, rate=model.expand(flow.rate)) for flow in model.flows)
    changes = [[(flow.target == name) - (flow.source == name) for flow in flows] for name in model.variables]
    for rate in system.rates[len(model.variables) :]:
        if model.infected and not model.new_infections and rate is problem.formula(INCIDENCE):
            changes.append([flow.target in cases(model) and flow.source not in model.infected for flow in flows])
        else:
            terms, rates = _terms(rate, {flow.rate for flow in flows}), [flow.rate for flow in flows]
            changes.append([terms.count(each) * (rates.index(each) == index) for index, each in enumerate(rates)])
    return Scheme(flows, np.array(changes, float), size, system.variables)


def in_individuals(model: Model, starts: Array, size: float) -> Array:
    """Each column rounded so that its sum is kept, and some first case is."""
    wanted, lanes = starts * size, np.arange(starts.shape[1])
    counts, infected = np.floor(wanted + 0.5), np.zeros_like(wanted)
    rows = [model.variables.index(name) for name in model.infected]
    infected[rows] = wanted[rows]
    counts[infected.argmax(axis=0), lanes] += infected.any(axis=0) & ~(counts * infected).any(axis=0)
    largest = np.where(infected > 0, -1, counts).argmax(axis=0)
    has_uninfected = (wanted - infected)[largest, lanes].astype(bool)
    missing = (np.floor(wanted.sum(axis=0) + 0.5) - counts.sum(axis=0)) * has_uninfected
    counts[largest, lanes] = np.maximum(counts[largest, lanes] + missing, 0)
    return np.asarray(counts)


def on_rounding(problem: Problem, size: float) -> list[str]:
    start = problem.system.start
    whole = in_individuals(problem.model, start[:, None], size)[:, 0]
    listed = ", ".join(f"{name} = {x:.0f}" for name, x in zip(problem.model.variables, whole, strict=True) if x)
    return (
        []
        if np.allclose(whole, start * size, rtol=1e-9, atol=1e-6)
        else [f"In whole individuals, the start is {listed}."]
    )


def _terms(rate: Expr, allowed: set[Expr]) -> list[Expr]:
    """The flows of which this is the sum; none if it is anything else."""
    terms, pending = [], [rate]
    while pending:
        node = pending.pop()
        if node in allowed:
            terms.append(node)
        elif node.op == "+":
            pending += node.args
        else:
            return []
    return terms
