"""Each command: call the API, print the result, return the exit status."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from epigui import _api


def window(arguments: Namespace) -> int:
    from epigui.ui.launch import launch

    values = _values(arguments)
    return launch(lambda: _api.prepare(arguments.model or "sir", **values), arguments.model or "")


def models(arguments: Namespace) -> int:
    titles = _api.models()
    for name, title in titles.items():
        print(f"{name:{max(map(len, titles))}}  {title}")
    return 0


def simulate(arguments: Namespace) -> int:
    from epigui.figures.table import as_csv

    run = _api.simulate(arguments.model, **_values(arguments), until=arguments.until, at=arguments.at)
    sys.stdout.write(as_csv(["t", *run.states], zip(run.t, *run.states.values(), strict=True)))
    _tell([*run.notes, run.stopped])
    return 1 if run.stopped else 0


def analyze(arguments: Namespace) -> int:
    from epigui.cli.report import readable

    ranges = dict(arguments.range)
    result = _api.analyze(
        arguments.model, **_values(arguments), ranges=ranges, nullclines=arguments.nullclines, cycles=arguments.cycles
    )
    print(json.dumps(result, allow_nan=False, ensure_ascii=False) if arguments.json else readable(result))
    return 0


def export(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in ("until", "view", "size", "dpi", "caption", "fill")}
    figure = _api.export(
        arguments.model, arguments.output, **_values(arguments), ranges=dict(arguments.range), **options
    )
    _tell([*figure.notes, figure.stopped])
    return 1 if figure.stopped else 0


def _values(arguments: Namespace) -> dict[str, Any]:
    return {"parameters": dict(arguments.set), "initial": dict(arguments.init), "preset": arguments.preset}


def _tell(messages: Iterable[str | None]) -> None:
    for message in filter(None, messages):
        print(f"epigui: {message}", file=sys.stderr)
