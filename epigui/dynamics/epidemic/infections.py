"""Which terms of a model are new infections."""

from functools import lru_cache

from epigui.dynamics.epidemic.terms import Term, signed_terms, split
from epigui.language.arithmetic import evaluate
from epigui.language.closure import closure
from epigui.language.errors import InputError
from epigui.language.expression import ZERO, Expr, symbol, total, walk
from epigui.language.model import Model


@lru_cache(maxsize=32)
def new_infections(model: Model) -> tuple[Expr, ...]:
    """For each infected class, the rate at which infection brings people into it."""
    every = {name: signed_terms(rate, name, model) for name, rate in zip(model.variables, model.rates, strict=True)}
    terms = {name: every.pop(name) for name in model.infected}
    drawn = [split(term.size, model) for theirs in every.values() for term in theirs if not term.gain]

    def is_new(gain: Expr, name: str) -> bool:
        """What the uninfected lose is new, even if an infected class loses the like, as a virus that enters a cell."""
        shape, constant = split(gain, model)
        is_drawn = constant.names and any(shape == lost and constant.names == rate.names for lost, rate in drawn)
        return bool(is_drawn and shape != {symbol(name)}) or not _is_transfer(gain, name, terms, model)

    def into(name: str) -> Expr:
        if model.new_infections:
            return model.expand(model.new_infections.get(name, ZERO))
        if entering := [flow for flow in model.flows if flow.target == name]:
            return model.expand(total(flow.rate for flow in entering if flow.source not in model.infected))
        gains = [term.size for term in terms[name] if term.gain]
        new = [gain for gain in gains if is_new(gain, name)]
        losses = (term.size for term in terms[name] if not term.gain and new)
        return total(new) - total(loss for loss in losses if _lessens(loss, name, new, gains, model))

    return tuple(map(into, model.infected))


@lru_cache(maxsize=32)
def cases(model: Model) -> tuple[str, ...]:
    """The infected classes that add up to a number of cases: not pathogen that is shed, and not vectors."""
    new = dict(zip(model.infected, new_infections(model), strict=True))
    rates = dict(zip(model.variables, model.rates, strict=True))

    def course(entry: str) -> set[str]:
        """The infected classes that a new case passes through."""
        return closure([entry], lambda last: (name for name in new if new[name] is ZERO and last in rates[name].names))

    def is_host(entry: str) -> bool:
        """Unlike a further group of hosts, vectors do not infect each other."""
        group = course(entry) | (model.joined_to(entry) & new.keys())
        point = _somewhere(model) | {name: 0.01 * (name in group) for name in new}
        return bool(course(entries[0]) & group) or any(evaluate(new[name], point) != 0 for name in group)

    entries = [name for name in new if new[name] is not ZERO]
    entries = [name for name in entries if new[name].uses(rates.keys() - new.keys())] or entries
    are_people = {model.describe(name).unit for name in entries} == {"people"}
    counted = set().union(*(course(entry) for entry in entries if are_people or is_host(entry)))
    return tuple(name for name in new if name in counted) or model.infected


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
        rate = total(gain for gain in gains if not (model.discrete and split(gain, model)[0] == {formula}))
    else:
        raise InputError("In a model with equations, new(X) takes one variable.")
    if rate is ZERO:
        raise InputError(f"Nothing flows into {', '.join(sorted(classes))}. Name the rate instead, as in new(gamma*I).")
    return rate


def _lessens(loss: Expr, name: str, new: list[Expr], gains: list[Expr], model: Model) -> bool:
    """Whether a loss is only part of how new infections are written, as in b*S*I - p*b*S*I, or S - S*q^I."""
    shape, constant = split(loss, model)
    if alike := [gain for gain in gains if split(gain, model)[0] == shape]:
        return len(shape) > 1 and any(gain in new and constant.names >= split(gain, model)[1].names for gain in alike)
    return not _can_leave(loss, name, model)


def _can_leave(loss: Expr, name: str, model: Model) -> bool:
    """Nobody leaves an empty class."""
    return evaluate(loss, _somewhere(model) | {name: 0.0}) == 0


def _somewhere(model: Model) -> dict[str, float]:
    return dict.fromkeys((*model.parameters, *model.variables, *model.initial_formulas, "t"), 0.37)


def _is_transfer(gain: Expr, into: str, terms: dict[str, list[Term]], model: Model) -> bool:
    """Whether an infected class loses what this term gains."""
    shape, constant = split(gain, model)
    if model.discrete and shape == {symbol(into)}:  # those who stay, unless another term already keeps them all
        return gain is symbol(into) or Term(True, symbol(into)) not in terms[into]
    for name, theirs in terms.items():
        if model.discrete and shape == {symbol(name)} and not any(name in term.size.names for term in theirs):
            return bool(evaluate(constant, model.constants({}, {})) <= 1)  # a class that lasts one step loses everyone
        for term in theirs if name != into else ():
            other_shape, other_constant = split(term.size, model)
            stays = model.discrete and term.gain and other_shape == {symbol(name)}
            if other_shape != shape or not (stays if term.gain else _can_leave(term.size, name, model)):
                continue
            if constant.names & other_constant.names or len(shape) > 1:
                return True
            if not constant.names:
                # Plain numbers have no name to match, so the gain must fit within the loss.
                amount, other = evaluate(constant, {}), evaluate(other_constant, model.constants({}, {}))
                if amount <= (1 - other if stays else other) * (1 + 1e-12):
                    return True
    return False
