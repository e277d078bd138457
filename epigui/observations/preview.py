"""All that a person needs to check how a file is read, and to change it."""

from dataclasses import dataclass, field, replace
from typing import Any

from epigui.language.errors import InputError
from epigui.observations.choices import Doubt, Reading
from epigui.observations.columns import numeric_columns, time_choices
from epigui.observations.series import Series, label_values, read_series, with_columns
from epigui.observations.table import read_table

_ROWS_SHOWN = 100
_COLUMNS_SHOWN = 60


@dataclass(frozen=True, eq=False)
class Preview:
    reading: Reading
    names: list[str] = field(default_factory=list)
    rows: list[tuple[str, ...]] = field(default_factory=list)
    times: list[tuple[str, ...]] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)
    series: Series | None = None
    problem: str = ""
    answers: dict[str, dict[str, Any]] | None = None
    """If the problem is a question. With none to choose from, it asks for the year."""


def preview(content: bytes, reading: Reading) -> Preview:
    found = Preview(reading)
    try:
        table = read_table(content, reading.sheet)
        rows = list(zip(*(column[:_ROWS_SHOWN] for column in table.columns[:_COLUMNS_SHOWN]), strict=True))
        found = Preview(reading, table.names[:_COLUMNS_SHOWN], rows, time_choices(table), numeric_columns(table))
        reading = with_columns(table, reading)
        found = replace(found, reading=reading, labels=label_values(table, reading))
        return replace(found, series=read_series(table, reading))
    except Doubt as doubt:
        if doubt.has_likeliest:
            return preview(content, reading.but(next(iter(doubt.answers.values()))))
        return replace(found, problem=doubt.question, answers=doubt.answers)
    except InputError as error:
        return replace(found, problem=str(error))
