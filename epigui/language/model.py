"""A checked model: what the rest of the program knows of the text."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from epigui.language.arithmetic import evaluate
from epigui.language.errors import InputError, Piece, suggestion
from epigui.language.expression import Expr, initial_name, substitute
from epigui.language.formula import parse_formula

Pairs = tuple[tuple[str, float], ...]
"""Names with values, in a form that can be hashed."""


@dataclass(frozen=True)
class Range:
    """The stretch that a slider or an axis covers at first. Its ends may use parameters."""

    low: Expr | None = None
    high: Expr | None = None
    log: bool = False


@dataclass(frozen=True)
class Description:
    label: str = ""
    unit: str = ""
    range: Range = Range()


@dataclass(frozen=True)
class Flow:
    """A whole flow per unit time. An empty name is the world outside."""

    source: str
    target: str
    rate: Expr
    label: str = ""


@dataclass(frozen=True)
class Relation:
    """`left = right` for a total; `left <= right` for a limit of the feasible region."""

    left: Expr
    right: Expr
    text: str


@dataclass(frozen=True)
class Shown:
    """A quantity that a view opens with."""

    quantity: str
    range: Range = Range()


@dataclass(frozen=True)
class Setup:
    """How a model, or one of its presets, opens."""

    values: Pairs = ()
    initial: Pairs = ()
    span: float = 100.0
    time_unit: str = ""
    plane: tuple[Shown, ...] = ()
    series: tuple[Shown, ...] = ()
    seeds: tuple[Pairs, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """Formulas stand as written; `expand` writes their abbreviations out."""

    variables: tuple[str, ...]
    parameters: Mapping[str, float]
    abbreviations: Mapping[str, Expr]
    """Each after those that it uses. Initial values are among them, under names such as `S(0)`."""
    flows: tuple[Flow, ...]
    equations: Mapping[str, Expr]
    """Each variable's derivative or, in a map, its next value."""
    discrete: bool = False
    descriptions: Mapping[str, Description] = field(default_factory=dict)
    title: str = ""
    about: tuple[str, ...] = ()
    source: str = ""
    infected: tuple[str, ...] = ()
    new_infections: Mapping[str, Expr] = field(default_factory=dict)
    controls: tuple[str, ...] = ()
    transmission: tuple[str, ...] = ()
    totals: tuple[Relation, ...] = ()
    limits: tuple[Relation, ...] = ()
    free: tuple[str, ...] = ()
    setup: Setup = Setup()
    presets: Mapping[str, Setup] = field(default_factory=dict)

    @cached_property
    def _expansions(self) -> dict[str, Expr]:
        initial = {initial_name(name) for name in self.variables}
        done: dict[str, Expr] = {}
        for name, formula in self.abbreviations.items():
            if name not in initial:
                (done[name],) = substitute([formula], {n: done[n] for n in formula.names if n in done})
        return done

    def expand(self, formula: Expr) -> Expr:
        return substitute([formula], self._expansions)[0]

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        return substitute((self.equations[name] for name in self.variables), self._expansions)

    @cached_property
    def depends_on_time(self) -> bool:
        return any("t" in rate.names for rate in self.rates)

    @cached_property
    def _initial_formulas(self) -> dict[str, Expr]:
        initial = {initial_name(name) for name in self.variables}
        return {name: self.expand(formula) for name, formula in self.abbreviations.items() if name in initial}

    def constants(self, values: Mapping[str, float], initial: Mapping[str, float]) -> dict[str, float]:
        """Every parameter and initial value: first those given, then the formulas that follow from them."""
        known = {**self.parameters, **values, **{initial_name(name): v for name, v in initial.items()}}
        for name, formula in self._initial_formulas.items():
            if name not in known:
                value = evaluate(formula, known)
                if math.isnan(value):
                    raise InputError(f"{name} has no finite value with these parameters.")
                # 1 - 0.9 - 0.1 is 0, not a slightly negative population.
                largest = max((abs(known[used]) for used in formula.names), default=0.0)
                cancelled = formula.op == "-" and -1e-15 * largest < value < 0
                known[name] = 0.0 if cancelled else value
        return known

    def quantity(self, text: str) -> Expr:
        """A formula that a user asks to see, such as `E + I`, checked and written out."""
        formula = parse_formula(Piece(text))
        known = {*self.variables, *self.parameters, *self.abbreviations, "t"}
        for name in sorted(formula.names - known):
            raise InputError(f"The model has no {name}.{suggestion(name, known)}")
        return self.expand(formula)

    def describe(self, name: str, time_unit: str = "") -> Description:
        """A name's description, with its unit in a preset's own measure of time."""
        found = self.descriptions.get(name, Description())
        old, new = self.setup.time_unit.removesuffix("s"), time_unit.removesuffix("s")
        if not old or not new or old == new:
            return found
        unit = re.sub(rf"\b{re.escape(old)}(?=s?\b)", lambda _: new, found.unit)
        return Description(found.label, unit, found.range)

    def opening(self, preset: str) -> Setup:
        return self.presets.get(preset, self.setup)
