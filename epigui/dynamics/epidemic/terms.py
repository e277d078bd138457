"""An equation as gains and losses, however it is bracketed."""

from dataclasses import dataclass

from epigui.dynamics.formulas.algebra import factors
from epigui.language.expression import ONE, Expr, product, summands, symbol
from epigui.language.model import Model

_MOST_TERMS = 2000


@dataclass(frozen=True)
class Term:
    gain: bool
    size: Expr


def signed_terms(rate: Expr, own: str, model: Model) -> list[Term]:
    """Of the equation of the class `own`."""
    terms: list[Term] = []
    pending = [(True, ONE, rate)]
    while pending:
        gain, outer, node = pending.pop()
        written = written_factors(node)
        gain, parts = gain != bool(written.count(-ONE) % 2), [part for part in written if part is not -ONE]
        bracket = node if node.op in ("+", "-") else _to_open(parts, written_factors(outer), gain, own, model)
        if bracket is None or len(terms) + len(pending) > _MOST_TERMS:
            terms.append(Term(gain, outer * product(parts)))
        else:
            parts.remove(bracket)
            rest = outer * product(parts)
            pending += [(gain == (bracket.op == "+"), rest, bracket.args[1]), (gain, rest, bracket.args[0])]
    return terms


def _to_open(parts: list[Expr], outer: list[Expr], gain: bool, own: str, model: Model) -> Expr | None:
    """A bracket that holds several processes. That of b*I*(1 - I), which counts the susceptible, is not one."""
    for bracket in (part for part in parts if part.op in ("+", "-")):
        others = [part for part in (*parts, *outer) if part is not bracket and part.names]
        varying = [part for part in others if part.uses(model.variables)]
        inside = [(is_added == gain, term) for is_added, term in summands(bracket)]
        if not varying and bracket.uses(model.variables):
            return bracket
        if others == [symbol(own)] and (not model.discrete or _has_survivors(bracket, inside, model)):
            return bracket  # a rate per head
        if symbol(own) in varying and _is_net(inside, model):
            return bracket
    return None


def _has_survivors(bracket: Expr, inside: list[tuple[bool, Expr]], model: Model) -> bool:
    """As I*(1 - g + b*S) has. A constant bracket in a map is the share that stays, and is kept whole."""
    return bracket.uses(model.variables) and any(is_gain and not term.uses(model.variables) for is_gain, term in inside)


def _is_net(inside: list[tuple[bool, Expr]], model: Model) -> bool:
    """As in g*(R0*S - 1)*I: a gain that draws on others, beside a loss or, in a map, beside those who stay."""
    uninfected = {*model.variables} - {*model.infected}
    draws = any(is_gain and (term.uses(uninfected) or _holds_a_sum(term, model)) for is_gain, term in inside)
    return draws and any(not is_gain or (model.discrete and not term.uses(model.variables)) for is_gain, term in inside)


def _holds_a_sum(term: Expr, model: Model) -> bool:
    return any(part.op == "-" and part.uses(model.variables) for part in written_factors(term))


def split(term: Expr, model: Model) -> tuple[set[Expr], Expr]:
    """The factors that vary, and the product of the others."""
    parts = factors(term)
    varying = {part for part in parts if part.uses(model.variables)}
    return varying, product(part for part in parts if part not in varying)


def written_factors(node: Expr) -> list[Expr]:
    """The factors as written."""
    parts: list[Expr] = []
    pending = [node]
    while pending and len(parts) + len(pending) < 64:
        part = pending.pop()
        if part.op == "*":
            pending += part.args[::-1]
        elif part.op == "neg":
            parts.append(-ONE)
            pending.append(part.args[0])
        elif part.op == "/" and part.args[0] is not ONE:
            pending += [ONE / part.args[1], part.args[0]]
        else:
            parts.append(part)
    return parts + pending
