"""Model text to statements, one a line. Nothing here looks beyond its own line."""

import re
from dataclasses import dataclass, field

from epigui.language.errors import ModelError, Piece
from epigui.language.expression import Expr, initial_name
from epigui.language.formula import parse_formula
from epigui.language.model import Description, Flow, Range, Relation
from epigui.language.spelling import NAME, is_name, respell

LONGEST_TEXT = 200_000


@dataclass(frozen=True)
class Definition:
    """A parameter, an abbreviation, or an initial value (whose name is then `S(0)`)."""

    where: Piece
    name: str
    formula: Expr
    description: Description = field(default_factory=Description)


@dataclass(frozen=True)
class Equation:
    where: Piece
    variable: str
    formula: Expr
    description: Description
    discrete: bool


@dataclass(frozen=True)
class Transfer:
    where: Piece
    flow: Flow


@dataclass(frozen=True)
class Total:
    where: Piece
    relation: Relation


@dataclass(frozen=True)
class Directive:
    """`keyword: body`, or `keyword subject: body`."""

    where: Piece
    keyword: str
    subject: str
    body: Piece


Statement = Definition | Equation | Transfer | Total | Directive

_DIRECTIVE = re.compile(rf"({NAME})(?:\s+([^:]*?))?\s*:")
_OF_T = r"\s*(?:\(\s*t\s*\)\s*)?"
_DERIVATIVE = re.compile(rf"({NAME}){_OF_T}'{_OF_T}|d\s*({NAME}){_OF_T}/\s*d\s*t")
_NEXT_VALUE = re.compile(rf"({NAME})\s*\(\s*t\s*\+\s*1\s*\)")
_INITIAL = re.compile(rf"({NAME})\s*\(\s*0\s*\)")
_NOTE = re.compile(r'\s*(?:["“](?P<label>[^"”]*)["”]|\[(?P<unit>[^\]]*)\]|\{(?P<range>[^}]*)\})')
_BEFORE_COMMENT = re.compile(r'(?:[^#"]|"[^"]*"|")*')
_HOW = "Write a flow (S -> I : beta*S*I), an equation (x' = y) or a definition (beta = 0.5)."


def lines_of(text: str) -> list[Piece]:
    """The lines that say something, without their comments."""
    if len(text) > LONGEST_TEXT:
        raise ModelError(f"The text has {len(text):,} characters; a model may have {LONGEST_TEXT:,}.")
    lines = re.split(r"\r\n|[\n\r\u2028\u2029]", text.removeprefix("\ufeff"))
    ends = [match.end() if (match := _BEFORE_COMMENT.match(line)) else 0 for line in lines]
    pieces = (Piece(line, n)[:end] for n, (line, end) in enumerate(zip(lines, ends, strict=True), 1))
    return [piece for piece in pieces if respell(piece.text).strip()]


def read_directive(line: Piece) -> Directive | None:
    match = _DIRECTIVE.match(line.text)
    if match is None:
        return None
    subject = match[2] or ""
    if match[1] != "preset" and re.search("->|=", respell(subject)):
        return None
    return Directive(line, match[1], subject, line[match.end() :])


def read_statement(line: Piece) -> Statement:
    if directive := read_directive(line):
        return directive
    code, description = split_description(line)
    if arrow := re.search("->", code.text):
        return _transfer(line, code, arrow.start(), description.label)
    equals = re.search("(?<![<>=!])=(?!=)", code.text)
    if equals is None:
        raise line.error(f"This line is not a statement. {_HOW}")
    left, formula = code[: equals.start()], parse_formula(code[equals.end() :])
    if is_name(left.text):
        return Definition(line, _own(left.text, left), formula, description)
    if match := _INITIAL.fullmatch(left.text):
        return Definition(line, initial_name(_own(match[1], left)), formula, description)
    if match := _DERIVATIVE.fullmatch(left.text):
        return Equation(line, _own(match[1] or match[2], left), formula, description, discrete=False)
    if match := _NEXT_VALUE.fullmatch(left.text):
        return Equation(line, _own(match[1], left), formula, description, discrete=True)
    if "''" in left.text:
        raise left.error("Only first derivatives can be written. For x'' = f, write x' = v and v' = f.")
    if not re.search("[-+*]", left.text) or "(t" in left.text.replace(" ", ""):
        raise left.error(f"{left.text or 'Nothing'} cannot be given a value. {_HOW}")
    return Total(line, Relation(parse_formula(left), formula, code.text))


def split_description(piece: Piece) -> tuple[Piece, Description]:
    """Part a statement from the "label", [unit] and {range} after it, and respell the statement."""
    first = re.search(r'["“\[{]', piece.text)
    at = first.start() if first else len(piece.text)
    code = Piece(respell(piece.text[:at]), piece.line, piece.column)[:]
    notes: dict[str, Piece] = {}
    while at < len(piece.text):
        note = _NOTE.match(piece.text, at)
        if note is None or note.lastgroup is None or code.text.endswith(tuple("+-*/^(=")):
            raise piece[at:].error(
                'Formulas take round brackets only. After one may come a "label", a [unit] and a {0 .. 1} range.'
            )
        notes[note.lastgroup] = piece[note.start(note.lastgroup) : note.end(note.lastgroup)]
        at = note.end()
    label, unit = (notes[key].text if key in notes else "" for key in ("label", "unit"))
    label, _, period = (part.strip() for part in label.partition(" | "))
    return code, Description(label, unit, read_range(notes["range"]) if "range" in notes else Range(), period)


def read_range(piece: Piece) -> Range:
    word = re.search(r"(?:^|\s)(log|whole)$", piece.text)
    ends, kind = (piece[: word.start()], word[1]) if word else (piece, "")
    if kind and not ends.text:
        return Range(log=kind == "log", whole=kind == "whole")
    if ".." not in ends.text:
        raise piece.error("A range is written {0 .. 1}, or {0.01 .. 10 log}.")
    dots = ends.text.index("..")
    return Range(parse_formula(ends[:dots]), parse_formula(ends[dots + 2 :]), kind == "log", kind == "whole")


def _transfer(line: Piece, code: Piece, arrow: int, label: str) -> Transfer:
    colon = code.text.find(":", arrow)
    if colon < 0:
        raise line.error("A flow needs its rate after a colon: S -> I : beta*S*I.")
    source, target = code[:arrow], code[arrow + 2 : colon]
    for end in (source, target):
        if end.text and not is_name(_own(end.text, end)):
            raise end.error(f"Each side of -> is one compartment or empty, not {end.text}.")
    if source.text == target.text:
        raise code[:colon].error("A flow must lead from one place to another.")
    return Transfer(line, Flow(source.text, target.text, parse_formula(code[colon + 1 :]), label))


def _own(name: str, where: Piece) -> str:
    if name in ("t", "pi"):
        meaning = "time" if name == "t" else "3.14159..."
        raise where.error(f"{name} is taken: it means {meaning}. Choose another name.")
    return name
