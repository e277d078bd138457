"""Which columns hold the times and the counts, when nobody has said."""

import re
from collections.abc import Callable

from epigui.language.errors import InputError
from epigui.observations.cells import counted, folded, is_date, is_number, is_value
from epigui.observations.choices import Doubt, listing
from epigui.observations.table import Table
from epigui.observations.times import DATE_WORDS, part_named

_TIME_WORDS = rf"^t\b|time|zeit|{DATE_WORDS}"
_COORDINATES = r"^(lat|long?|latitude|longitude)\b"
_NO_COUNTS = (
    rf"{_COORDINATES}|(\b|land)id$|^(no|nr|n°|index|row|#|column 1|unnamed.*)\W*$|code|fips|population|einwohner"
)
_DERIVED = r"avg|average|mean|%|pct|percent|rate|\bper\b|inzidenz|平均"
_COUNTS = r"cases|count|new|daily|infect|confirmed|deaths|f(ä|ae)lle|incidence|value"


def _mostly(table: Table, name: str, test: Callable[[str], object]) -> bool:
    sample = table.sample(name)
    return sum(bool(test(cell)) for cell in sample) >= 0.5 * len(sample) > 0


def numeric_columns(table: Table) -> list[str]:
    return [name for name in table.names if _mostly(table, name, is_number)]


def has_coordinates(table: Table) -> bool:
    return sum(bool(re.search(_COORDINATES, folded(name))) for name in table.names) == 2


def time_choices(table: Table) -> list[tuple[str, ...]]:
    """The likeliest first."""
    if table.was_wide:
        return [(table.names[-2],)]
    numeric = numeric_columns(table)
    dated = [name for name in table.names if _mostly(table, name, is_date)]
    dated.sort(key=lambda name: len(set(table.sample(name))) == 1)
    parts = {part_named(name): name for name in table.names[::-1] if name not in dated and len(name.split()) <= 2}
    sets = (("year", "month", "day"), ("year", "week"), ("year", "month"), ("month", "day"))
    spread = [tuple(parts[part] for part in each) for each in sets if parts.keys() >= {*each}][:1]
    named = [name for name in numeric if _names_time(name)]
    counting = [name for name in table.names if _mostly(table, name, counted)]
    return [*((name,) for name in dated), *spread, *((name,) for name in dict.fromkeys([*counting, *named, *numeric]))]


def guess_time(table: Table, value: str) -> tuple[str, ...]:
    """Empty for a lone column of counts."""
    choices = [each for each in time_choices(table) if value not in each]
    if len(table.names) == 1 and not (_names_time(table.names[0]) or _mostly(table, table.names[0], is_date)):
        return ()
    if not choices:
        raise InputError(f"No column holds dates or times. The columns are: {listing(table.names)}.")
    unread = [name for name in table.names if _names_time(name) and not _mostly(table, name, is_value)]
    if unread and not any(_mostly(table, name, is_date) or _names_time(name) for each in choices for name in each):
        example = next(iter(table.sample(unread[0])), "")[:40]
        problem = f"{example!r}, under {unread[0]}, cannot be read as a time."
        raise InputError(f"{problem} Write dates like 2020-03-15, or name another column with --time.")
    dated = [each for each in choices if _mostly(table, each[0], is_date) and len(set(table.sample(each[0]))) > 1]
    if len({tuple(table.column(name)) for name, *_ in dated}) > 1:
        question = f"Several columns hold dates: {listing([name for name, *_ in dated])}. Which is the time?"
        raise Doubt(question, "--time COLUMN", {each[0]: {"time": each} for each in dated}, has_likeliest=True)
    return choices[0]


def guess_value(table: Table, time: tuple[str, ...]) -> str:
    if table.was_wide:
        return table.names[-1]
    taken = {table.index(name) for name in time}
    names = [name for name in numeric_columns(table) if table.index(name) not in taken]
    names = names or [n for n in table.names if table.index(n) not in taken and any(map(is_number, table.sample(n)))]
    if not names:
        raise InputError(f"No column beside the time holds numbers. The columns are: {listing(table.names)}.")
    for is_unlikely in (
        lambda name: (
            re.search(_NO_COUNTS, folded(name)) or (_names_time(name) and not re.search(_COUNTS, folded(name)))
        ),
        lambda name: len(set(table.sample(name))) == 1,
        lambda name: re.search(_DERIVED, folded(name)),
    ):
        names = [name for name in names if not is_unlikely(name)] or names
    if len(names) > 1:
        names.sort(key=lambda name: not re.search(_COUNTS, folded(name)))
        question = f"Several columns hold counts: {listing(names)}. Which one?"
        raise Doubt(question, "--value COLUMN", {name: {"value": name} for name in names}, has_likeliest=True)
    return names[0]


def _names_time(name: str) -> bool:
    return bool(re.search(_TIME_WORDS, folded(name)) or (part_named(name) and len(name.split()) <= 2))
