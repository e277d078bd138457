"""Dates and weeks to day numbers. The order of day and month is decided for the column as a whole."""

import re
from contextlib import suppress
from datetime import date
from itertools import pairwise

import numpy as np

from epigui.language.errors import InputError
from epigui.observations.cells import DateParts
from epigui.observations.choices import DATE_ORDERS, WEEK_SYSTEMS, Doubt, Reading
from epigui.results import Array

_LEAP_YEAR = 2000


class BadDate(Exception):
    """The argument is its place in the column."""


def read_dates(parts: list[DateParts], example: str, reading: Reading, notes: list[str]) -> Array:
    distinct = list(dict.fromkeys(parts))
    is_short = all(each.month and len(each.numbers) == 1 and len(each.numbers[0]) == 2 for each in distinct)
    if (
        is_short
        and example[0].isalpha()
        and len(distinct) > 2
        and all(a.month != b.month for a, b in pairwise(distinct))
    ):
        parts = [
            each._replace(numbers=("1", *each.numbers)) for each in parts
        ]  # Jan-20, Feb-20: the number is the year
    orders = [reading.dates] if reading.dates else ["dmy"] if re.match(r"\d\d?\.\d\d?\.", example) else [*DATE_ORDERS]
    readings: dict[str, list[tuple[int, int, int]]] = {}
    failures = []
    for order in orders:
        try:
            found = [_fields(each, order, index) for index, each in enumerate(parts)]
        except BadDate as bad:
            failures.append(bad.args[0])
        else:
            readings |= {} if found in readings.values() else {order: found}
    if not readings:
        raise BadDate(max(failures))
    if len(readings) > 1:  # a reading in which the year changes with nearly every row is none
        restless = {
            order for order, found in readings.items() if len({y for y, _, _ in found}) > max(len(found) / 2, 2)
        }
        readings = readings if restless == readings.keys() else {o: f for o, f in readings.items() if o not in restless}
    if "ymd" in readings and len(readings) > 1 and "-" not in example:
        del readings["ymd"]
    if len(readings) > 1:
        ways = " or the ".join(DATE_ORDERS[order] for order in readings)
        answers = {DATE_ORDERS[order].capitalize(): {"dates": order} for order in readings}
        flags = " or ".join(f"--dates {order}" for order in readings)
        raise Doubt(f"Do dates such as {example} have the {ways}?", flags, answers)
    (fields,) = readings.values()
    days = []
    for index, (year, month, day) in enumerate(_with_years(fields, example, reading.year, notes)):
        try:
            days.append(date(year, month, day).toordinal())
        except ValueError:
            raise BadDate(index) from None
    # The hour at which a daily report was made says nothing.
    is_daily = len(set(days)) > 0.9 * len(set(parts))
    return np.asarray(np.array(days, float) + (0 if is_daily else np.array([each.clock for each in parts])))


def _fields(parts: DateParts, order: str, index: int) -> tuple[int, int, int]:
    """Year, month and day. The year is -1 if there is none."""
    texts, month = list(parts.numbers), parts.month
    long = [text for text in texts if len(text) == 4]
    if long:
        order = "ymd" if texts[0] == long[0] else order.replace("ymd", "dmy")
        year = int(texts.pop(texts.index(long[0])))
    else:
        year = int(texts.pop(0 if order == "ymd" and not month else -1)) if len(texts) + bool(month) == 3 else -1
    numbers = [*map(int, texts), *([1] if len(texts) + bool(month) == 1 else [])]
    is_day_first = order == "dmy" and len(texts) == 2
    month, day = (month, numbers[0]) if month else numbers[::-1] if is_day_first else numbers
    try:
        date(year if year > 99 else _LEAP_YEAR, month, day)
    except ValueError:
        raise BadDate(index) from None
    return year, month, day


def _with_years(
    fields: list[tuple[int, int, int]], example: str, first: int, notes: list[str]
) -> list[tuple[int, int, int]]:
    if all(year > 99 for year, _, _ in fields):
        return fields
    if any(year < 0 for year, _, _ in fields):
        if not first:
            raise Doubt(f"Dates such as {example} have no year. In which year do they begin?", "--year YYYY", {})
        distinct = list(dict.fromkeys(fields))
        has_groups = fields[: len(distinct)] == distinct and fields.count(fields[0]) > 1 and len(distinct) < 360
        places = [31 * month + day for _, month, day in (distinct if has_groups else fields)]
        turns = np.cumsum([0, *(round((a - b) / 372) for a, b in pairwise(places))])
        years = (turns - turns.min() + first).tolist()
        years = [years[distinct.index(each)] for each in fields] if has_groups else years
        return [(year, month, day) for year, (_, month, day) in zip(years, fields, strict=True)]
    earliest = first or date.today().year - 97
    full = [(y if y > 99 else earliest + (y - earliest) % 100, month, day) for y, month, day in fields]
    if not first:
        notes.append(f"The years have two digits, and are taken to begin in {min(full)[0]}.")
    return full


def read_weeks(weeks: list[tuple[int, int]], system: str, hints: str, notes: list[str]) -> Array:
    """The day on which each week begins. The two systems have a 53rd week in different years, which may settle it."""
    starts: dict[str, list[int]] = {}
    failure = 0
    for name in [system] if system else WEEK_SYSTEMS:
        try:
            starts[name] = [_week_start(*week, name, index) for index, week in enumerate(weeks)]
        except BadDate as bad:
            failure = max(failure, bad.args[0])
    if not starts:
        raise BadDate(failure)
    named = [
        n for n, words in (("iso", r"\biso|kw\b"), ("cdc", r"mmwr|cdc|epi ?week|\bili")) if re.search(words, hints)
    ]
    gaps = {name: int((np.diff(np.unique(days)) != 7).sum()) for name, days in starts.items()}
    fitting = [name for name in starts if gaps[name] == min(gaps.values())]
    chosen = [name for name in named if name in starts] if len(named) == 1 and named[0] in starts else fitting
    if len(chosen) != 1:
        raise week_doubt()
    if not system:
        notes.append(f"The weeks are {WEEK_SYSTEMS[chosen[0]]}. Each stands at its first day.")
    return np.array(starts[chosen[0]], float)


def week_doubt() -> Doubt:
    answers = {text: {"weeks": name} for name, text in WEEK_SYSTEMS.items()}
    return Doubt("Are the weeks ISO weeks or CDC (MMWR) weeks?", "--weeks iso or --weeks cdc", answers)


def _week_start(year: int, week: int, system: str, index: int) -> int:
    def first_of(year: int) -> int:
        """In both systems, week 1 is the one that holds 4 January."""
        fourth = date(year, 1, 4)
        return fourth.toordinal() - (fourth.weekday() + (system == "cdc")) % 7

    with suppress(ValueError):
        if week >= 1 and (start := first_of(year) + 7 * (week - 1)) < first_of(year + 1):
            return start
    raise BadDate(index)


def read_date(text: str) -> float:
    """One date, as it is typed."""
    try:
        return float(date.fromisoformat(text.strip()).toordinal())
    except ValueError:
        raise InputError(f"{text.strip()!r} is not a date. Write one like 1918-09-15.") from None
