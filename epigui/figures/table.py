"""Numbers as CSV, at full precision."""

import csv
import io
from collections.abc import Iterable, Sequence

from epigui.language.notation import number_text
from epigui.results.orbits import Trajectory


def as_csv(header: Sequence[str], rows: Iterable[Iterable[float]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # A spreadsheet would run a heading such as -S as a formula.
    writer.writerow(f"({name})" if name.startswith(tuple("=+-@")) else name for name in header)
    writer.writerows([number_text(float(value) + 0) if value == value else "" for value in row] for row in rows)
    return text.getvalue()


def trajectories_csv(runs: Sequence[Trajectory]) -> str:
    names = list(runs[0].columns) if runs else []
    rows = ((run.seed, *row) for run in runs for row in zip(run.times, *(run.columns[n] for n in names), strict=True))
    return as_csv(["trajectory", "t", *names], rows)
