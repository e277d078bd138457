"""What we raise when the program is not at fault."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, in the modeller's words."""


class Cancelled(Exception):
    """Work that has nothing to show until it is done was told to stop."""


class ModelError(InputError):
    """A fault in model text. `line` counts from 1 (0: no one line); `start` and `end` are columns."""

    def __init__(self, problem: str, line: int = 0, start: int = 0, end: int = 0) -> None:
        super().__init__(f"line {line}: {problem}" if line else problem)
        self.problem, self.line, self.start, self.end = problem, line, start, end


@dataclass(frozen=True)
class Piece:
    """A stretch of model text that remembers where it stands, so that errors can point at it."""

    text: str
    line: int = 0
    column: int = 0

    def __getitem__(self, part: slice) -> "Piece":
        """The part, without the spaces around it."""
        text = self.text[part]
        indent = len(text) - len(text.lstrip())
        return Piece(text.strip(), self.line, self.column + (part.start or 0) + indent)

    def split(self, separator: str) -> list["Piece"]:
        """Split where the separator stands outside brackets and quotes; empty parts are dropped."""
        parts, start, depth, quoted = [], 0, 0, False
        for index, character in enumerate(self.text):
            if character == '"':
                quoted = not quoted
            elif not quoted:
                depth += (character in "([{") - (character in ")]}")
                if character == separator and depth == 0:
                    parts.append(self[start:index])
                    start = index + 1
        return [part for part in [*parts, self[start:]] if part.text]

    def error(self, problem: str) -> ModelError:
        return ModelError(problem, self.line, self.column, self.column + max(len(self.text), 1))


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(wrong.casefold(), by_folded, n=1, cutoff=0.7)
    return f" Did you mean {by_folded[near[0]]}?" if near else ""
