"""The public functions. They import late, so that `import epigui` is quick and loads neither Qt nor scipy."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epigui.language.errors import InputError

if TYPE_CHECKING:
    from epigui.results import Array
    from epigui.workspace.state import Scene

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


@dataclass(frozen=True)
class Exported:
    stopped: str | None
    """Why a trajectory in the figure ended early, if one did."""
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
    scenario = prepare(model, parameters, initial, preset, until).workspace.scenario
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
    cycles: bool = False,
) -> dict[str, Any]:
    """R0, equilibria and their stability: what `epigui analyze --json` prints."""
    from epigui.analysis.report import report

    return report(prepare(model, parameters, initial, preset).workspace, ranges or {}, nullclines, cycles)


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
) -> Exported:
    """Write a figure, `size` in centimetres; the suffix picks the format."""
    from epigui.analysis.report import with_ranges
    from epigui.dynamics.system import keep_going
    from epigui.figures.page import USUAL_SIZES, Page
    from epigui.worker.tasks import Tasks
    from epigui.workspace.edits import add_seeds
    from epigui.workspace.files import write_whole

    path = Path(path)
    page = Page(path.suffix[1:].lower(), view, size or USUAL_SIZES.get(view, (0, 0)), dpi, caption)
    scene, tasks = prepare(model, parameters, initial, preset, until), Tasks()
    scene = replace(scene, workspace=with_ranges(scene.workspace, ranges or {}))
    if fill:
        scene = replace(scene, workspace=add_seeds(scene.workspace, tasks.fill(keep_going, scene), filling=True))
    write_whole(path, tasks.figure(keep_going, scene, page))
    portrait = tasks.analyst.portrait(scene)
    notes = (*scene.workspace.scenario.model.notes, *portrait.notes, *(run.note for run in portrait.trajectories))
    return Exported(next((run.stop for run in portrait.trajectories if run.stop), None), tuple(filter(None, notes)))


def prepare(
    model: Source, parameters: Values, initial: Values, preset: str | None, until: float | None = None
) -> Scene:
    from epigui.workspace import edits
    from epigui.workspace.files import open_scene

    scene = open_scene(os.fspath(model), preset or "")
    workspace = scene.workspace
    if workspace.scenario.r0 is not None and parameters and "R0" not in parameters:
        from epigui.dynamics.reproduction import transmission

        if parameters.keys() & set(transmission(workspace.scenario.model)):  # it outranks a preset's or a held R0
            workspace = edits.with_scenario(workspace, r0=None, hold_r0=False)
    workspace = edits.set_initial(edits.set_values(workspace, _numbers(parameters)), _numbers(initial))
    if until is not None and not 0 < until < math.inf:
        raise InputError(f"The run must end at a time above 0, not at {until:g}.")
    return replace(scene, workspace=workspace if until is None else edits.with_scenario(workspace, span=float(until)))


def _numbers(values: Values) -> dict[str, float]:
    for name, value in (values or {}).items():
        if not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value}.")
    return {name: float(value) for name, value in (values or {}).items()}
