"""A model's equations, cut into the pieces between which a line may break."""

from dataclasses import dataclass
from functools import lru_cache

from epigui.figures.text import as_plain, maths
from epigui.language.expression import ZERO, Expr, call
from epigui.language.model import Model
from epigui.language.notation import as_tex, as_text, symbol_tex

_MOST_LINES = 16
_MOST_TERMS = 24


@dataclass(frozen=True)
class Line:
    left: str
    terms: tuple[str, ...]
    text: str
    """The same without TeX."""


@lru_cache(maxsize=64)
def model_lines(model: Model) -> tuple[Line, ...]:
    """The equations, and then the abbreviations that they use."""
    lines = []
    for name, formula in list(model.equations.items())[:_MOST_LINES]:
        letter = symbol_tex(name)
        left = f"{letter}(t+1)" if model.discrete else rf"\dfrac{{d{letter}}}{{dt}}"
        lines.append(equation(left, f"{name}(t+1)" if model.discrete else f"{name}'", formula))
    used = set().union(*(formula.names for formula in model.equations.values()))
    for name, formula in reversed(list(model.abbreviations.items())):
        if name in used and name != "π" and len(lines) < _MOST_LINES:
            used |= formula.names
            lines.append(equation(symbol_tex(name), name, formula))
    if len(model.equations) > _MOST_LINES:
        more = f"and {len(model.equations) - _MOST_LINES} more"
        lines.append(Line(r"\ldots", (rf"\mathrm{{{more}}}".replace(" ", r"\ "),), more))
    return tuple(lines)


def equation(left: str, left_text: str, formula: Expr) -> Line:
    terms, rest = [], formula
    while rest.op in ("+", "-"):
        terms.append(as_tex(call(rest.op, ZERO, rest.args[1])).removeprefix("0").strip())
        rest = rest.args[0]
    pieces = [f"= {as_tex(rest)}", *(rf"{term[0]}\;{term[1:]}" for term in terms[::-1])]
    shown = pieces if len(pieces) <= _MOST_TERMS else [*pieces[:_MOST_TERMS], r"\ldots"]
    return Line(
        left,
        tuple(piece[:600] for piece in shown),
        as_plain(maths(f"{left_text} = {as_text(formula)[:200]}")),
    )
