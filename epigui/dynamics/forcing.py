"""How a model depends on time: the dates of its interventions, or the period of its forcing."""

import math
from functools import lru_cache

from epigui.dynamics.calculus import derivatives
from epigui.dynamics.system import System
from epigui.language.arithmetic import evaluate
from epigui.language.expression import COMPARISONS, TIME, Expr, is_linear, walk


@lru_cache(maxsize=32)
def dates(rates: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """Whatever t is directly compared with."""
    tests = (node.args for node in walk(rates, ["t"]) if node.op in COMPARISONS and TIME in node.args)
    return tuple(dict.fromkeys(arg for args in tests for arg in args if "t" not in arg.names))


def period(system: System) -> float | None:
    """The period, if t enters only through sines, cosines and remainders that share one."""
    periods: list[float] = []
    aperiodic = {TIME}
    for node in walk(system.rates, ["t"]):
        inner = node.args[0] if node.op in ("sin", "cos", "mod") else None
        if inner is not None and is_linear(inner, ["t"]) and node.names - {"t"} <= system.values.keys():
            if node.op == "mod" and "t" in node.args[1].names:
                return None
            turn = evaluate(node.args[1], system.values) if node.op == "mod" else 2 * math.pi
            periods.append(abs(turn / (evaluate(derivatives([inner], "t")[0], system.values) or math.nan)))
        elif aperiodic.intersection(node.args):
            aperiodic.add(node)
    if not periods or aperiodic.intersection(system.rates) or not all(p > 0 for p in periods):
        return None
    longest = max(periods)
    return longest if all(abs(longest / p - round(longest / p)) < 1e-9 for p in periods) else None
