"""Reproduction numbers by the next-generation matrix (van den Driessche and Watmough 2002)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from epigui.dynamics.epidemic.infections import new_infections
from epigui.dynamics.epidemic.uninfected import uninfected_state
from epigui.dynamics.equilibria.roots import Slopes
from epigui.dynamics.system import System
from epigui.language.arithmetic import evaluate
from epigui.language.errors import InputError
from epigui.language.expression import ZERO, substitute, symbol
from epigui.language.model import Model
from epigui.language.notation import as_text
from epigui.results import Array
from epigui.results.equilibria import Reproduction

Given = Mapping[str, float]


class _Undefined(Exception):
    """There is no R0. The argument says why."""


@dataclass(frozen=True, eq=False)
class Invasion:
    """The infected classes near the disease-free state: x' = (F - V) x, or x(t+1) - x in a map."""

    state: Array
    F: Array
    V: Array
    unlisted: tuple[str, ...]
    """Empty classes that would lead to cases by themselves: a vector, say, that was not named as infected."""

    @cached_property
    def next_generation(self) -> Array:
        if np.linalg.eigvals(self.V).real.min() <= 1e-14 * abs(self.V).max():
            raise _Undefined("Some of the infected stay infected for ever, so R0 is not defined.")
        return np.asarray(np.linalg.solve(self.V.T, self.F.T).T)

    @property
    def number(self) -> float:
        return float(f"{abs(np.linalg.eigvals(self.next_generation)).max():.15g}")


def reproduction(model: Model, values: Given, initial: Given) -> Reproduction:
    try:
        basic = _number(model, _uncontrolled(model, values), initial)
        controlled = _number(model, values, initial) if model.controls else basic
    except _Undefined as why:
        return Reproduction(absent=str(why))
    found = Reproduction(basic, controlled, scaled=transmission(model))
    if not model.infected:
        return found
    new = new_infections(model)
    rows = [row for row, term in enumerate(new) if term is not ZERO]
    found = replace(found, terms=tuple((model.infected[row], as_text(new[row], 300)) for row in rows))
    if model.depends_on_time or not rows:
        return found
    near = invasion(model, System.of(model, model.constants(values, initial)))
    matrix, found = near.next_generation[np.ix_(rows, rows)], replace(found, unlisted=near.unlisted)
    roots, vectors = np.linalg.eig(matrix)
    shares = abs(vectors[:, roots.real.argmax()])
    return replace(found, matrix=tuple(map(tuple, matrix.tolist())), shares=tuple((shares / shares.sum()).tolist()))


def basic_number(model: Model, values: Given, initial: Given, *, controlled: bool = False) -> float | None:
    try:
        return _number(model, values if controlled else _uncontrolled(model, values), initial)
    except (_Undefined, InputError):
        return None


def disease_free(model: Model, system: System) -> dict[str, float] | None:
    """With the rates as they are at t = 0."""
    frozen = replace(system, rates=substitute(system.rates, {"t": ZERO}))
    state = uninfected_state(model, frozen)
    return None if state is None else dict(zip(model.variables, state.tolist(), strict=True))


def growth_at_disease_free(model: Model, system: System) -> float | None:
    try:
        found = invasion(model, system)
    except _Undefined:
        return None
    roots = np.linalg.eigvals(found.F - found.V)
    growth = float(abs(1 + roots).max() - 1 if system.discrete else roots.real.max())
    return growth if abs(growth) > 1e-15 * abs(found.V).max() else 0.0


def with_r0(model: Model, values: Given, initial: Given, target: float) -> dict[str, float]:
    """The parameter values at which R0 is the target: the transmission parameters, scaled together."""
    if target < 0:
        raise InputError("R0 cannot be negative.")
    known = {**model.parameters, **values}
    names = transmission(model)
    base = {name: (known if any(known[n] for n in names) else model.parameters)[name] or 0.0 for name in names}

    def scaled(factor: float) -> dict[str, float]:
        return {**values, **{name: float(f"{value * factor:.15g}") for name, value in base.items()}}

    try:
        factor, found, exponent = 1.0, _number(model, _uncontrolled(model, scaled(1)), initial), 1.0
        if not names:
            raise _Undefined("Name the parameters that it should scale, with a line such as transmission: beta.")
        for _ in range(50):
            if target == 0 or math.isclose(found, target, rel_tol=1e-13):
                return scaled(factor if target else 0.0)
            if found == 0 or abs(exponent) < 1e-3:
                break
            ratio, before = (target / found) ** (1 / exponent), found
            factor *= ratio
            found = _number(model, _uncontrolled(model, scaled(factor)), initial)
            exponent = math.log(found / before) / math.log(ratio) if found else 0.0
    except _Undefined as why:
        raise InputError(f"R0 cannot be set. {why}") from None
    except ArithmeticError:
        pass
    raise InputError(f"No value of {', '.join(names)} gives R0 = {target:g} with the other parameters as they are.")


@lru_cache(maxsize=32)
def transmission(model: Model) -> tuple[str, ...]:
    """Those declared; else the one parameter, or the betas, to which all new infections are proportional."""
    if "R0" in model.parameters:
        return ("R0",)
    if model.transmission or not model.infected:
        return model.transmission
    new = new_infections(model)
    used = [name for name in model.parameters if name not in model.controls and any(name in n.names for n in new)]
    random = np.random.default_rng(0)
    point = {name: random.uniform(0.1, 0.3) for name in (*model.constants({}, {}), "t")}
    point |= {name: random.uniform(0.1, 0.3) * (1e-9 if name in model.infected else 1) for name in model.variables}
    rates = [model.rates[model.variables.index(name)] for name in model.infected]

    def scales(names: tuple[str, ...]) -> bool:
        doubled = point | {name: 2 * point[name] for name in names}
        before, after = (np.array([evaluate(term, at) for term in new]) for at in (point, doubled))
        moved = np.array([evaluate(rate, doubled) - evaluate(rate, point) for rate in rates])
        return bool(before.any() and np.allclose([after / 2, moved], before, rtol=1e-5, atol=1e-16))

    betas = tuple(name for name in used if name.lower().startswith(("beta", "β", "lambda", "λ")))
    if betas and scales(betas):
        return betas
    singles = [name for name in used if scales((name,))]
    return (singles[0],) if len(singles) == 1 else ()


def _uncontrolled(model: Model, values: Given) -> dict[str, float]:
    return {**values, **dict.fromkeys(model.controls, 0.0)}


def _number(model: Model, values: Given, initial: Given) -> float:
    known = model.constants(values, initial)
    if model.infected and not model.depends_on_time:
        return invasion(model, System.of(model, known)).number
    if "R0" in (*model.parameters, *model.abbreviations):
        stated = model.expand(symbol("R0"))
        if (
            stated.names <= known.keys()
            and evaluate(stated, known) >= 0
            and (model.is_epidemic or model.depends_on_time)
        ):
            return evaluate(stated, known)
    if model.depends_on_time or model.renewal:
        raise _Undefined("The rates depend on time or on the past, and the model declares no R0 that has a value here.")
    raise _Undefined("For R0, name the infected classes with a line such as infected: I.")


@lru_cache(maxsize=8)
def invasion(model: Model, system: System) -> Invasion:
    state = uninfected_state(model, system)
    if state is None:
        raise _Undefined("The model has no disease-free equilibrium, so R0 is not defined.")
    rows = [model.variables.index(name) for name in model.infected]
    formulas = new_infections(model) + system.changes
    new, changes = np.split(Slopes(formulas, system.variables, system.values)(state[:, None])[1][0], [len(rows)])
    F, net = new[:, rows], changes[np.ix_(rows, rows)]
    if not np.isfinite([F, net]).all():
        raise _Undefined("The rates have no derivative at the disease-free state, so R0 is not defined.")
    feeding = (changes[rows] > 0).any(axis=0) & (state == 0)
    unlisted = tuple(name for name in np.array(model.variables)[feeding].tolist() if name not in model.infected)
    return Invasion(state, F, np.where(abs(F - net) > 4e-16 * abs(F), F - net, 0.0), unlisted)
