"""Formulas rewritten so that tiny values keep their digits.

In a trough, 1 - exp(-I), ln(1 + I) and 1 - (1 - p)^I are all 0.0, and the next epidemic would never come.
"""

from epigui.language.expression import ONE, ZERO, Expr, call, number, walk


def without_cancellation(formulas: tuple[Expr, ...]) -> tuple[Expr, ...]:
    new: dict[Expr, Expr] = {}
    for node in walk(formulas):
        plain = call(node.op, *(new[arg] for arg in node.args)) if node.args else node
        new[node] = _rewritten(plain) or plain
    return tuple(new[formula] for formula in formulas)


def _rewritten(node: Expr) -> Expr | None:
    if node.op == "-":
        whole, part = node.args
        return _shortfall(whole, part) or ((excess := _shortfall(part, whole)) and -excess)
    if node.op in ("ln", "log10") and (small := _beyond_one(node.args[0])):
        return call("log1p", small) / (ONE if node.op == "ln" else call("ln", number(10)))
    return None


def _shortfall(whole: Expr, part: Expr) -> Expr | None:
    """whole - part, where the part is the whole times something near 1."""
    if whole is ONE:
        return _below_one(part)
    if part.op == "*" and whole in part.args and (share := _below_one(part.args[part.args[0] is whole])):
        return whole * share
    return None


def _below_one(node: Expr) -> Expr | None:
    """1 - node."""
    if node.op == "exp":
        return -call("expm1", *node.args)
    if node.op == "/" and node.args[1].op == "+" and node.args[0] in node.args[1].args:
        top, bottom = node.args
        return bottom.args[bottom.args[0] is top] / bottom
    if node.op not in ("^", "sqrt"):
        return None
    base, exponent = node.args if node.op == "^" else (node.args[0], number(0.5))
    small = _beyond_one(base)
    if small is None and not exponent.names:
        return None
    logarithm = call("ln", base) if small is None else call("log1p", small)
    return call("if", call(">", base, ZERO), -call("expm1", exponent * logarithm), call("-", ONE, node))


def _beyond_one(node: Expr) -> Expr | None:
    """x, if the node is 1 + x."""
    if node.op == "+" and ONE in node.args:
        return node.args[node.args[0] is ONE]
    return -node.args[1] if node.op == "-" and node.args[0] is ONE else None
