"""What can be said about how to read a file, and the questions that arise when it has not been."""

from dataclasses import dataclass, replace
from typing import Any

from epigui.language.errors import InputError

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
WEEK_SYSTEMS = {"iso": "ISO weeks, from Monday", "cdc": "CDC weeks, from Sunday"}
DECIMAL_MARKS = {"point": "the decimal mark is a point", "comma": "the decimal mark is a comma"}


@dataclass(frozen=True)
class Reading:
    """What is left empty is worked out from the file, if the file settles it."""

    time: tuple[str, ...] = ()
    value: str = ""
    where: tuple[tuple[str, str], ...] = ()
    sheet: str = ""
    dates: str = ""
    year: int = 0
    """Of the earliest record, where the dates have none, or only two digits."""
    weeks: str = ""
    decimal: str = ""
    sum: bool = False
    """Whether rows that share a time are added up."""
    difference: bool = False

    def __post_init__(self) -> None:
        for name, allowed in (("dates", DATE_ORDERS), ("weeks", WEEK_SYSTEMS), ("decimal", DECIMAL_MARKS)):
            if getattr(self, name) not in ("", *allowed):
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {getattr(self, name)}.")
        if not 0 <= self.year <= 9000:
            raise InputError(f"{self.year} is not a year.")

    def but(self, changes: dict[str, Any]) -> "Reading":
        """A filter is added to those on other columns."""
        where = tuple((dict(self.where) | dict(changes.get("where", ()))).items())
        return replace(replace(self, **changes), where=where)


class Doubt(InputError):
    """The file can be read in several ways. Each answer is a change to the `Reading`."""

    def __init__(self, question: str, flag: str, answers: dict[str, dict[str, Any]], *, has_likeliest: bool = False):
        """With `has_likeliest`, a preview may show the first answer, since it also shows the others."""
        super().__init__(f"{question} Settle it with {flag}.")
        self.question, self.answers, self.has_likeliest = question, answers, has_likeliest


def listing(names: list[str], most: int = 8) -> str:
    return ", ".join(name[:40] or "(blank)" for name in names[:most]) + f" and {len(names) - most} more" * (
        len(names) > most
    )
