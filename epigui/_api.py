"""The public functions. They import late, so that `import epigui` is quick and loads neither Qt nor scipy."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epigui.language.errors import InputError

if TYPE_CHECKING:
    from epigui.results import Array
    from epigui.workspace.state import Workspace

Source = str | os.PathLike[str]
Values = Mapping[str, float] | None
Ranges = Mapping[str, tuple[float, float]] | None


@dataclass(frozen=True, eq=False)
class Simulation:
    """One run. `states` has an array for each variable, as long as `t`."""

    t: Array
    states: dict[str, Array]
    stopped: str | None
    """Why the run ended early, if it did."""
    notes: tuple[str, ...]


def models() -> dict[str, str]:
    """The title of each built-in model, by its id."""
    from epigui.language.catalogue import catalogue

    return {entry.id: entry.title for entry in catalogue().values()}


def simulate(
    model: Source,
    *,
    parameters: Values = None,
    initial: Values = None,
    preset: str | None = None,
    until: float | None = None,
    at: Sequence[float] | None = None,
) -> Simulation:
    """Run a built-in model or a file from its start: `until` a time, or for the states `at` given times."""
    from epigui.analysis import simulation

    if until is not None and at is not None:
        raise InputError("Give either until or at, not both.")
    scenario = prepare(model, parameters, initial, preset, until).scenario
    orbit, notes = simulation.simulate(scenario, at)
    states = dict(zip(scenario.model.reported, orbit.states, strict=True))
    return Simulation(orbit.times, states, orbit.stop or None, tuple(notes))


def analyze(
    model: Source,
    *,
    parameters: Values = None,
    initial: Values = None,
    preset: str | None = None,
    ranges: Ranges = None,
    nullclines: bool = False,
) -> dict[str, Any]:
    """R0, equilibria and their stability: what `epigui analyze --json` prints."""
    from epigui.analysis.report import report

    return report(prepare(model, parameters, initial, preset), ranges or {}, nullclines)


def export(
    model: Source,
    path: Source,
    *,
    parameters: Values = None,
    initial: Values = None,
    preset: str | None = None,
    until: float | None = None,
    ranges: Ranges = None,
    view: str = "both",
    size: tuple[float, float] | None = None,
    dpi: float = 300,
    caption: bool = False,
    fill: bool = False,
) -> list[str]:
    """Write a figure, `size` in centimetres; the suffix picks the format. Returns why any run stopped early."""
    from epigui.analysis.report import with_ranges
    from epigui.dynamics.system import keep_going
    from epigui.figures.page import USUAL_SIZES, Page
    from epigui.worker.tasks import Tasks
    from epigui.workspace.edits import add_seeds
    from epigui.workspace.files import write_whole
    from epigui.workspace.state import Scene

    path = Path(path)
    page = Page(path.suffix[1:].lower(), view, size or USUAL_SIZES.get(view, (0, 0)), dpi, caption)
    workspace, tasks = with_ranges(prepare(model, parameters, initial, preset, until), ranges or {}), Tasks()
    if fill:
        workspace = add_seeds(workspace, tasks.fill(keep_going, Scene.opening(workspace)), filling=True)
    scene = Scene.opening(workspace)
    write_whole(path, tasks.figure(keep_going, scene, page))
    return [run.stop for run in tasks.analyst.portrait(scene).trajectories if run.stop]


def prepare(
    model: Source, parameters: Values, initial: Values, preset: str | None, until: float | None = None
) -> Workspace:
    from epigui.workspace import edits
    from epigui.workspace.files import open_source

    workspace = open_source(os.fspath(model), preset or "")
    workspace = edits.set_initial(edits.set_values(workspace, _numbers(parameters)), _numbers(initial))
    if until is None:
        return workspace
    if not 0 < until < math.inf:
        raise InputError(f"The run must end at a time above 0, not at {until:g}.")
    return edits.with_scenario(workspace, span=float(until))


def _numbers(values: Values) -> dict[str, float]:
    for name, value in (values or {}).items():
        if not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value}.")
    return {name: float(value) for name, value in (values or {}).items()}
