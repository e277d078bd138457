"""How a model depends on time: the dates of its interventions, or the period of its forcing."""

from functools import lru_cache

from epigui.dynamics.formulas.calculus import derivatives
from epigui.dynamics.system import System
from epigui.language.arithmetic import evaluate
from epigui.language.expression import COMPARISONS, PI, TIME, Expr, call, is_linear, number, walk


@lru_cache(maxsize=32)
def dates(rates: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """Whatever t is directly compared with."""
    tests = (node.args for node in walk(rates, ["t"]) if node.op in COMPARISONS and TIME in node.args)
    return tuple(dict.fromkeys(arg for args in tests for arg in args if "t" not in arg.names))


def period(system: System) -> float | None:
    formula = period_formula(system)
    return None if formula is None else abs(evaluate(formula, system.values))


def period_formula(system: System) -> Expr | None:
    """The period, if t enters only through sines, cosines and remainders that share one."""
    periods: dict[Expr, float] = {}
    aperiodic = {TIME}
    for node in walk(system.rates, ["t"]):
        inner = node.args[0] if node.op in ("sin", "cos", "mod") else None
        if inner is not None and is_linear(inner, ["t"]) and node.names - {"t"} <= system.values.keys():
            if node.op == "mod" and "t" in node.args[1].names:
                return None
            formula = (node.args[1] if node.op == "mod" else number(2) * PI) / derivatives([inner], "t")[0]
            periods[formula] = abs(evaluate(formula, system.values))
        elif aperiodic.intersection(node.args):
            aperiodic.add(node)
    if not periods or aperiodic.intersection(system.rates) or not all(p > 0 for p in periods.values()):
        return None
    longest = max(periods, key=periods.__getitem__)
    ratios = (periods[longest] / each for each in periods.values())
    return call("abs", longest) if all(abs(ratio - round(ratio)) < 1e-9 for ratio in ratios) else None
