"""What each operation means for ordinary numbers."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache

from epigui.language.expression import Expr, walk

ONE_ARGUMENT = (
    *("exp", "ln", "log10", "sqrt", "abs", "sign", "floor", "ceil", "erf", "lambertw"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
ARGUMENT_COUNTS = dict.fromkeys(ONE_ARGUMENT, 1) | {"min": 2, "max": 2, "mod": 2, "atan2": 2, "if": 3}


def _choose(test: float, then: float, otherwise: float) -> float:
    return math.nan if math.isnan(test) else then if test else otherwise


def _lambertw(x: float) -> float:
    """The principal branch, by Halley's method (Corless et al. 1996)."""
    root = math.sqrt(max(2 * (math.e * x + 1), 0.0)) if x >= -1 / math.e - 1e-16 else math.nan
    w = root - 1 - root**2 / 3 if not x > -0.25 else math.log1p(x) * (1 if x < 3 else 0.75)
    for _ in range(0 if root < 1e-5 else 8):
        miss = w * math.exp(w) - x
        w -= miss / (math.exp(w) * (w + 1) - (w + 2) * miss / (2 * w + 2))
    return w


OPERATIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in [*ONE_ARGUMENT, "atan2", "expm1", "log1p"] if hasattr(math, name)},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "neg": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "pi": lambda: math.pi,
    "ln": math.log,
    "abs": abs,
    "lambertw": _lambertw,
    "sign": lambda x: (x > 0) - (x < 0),
    "min": lambda a, b: a if a < b or math.isnan(a) else b,
    "max": lambda a, b: a if a > b or math.isnan(a) else b,
    "mod": operator.mod,
    "if": _choose,
}


@lru_cache(maxsize=512)
def _in_order(expression: Expr) -> tuple[Expr, ...]:
    return tuple(walk([expression]))


def evaluate(expression: Expr, values: Mapping[str, float]) -> float:
    """The value of a formula: NaN where it has none, or none that a float can hold."""
    known: dict[Expr, float] = {}
    for node in _in_order(expression):
        if node.op in ("number", "name"):
            known[node] = values[node.name] if node.name else node.value
            continue
        try:
            args = [known[arg] for arg in node.args]
            is_lost = node.op != "if" and any(map(math.isnan, args))  # or NaN > 1 would pass for a plain no
            known[node] = math.nan if is_lost else float(OPERATIONS[node.op](*args))
        except (ArithmeticError, ValueError):
            known[node] = math.nan
    return known[expression] if math.isfinite(known[expression]) else math.nan
