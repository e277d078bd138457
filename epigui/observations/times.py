"""One or more columns to times: dates in any spelling, weeks, or plain numbers."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from epigui.language.errors import InputError
from epigui.observations.cells import DateParts, counted, date_parts, folded, is_number, month_number, week_parts
from epigui.observations.choices import Doubt, Reading
from epigui.observations.dates import BadDate, read_dates, read_weeks
from epigui.observations.numbers import read_numbers
from epigui.observations.table import Table
from epigui.results import Array

_PARTS = {
    "week": r"week|woche|semaine|semana|\bwk\b|\bkw\b|週|周",
    "year": r"year|\byr\b|jahr|année|año|\bano\b|anno|^yyyy$|^y$|年",
    "month": r"month|monat|mois|\bmes\b|mese|^mm?$|^mon$|月",
    "day": r"day|\btag\b|jour|d[ií]a\b|giorno|^dd?$|日",
}
DATE_WORDS = r"date|datum|fecha|\bdata\b|\bdato\b|timestamp"
_SPREADSHEET_ZERO = date(1899, 12, 30).toordinal()


@dataclass(frozen=True, eq=False)
class Times:
    values: Array
    dated: bool
    unit: str = ""
    are_week_labels: bool = False
    """Numbers such as 201840, of which 201901 follows 201852."""


def part_named(name: str) -> str:
    return next((part for part, words in _PARTS.items() if re.search(words, folded(name))), "")


def read_times(table: Table, rows: list[int], reading: Reading, notes: list[str]) -> Times:
    columns = [[column[row] for row in rows] for column in map(table.column, reading.time)]
    lines = [table.lines[row] for row in rows]
    try:
        if len(columns) == 1:
            return _from_one(table, columns[0], lines, reading, notes)
        return Times(_from_several(table, columns, reading, notes), True)
    except BadDate as bad:
        text = " ".join(column[bad.args[0]] for column in columns)[:40]
        where = f"Line {lines[bad.args[0]]}: {text!r}, under {', '.join(reading.time)},"
        raise InputError(
            f"{where} is not a time that fits the others{f' in {reading.year}' * bool(reading.year)}."
        ) from None


def _from_one(table: Table, cells: list[str], lines: list[int], reading: Reading, notes: list[str]) -> Times:
    (name,), distinct = reading.time, list(dict.fromkeys(cells))
    hints = folded(" ".join(table.names))
    if week_parts(cells[0]):
        is_iso_form = bool(re.fullmatch(r"\d{4}-?W\d\d", cells[0])) and not re.search("mmwr|cdc|epi ?week", hints)
        weeks = [week_parts(cell) or (0, 0) for cell in cells]
        return Times(read_weeks(weeks, reading.weeks, "iso" if is_iso_form else hints, notes), True)
    if (reading.weeks or part_named(name) == "week") and all(re.fullmatch(r"\d\d?[-/]\d{4}", c) for c in distinct):
        return Times(read_weeks([(int(c[-4:]), int(c[:-5])) for c in cells], reading.weeks, hints, notes), True)
    if all(re.fullmatch(r"[12]\d{3}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", cell) for cell in distinct):
        return Times(_as_dates([f"{c[:4]}-{c[4:6]}-{c[6:]}" for c in cells], reading, notes), True)
    mark = "[-/.]?" if part_named(name) in ("week", "month") else "[-/]?"
    if all(re.fullmatch(rf"(1[89]|20)\d\d{mark}(0[1-9]|[1-4]\d|5[0-3])", cell) for cell in distinct):
        weeks = [(int(cell[:4]), int(cell[-2:])) for cell in cells]
        is_weekly = max(week for _, week in weeks) > 12 or part_named(name) == "week" or bool(reading.weeks)
        if is_weekly and (reading.weeks or not cells[0].isdecimal()):
            return Times(read_weeks(weeks, reading.weeks, hints, notes), True)
        if is_weekly:
            return Times(np.array([100.0 * year + week for year, week in weeks]), False, are_week_labels=True)
        if part_named(name) == "month" or weeks[0][0] != weeks[-1][0]:
            return Times(_as_dates([f"{year}-{month}" for year, month in weeks], reading, notes), True)
    if all(re.fullmatch(r"[0-3]\d[0-3]\d(19|20)\d\d", cell) for cell in distinct):
        return Times(_as_dates([f"{c[:2]}/{c[2:4]}/{c[4:]}" for c in cells], reading, notes), True)
    is_meant_as_date = (
        reading.year
        or reading.dates
        or re.search(DATE_WORDS, folded(name))
        or any(re.match(r"0\d", c) for c in distinct)
    )
    if (
        all(re.fullmatch(r"(0?[1-9]|1[0-2])\.(1[89]|20)\d\d", cell) for cell in distinct)
        and len({c[-4:] for c in distinct}) <= len(distinct) / 2
    ):
        return Times(_as_dates([cell.replace(".", "/") for cell in cells], reading, notes), True)
    if is_meant_as_date and all(re.fullmatch(r"[0-3]?\d\.[01]?\d", cell) for cell in distinct):
        return Times(_as_dates([f"{cell}." for cell in cells], reading, notes), True)
    if date_parts(cells[0]) or not (is_number(cells[0]) or counted(cells[0])):
        return Times(_as_dates(cells, reading, notes), True)

    numbers = read_numbers(table, name, [counted(cell) or cell for cell in cells], lines, reading.decimal)
    if re.search(DATE_WORDS, folded(name)):
        for low, high, per_day, zero, kind in (
            (5e3, 8e4, 1, _SPREADSHEET_ZERO, "a spreadsheet's day numbers"),
            (1e8, 5e9, 86400, date(1970, 1, 1).toordinal(), "seconds since 1970"),
            (1e11, 5e12, 86400e3, date(1970, 1, 1).toordinal(), "milliseconds since 1970"),
        ):
            if low < numbers.min() and numbers.max() < high:
                notes.append(f"The numbers under {name} are read as {kind}.")
                return Times(numbers / per_day + zero, True)
    unit = part_named(name)
    year = {"week": 53, "month": 12}.get(unit, 0)
    turns = np.cumsum(np.append(0, np.diff(numbers) <= 1 - year + 2 * (unit == "week")))
    wraps = year and turns.any() and numbers.max() <= year and not (numbers % 1).any() and numbers[0] > numbers.min()
    if wraps and not reading.year:
        raise Doubt(f"The {unit}s start again at New Year. In which year do they begin?", "--year YYYY", {})
    if year and reading.year:
        pairs = list(zip((turns + reading.year).tolist(), map(int, numbers), strict=True))
        if unit == "week":
            return Times(read_weeks(pairs, reading.weeks, hints, notes), True)
        return Times(_as_dates([f"{each}-{month}" for each, month in pairs], reading, notes), True)
    return Times(numbers, False, part_named(name))


def _as_dates(cells: list[str], reading: Reading, notes: list[str]) -> Array:
    known = {cell: date_parts(cell) for cell in dict.fromkeys(cells)}
    parts: list[DateParts] = []
    for index, cell in enumerate(cells):
        if (found := known[cell]) is None:
            raise BadDate(index)
        parts.append(found)
    return read_dates(parts, cells[0], reading, notes)


def _from_several(table: Table, columns: list[list[str]], reading: Reading, notes: list[str]) -> Array:
    """By their headings or, failing that, as year and week, or year, month and day."""
    if date_parts(columns[0][0]):  # a date, and a time of day
        return _as_dates([" ".join(cells) for cells in zip(*columns, strict=True)], reading, notes)
    parts = [part_named(name) for name in reading.time]
    if "" in parts or len(set(parts)) < len(parts):
        parts = ["year", "week"] if len(columns) == 2 else ["year", "month", "day"]
    if sorted(parts) not in (["week", "year"], ["month", "year"], ["day", "month"], ["day", "month", "year"]) or len(
        parts
    ) != len(columns):
        raise InputError("Several time columns must be year and week, year and month, or year, month and day.")
    numbers = {
        part: [_whole(cell, i) for i, cell in enumerate(cells)] for part, cells in zip(parts, columns, strict=True)
    }
    if "week" in numbers:
        weeks = list(zip(numbers["year"], numbers["week"], strict=True))
        return read_weeks(weeks, reading.weeks, folded(" ".join(table.names)), notes)
    count = len(columns[0])
    texts = zip(numbers.get("day", [1] * count), numbers["month"], numbers.get("year", [-1] * count), strict=True)
    dates = [
        DateParts((str(day), *([f"{year:02}"] if year >= 0 else [])), month or 13, 0.0) for day, month, year in texts
    ]
    return read_dates(dates, " ".join(column[0] for column in columns), reading, notes)


def _whole(cell: str, index: int) -> int:
    text = counted(cell) or re.sub(r"[.,]0+$|[, .'](?=\d{3}$)", "", cell)
    if not (text.isdecimal() and len(text) <= 4) and not month_number(text):
        raise BadDate(index)
    return month_number(text) or int(text)
