"""JSON to checked values, and frozen records to JSON and back."""

import math
import re
from dataclasses import fields, is_dataclass
from functools import lru_cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from epigui.language.errors import InputError
from epigui.language.model import Pairs
from epigui.results.records import LAST_DAY, Records
from epigui.workspace.state import Limits


class Fields:
    """One JSON object. Each getter checks the type, and names the field that is wrong."""

    def __init__(self, content: Any, path: str = "") -> None:
        if not isinstance(content, dict):
            raise InputError(f"{path.rstrip('.')} should be an object.")
        self._content, self._path = content, path

    def require(self, key: str, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"{self._path}{key} should be {what}.")

    def get(self, key: str, kind: type, what: str) -> Any:
        self.require(key, isinstance(self._content.get(key), kind), what)
        return self._content[key]

    def supply(self, **missing: Any) -> None:
        self._content |= missing | self._content

    def is_null(self, key: str) -> bool:
        return self._content.get(key, 0) is None

    def part(self, key: str) -> "Fields":
        return Fields(self._content.get(key), f"{self._path}{key}.")

    def parts(self, key: str) -> list["Fields"]:
        return [Fields(each, f"{self._path}{key}[{i}].") for i, each in enumerate(self.get(key, list, "a list"))]

    def flag(self, key: str) -> bool:
        return bool(self.get(key, bool, "true or false"))

    def text(self, key: str) -> str:
        return _printable(self.get(key, str, "text"))

    def texts(self, key: str) -> tuple[str, ...]:
        found = self.get(key, list, "a list of texts")
        self.require(key, all(isinstance(each, str) for each in found), "a list of texts")
        return tuple(map(_printable, found))

    def number(self, key: str, above: float = -math.inf) -> float:
        value: Any = self._content.get(key)
        self.require(key, _is_number(value) and value > above, "a number" + f" above {above:g}" * math.isfinite(above))
        return float(self._content[key])

    def whole(self, key: str, least: int) -> int:
        self.require(key, not self.number(key, least - 1) % 1, "a whole number")
        return int(self.number(key))

    def pairs(self, key: str) -> Pairs:
        inner = self.part(key)
        return tuple((name, inner.number(name)) for name in inner._content)

    def limits(self, key: str, log: bool) -> Limits | None:
        if self.is_null(key):
            return None
        ends = self.get(key, list, "two rising numbers")
        are_numbers = len(ends) == 2 and all(map(_is_number, ends))
        self.require(
            key, are_numbers and 1e-300 < ends[1] - ends[0] < 1e300 and (ends[0] > 0 or not log), "two rising numbers"
        )
        return float(ends[0]), float(ends[1])

    def record(self, key: str, kind: Any) -> Any:
        """A value of this annotated type, as `plain` wrote it."""
        origin, inner = get_origin(kind), get_args(kind)
        if origin is UnionType:
            return None if self.is_null(key) else self.record(key, inner[0])
        if origin is tuple:
            items = self.get(key, list, "a list")
            kinds = [inner[0]] * len(items) if inner[-1] is ... else inner
            self.require(key, len(kinds) == len(items), f"a list of {len(kinds)}")
            listed = Fields({f"{key}[{index}]": item for index, item in enumerate(items)}, self._path)
            return tuple(listed.record(f"{key}[{index}]", each) for index, each in enumerate(kinds))
        if kind is Records:
            return self.part(key).records()
        if isinstance(kind, type) and is_dataclass(kind):
            return kind(**{name: self.part(key).record(name, hint) for name, hint in get_type_hints(kind).items()})
        return self.whole(key, 0) if kind is int else {bool: self.flag, str: self.text, float: self.number}[kind](key)

    def records(self) -> Records:
        try:
            times, values, lengths = np.array([self.text(key).split() for key in ("times", "values", "lengths")], float)
        except ValueError:
            raise InputError(f"{self._path}times, values and lengths should be equally many numbers.") from None
        is_sound = len(times) and (abs(np.array([times, values, lengths])) < 1e300).all() and (lengths > 0).all()
        are_days = not self.flag("dated") or ((times >= 1) & (times <= LAST_DAY)).all()
        self.require("times", bool(is_sound and are_days and (np.diff(times) > 0).all()), "rising, with finite values")
        return Records(times, values, lengths, self.flag("dated"), self.text("unit"))


def plain(value: Any) -> Any:
    """The names of a record's fields are part of the file format."""
    if isinstance(value, Records):
        return _records(value)
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


@lru_cache(maxsize=16)
def _records(records: Records) -> dict[str, Any]:
    """A column is one text, written once: a list of 100,000 numbers would stall every recovery copy."""
    columns = {key: getattr(records, key).tolist() for key in ("times", "values", "lengths")}
    texts = {key: f"{' '.join(map(repr, column))} ".replace(".0 ", " ").strip() for key, column in columns.items()}
    return {"dated": records.dated, "unit": records.unit, **texts}


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= 1.7e308


def _printable(text: str) -> str:
    return re.sub("[\ud800-\udfff]", "\ufffd", text)
