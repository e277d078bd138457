"""Edits that keep something to compare with: pins, families, random runs and the user's own labels."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from epigui.language.errors import InputError
from epigui.language.expression import initial_name
from epigui.results.portrait import Portrait
from epigui.results.scale import Scale
from epigui.workspace.edits import MOST_PINS, open_model, set_values, with_series
from epigui.workspace.individuals import counts_people
from epigui.workspace.overlaying import carry_data
from epigui.workspace.sliders import parameter_scale
from epigui.workspace.state import Caption, Pin, Workspace
from epigui.workspace.whatif import Family

_MOST_PINNED_SEEDS = 60


def carried(old: Workspace, new: Workspace) -> Workspace:
    """Pins and data stay when the model changes: comparing models is what they are for. An example keeps its own."""
    return new if old.lesson else carry_data(old, replace(new, pins=old.pins))


def add_pin(workspace: Workspace, selected: int | None) -> Workspace:
    if not workspace.scenario.seeds:
        raise InputError("There is no trajectory to pin. Click the phase plane to start one.")
    if len(workspace.pins) >= MOST_PINS:
        raise InputError(f"There can be {MOST_PINS} pins at most. Remove one first.")
    seeds = sorted(workspace.scenario.seeds, key=lambda seed: seed.id != selected)[:_MOST_PINNED_SEEDS]
    return replace(workspace, pins=(*workspace.pins, Pin("", replace(workspace.scenario, seeds=tuple(seeds)))))


def with_pin(workspace: Workspace, index: int, pin: Pin | None) -> Workspace:
    return replace(workspace, pins=(*workspace.pins[:index], *filter(None, [pin]), *workspace.pins[index + 1 :]))


def with_caption(workspace: Workspace, index: int, caption: Caption) -> Workspace:
    """Replace or add the label at this place. Without text it is removed."""
    kept = [caption] if caption.text else []
    return replace(workspace, captions=(*workspace.captions[:index], *kept, *workspace.captions[index + 1 :]))


def with_one_curve(workspace: Workspace) -> Workspace:
    """Among a family or random runs, the other compartments are clutter, unless the user chose them."""
    scenario, quantity = workspace.scenario, workspace.plane.y.quantity
    shown = workspace.series.quantities
    is_usual = shown == open_model(scenario.text, scenario.source, scenario.preset).series.quantities
    return (
        with_series(workspace, quantities=(quantity,))
        if is_usual and quantity in shown and not scenario.setup.series
        else workspace
    )


def usual_family(workspace: Workspace, portrait: Portrait, name: str) -> Family:
    """A few round values on either side of the present one."""
    model = workspace.scenario.model
    if name == "R0":
        now = portrait.values.get(name) or portrait.reproduction.basic or 1.0
        return Family(
            name, (1.25, 1.5, 2.0, 4.0, 8.0) if now < 8 else tuple(float(round(now * k)) for k in (0.25, 0.5, 1.5, 2))
        )
    scale, now = parameter_scale(workspace.scenario, name), portrait.values[name]
    if model.describe(name).range.whole:
        values = np.round(np.geomspace(max(scale.low, 1), max(scale.high, 2), 5))
    elif now > 0 and (scale.log or model.describe(name).unit != "fraction") and scale.low >= 0:
        values = now * np.array([0.5, 0.75, 1.5, 2])
    else:
        values = Scale(scale.low, scale.high).value(np.linspace(0, 0.8, 5))
    return Family(name, tuple(dict.fromkeys(float(f"{value:.2g}") for value in values)))


def with_population(workspace: Workspace, people: float) -> Workspace:
    """A model that has a parameter for its head count gets it set, so that there is one size throughout."""
    scenario, model = workspace.scenario, workspace.scenario.model
    known = model.constants(dict(scenario.values), dict(scenario.initial))
    start = [known[initial_name(name)] for name in model.variables]
    for name in model.parameters if counts_people(model, start) else ():
        with suppress(InputError):
            resized = model.constants({**dict(scenario.values), name: people}, dict(scenario.initial))
            counts = [resized[initial_name(each)] for each in model.variables]
            if math.isclose(known[name], sum(start)) and math.isclose(sum(counts), people) and min(counts) >= 0:
                return replace(set_values(workspace, {name: people}), chance=replace(workspace.chance, population=0.0))
    return replace(workspace, chance=replace(workspace.chance, population=people))
