"""The names that a model defines, and the checks on their use."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from epigui.language.errors import ModelError, Piece, suggestion
from epigui.language.expression import Expr
from epigui.language.formula import parse_formula
from epigui.language.spelling import respell
from epigui.language.statements import Definition


class UnknownNameError(ModelError):
    """A name with no value. The editor offers to make `name` a parameter."""

    name = ""


@dataclass(frozen=True)
class Scope:
    variables: Collection[str]
    parameters: Collection[str]
    needs: Mapping[str, frozenset[str]]
    """For each abbreviation and initial value, every name that it rests on."""
    stages: Mapping[str, tuple[str, ...]]

    def check(self, formula: Expr, where: Piece) -> Expr:
        check_known([formula], {*self.variables, *self.parameters, *self.needs, "t"}, where)
        return formula

    def read(self, piece: Piece) -> Expr:
        return self.check(parse_formula(piece), piece)

    def check_constant(self, formula: Expr, where: Piece, what: str) -> Expr:
        used = self.check(formula, where).names
        for name in sorted(used.union(*(self.needs.get(n, ()) for n in used)) & {*self.variables, "t"}):
            hint = f" For its starting value, write {name}(0)." if name != "t" else ""
            raise locate(name, where).error(f"{what} cannot depend on {name}, which changes.{hint}")
        return formula

    def listed(self, body: Piece, allowed: Collection[str], kind: str) -> tuple[str, ...]:
        names = tuple(dict.fromkeys(respell(body.text).replace(",", " ").split()))
        if kind == "variable":
            names = tuple(stage for name in names for stage in self.stages.get(name, (name,)))
        if not names:
            raise body.error(f"Name at least one {kind} after the colon.")
        for name in names:
            if name not in allowed:
                raise locate(name, body).error(f"{name} is not a {kind}.{suggestion(name, allowed)}")
        return names


def check_known(formulas: Iterable[Expr], known: Collection[str], where: Piece) -> None:
    unknown = {name for formula in formulas for name in formula.names if name not in known}
    if not unknown:
        return
    name = min(unknown, key=lambda name: (locate(name, where).column, name))
    place = locate(name, where)
    if name.endswith("(0)"):
        raise place.error(f"{name[:-3]} is not a variable, so it has no starting value.")
    hint = suggestion(name, known) or _as_product(name, known)
    problem = f"{name} has no value.{hint} To make it a parameter, add a line such as {name} = 1."
    error = UnknownNameError(problem, place.line, place.column, place.column + len(place.text))
    error.name = name
    raise error


def locate(name: str, where: Piece) -> Piece:
    found = re.search(rf"(?<!\w){re.escape(name.removesuffix('(0)'))}(?!\w)", where.text)
    return where[found.start() : found.end()] if found else where


def in_working_order(definitions: Mapping[str, Definition]) -> list[str]:
    """Each name after those that it uses."""
    uses = {name: sorted(d.formula.names & definitions.keys()) for name, d in definitions.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        circle = ", which uses ".join(cycle[1:])
        problem = f"{cycle[0]} uses {circle}, so none can be worked out. Break the circle."
        raise definitions[cycle[0]].where.error(problem) from None


def _as_product(name: str, known: Collection[str]) -> str:
    """Offer beta*S*I for betaSI."""
    factors, rest = [], name
    while rest:
        factor = max((k for k in known if rest.startswith(k)), key=len, default="")
        if not factor:
            return ""
        factors.append(factor)
        rest = rest[len(factor) :]
    return f" Did you mean {'*'.join(factors)}?"
