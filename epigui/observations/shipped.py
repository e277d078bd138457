"""The series that come with the program. Each is a CSV file whose comments say what it is."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from epigui.language.catalogue import resources
from epigui.results.records import Records


@dataclass(frozen=True)
class Shipped:
    path: Path
    title: str
    credit: str
    counted: dict[str, str]
    """For each column of counts, the quantity of an SIR model that it stands for."""

    def records(self, column: str) -> Records:
        from epigui.observations.choices import Reading
        from epigui.observations.series import read_series
        from epigui.observations.table import read_table

        return read_series(read_table(self.path.read_bytes(), ""), Reading(value=column)).records


@cache
def shipped() -> dict[str, Shipped]:
    found = {}
    for path in sorted((resources() / "data").glob("*.csv"), reverse=True):
        said = dict(re.findall(r"^# (\w+): (.*)", path.read_text(encoding="utf-8"), re.MULTILINE))
        counted = dict(pair.split("=") for pair in said["counted"].split(", "))
        found[path.stem] = Shipped(path, said["title"], said["source"], counted)
    return found


def data_path(source: str) -> Path:
    return shipped()[source].path if source in shipped() and not Path(source).is_file() else Path(source)
