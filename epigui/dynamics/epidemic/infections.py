"""Which terms of a model are new infections."""

from dataclasses import dataclass
from functools import lru_cache

from epigui.dynamics.formulas.algebra import factors
from epigui.language.arithmetic import evaluate
from epigui.language.errors import InputError
from epigui.language.expression import ONE, ZERO, Expr, summands, symbol, total, walk
from epigui.language.model import Model

_MOST_TERMS = 2000


@dataclass(frozen=True)
class Term:
    gain: bool
    size: Expr


@lru_cache(maxsize=32)
def new_infections(model: Model) -> tuple[Expr, ...]:
    """For each infected class, the rate at which infection brings people into it."""
    every = {name: signed_terms(rate, name, model) for name, rate in zip(model.variables, model.rates, strict=True)}
    terms = {name: every.pop(name) for name in model.infected}
    drawn = [_split(term.size, model) for theirs in every.values() for term in theirs if not term.gain]

    def is_new(gain: Expr, name: str) -> bool:
        """What the uninfected lose is new, even if an infected class loses the like, as a virus that enters a cell."""
        shape, constant = _split(gain, model)
        is_drawn = constant.names and any(shape == lost and constant.names == rate.names for lost, rate in drawn)
        return bool(is_drawn and shape != {symbol(name)}) or not _is_transfer(gain, name, terms, model)

    def into(name: str) -> Expr:
        if model.new_infections:
            return model.expand(model.new_infections.get(name, ZERO))
        if entering := [flow for flow in model.flows if flow.target == name]:
            return model.expand(total(flow.rate for flow in entering if flow.source not in model.infected))
        gains = (term.size for term in terms[name] if term.gain)
        return total(gain for gain in gains if is_new(gain, name))

    return tuple(map(into, model.infected))


@lru_cache(maxsize=32)
def cases(model: Model) -> tuple[str, ...]:
    """The infected classes that add up to a number of cases: not pathogen that is shed, and not vectors."""
    new = dict(zip(model.infected, new_infections(model), strict=True))
    drawing = {name for name, rate in new.items() if rate.uses({*model.variables} - new.keys())}
    hosts = [n for n in new if not drawing or n in drawing or (new[n] is ZERO and drawing & model.joined_to(n))]
    if {model.describe(name).unit for name in hosts} == {"people"}:
        return tuple(hosts)

    def is_counted(name: str) -> bool:
        """Unlike a group of hosts, vectors do not infect each other."""
        group = model.joined_to(name) & new.keys()
        point = dict.fromkeys((*model.parameters, *model.variables, *model.initial_formulas, "t"), 0.37)
        point |= {each: 0.01 * (each in group) for each in new}
        return hosts[0] in group or any(evaluate(new[each], point) != 0 for each in group)

    return tuple(filter(is_counted, hosts))


def incidence(model: Model) -> Expr:
    return total(rate for name, rate in zip(model.infected, new_infections(model), strict=True) if name in cases(model))


@lru_cache(maxsize=32)
def susceptible_classes(model: Model) -> tuple[str, ...]:
    """The classes that infection draws from."""
    sources = {flow.source for flow in model.flows if flow.target in model.infected} - {"", *model.infected}
    if sources:
        return tuple(name for name in model.variables if name in sources)

    def is_lost_to_infection(name: str, term: Term) -> bool:
        """A map may write those who escape, as S*exp(-beta*I), in place of the loss."""
        return term.size.uses(model.infected) and (not term.gain or (model.discrete and name in term.size.names))

    involved = total(new_infections(model)).names - {*model.infected}
    rates = {name: rate for name, rate in zip(model.variables, model.rates, strict=True) if name in involved}
    losing = (n for n, rate in rates.items() if any(is_lost_to_infection(n, t) for t in signed_terms(rate, n, model)))
    return tuple(losing) or tuple(rates)


def inflow(model: Model, formula: Expr) -> Expr:
    """The rate at which a class or a period is entered. Any other formula is taken to be such a rate itself."""
    whole = (set(period.stages) for period in model.periods if model.expand(symbol(period.name)) is formula)
    is_sum = all(node.op in ("+", "name") for node in walk([formula])) and formula.names <= {*model.variables}
    classes = next(whole, set(formula.names) if is_sum else set())
    if not classes:
        return formula
    if classes <= {name for flow in model.flows for name in (flow.source, flow.target)}:
        rate = model.expand(total(f.rate for f in model.flows if f.target in classes and f.source not in classes))
    elif len(classes) == 1:
        (name,) = classes
        gains = (term.size for term in signed_terms(model.rates[model.variables.index(name)], name, model) if term.gain)
        rate = total(gain for gain in gains if not (model.discrete and _split(gain, model)[0] == {formula}))
    else:
        raise InputError("In a model with equations, new(X) takes one variable.")
    if rate is ZERO:
        raise InputError(f"Nothing flows into {', '.join(sorted(classes))}. Name the rate instead, as in new(gamma*I).")
    return rate


def signed_terms(rate: Expr, own: str, model: Model) -> list[Term]:
    """Gains and losses. A bracket is opened if the rest is constant, or if it is a rate per head."""
    terms: list[Term] = []
    pending = [(True, ONE, rate)]
    while pending:
        gain, outer, node = pending.pop()
        parts = written_factors(node)
        varying = [part for part in parts if part.uses(model.variables)]
        sums = [part for part in parts if part.op in ("+", "-")]
        per_head = (
            len(sums) == 1 and not model.discrete and [p for p in parts if p.names and p not in sums] == [symbol(own)]
        )
        # So is gamma*(R0*s - 1)*I, whose bracket ends in a plain loss.
        is_net = len(sums) == 1 and sums[0].op == "-" and not sums[0].args[1].uses(model.variables)
        per_head |= is_net and not model.discrete and varying in ([symbol(own), *sums], [*sums, symbol(own)])
        # In a map, so is I*(1 - gamma + beta*S), whose bracket holds both those who stay and new cases.
        per_head |= model.discrete and any(
            varying in ([symbol(own), s], [s, symbol(own)]) and _is_mixed(s, model) for s in sums
        )
        opened = varying[0] if len(varying) == 1 and varying[0] in sums else sums[0] if per_head else None
        if parts.count(-ONE) % 2:
            gain = not gain
        rest = outer
        for part in parts:
            rest = rest * part if part is not opened and part is not -ONE else rest
        if node in sums:
            opened, rest = node, outer
        if opened is None or len(terms) + len(pending) > _MOST_TERMS:
            terms.append(Term(gain, rest if opened is None else rest * opened))
        else:
            pending += [(gain == (opened.op == "+"), rest, opened.args[1]), (gain, rest, opened.args[0])]
    return terms


def _is_mixed(bracket: Expr, model: Model) -> bool:
    """Whether it has a constant, and a gain that varies."""
    parts = [(is_gain, term.uses(model.variables)) for is_gain, term in summands(bracket)]
    return (True, True) in parts and not all(varies for _, varies in parts)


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


def _is_transfer(gain: Expr, into: str, terms: dict[str, list[Term]], model: Model) -> bool:
    """Whether an infected class loses what this term gains."""
    shape, constant = _split(gain, model)
    if model.discrete and shape == {symbol(into)}:
        return True  # those who stay
    for name, theirs in terms.items():
        if model.discrete and shape == {symbol(name)} and not any(name in term.size.names for term in theirs):
            return bool(evaluate(constant, model.constants({}, {})) <= 1)  # a class that lasts one step loses everyone
        for term in theirs if name != into else ():
            other_shape, other_constant = _split(term.size, model)
            stays = model.discrete and term.gain and other_shape == {symbol(name)}
            if other_shape != shape or (term.gain and not stays):
                continue
            if constant.names & other_constant.names or len(shape) > 1:
                return True
            if not constant.names:
                # Plain numbers have no name to match, so the gain must fit within the loss.
                amount, other = evaluate(constant, {}), evaluate(other_constant, model.constants({}, {}))
                if amount <= (1 - other if stays else other) * (1 + 1e-12):
                    return True
    return False


def _split(term: Expr, model: Model) -> tuple[set[Expr], Expr]:
    """The factors that vary, and the product of the others."""
    constant = ONE
    for part in (parts := factors(term)):
        constant = constant if part.uses(model.variables) else constant * part
    return {part for part in parts if part.uses(model.variables)}, constant
