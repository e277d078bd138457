"""The time series as layers.

Colour tells trajectories apart, as on the plane, and dashes tell quantities apart. The selected
trajectory shows every quantity, and the others the leading one only.
"""

import numpy as np

from epigui.figures import style
from epigui.figures.layers import Areas, Axis, Curves, Layer, Panel
from epigui.figures.plane import line_width, seeds_to_draw
from epigui.figures.text import Label, joined, maths, words
from epigui.figures.wording import axis_label, description, in_brackets, quantity_name, time_label
from epigui.results.portrait import Portrait
from epigui.results.scale import Scale
from epigui.workspace.state import Scenario, Scene, Workspace


def ordered_quantities(workspace: Workspace) -> list[str]:
    """The leading one first: the plane's vertical quantity, if it is shown."""
    return sorted(workspace.series.quantities, key=lambda quantity: quantity != workspace.plane.y.quantity)


def series_panel(scene: Scene, portrait: Portrait) -> Panel:
    scenario, view = scene.workspace.scenario, scene.workspace.series
    runs = {run.seed: run for run in portrait.trajectories if len(run.times)}
    order = ordered_quantities(scene.workspace)
    layers: list[Layer] = []
    curves: list[Curves] = []
    for seed in seeds_to_draw(scene):
        run, colour, is_selected = (
            runs.get(seed.id),
            style.seed_colour(seed.colour),
            seed.id == scene.selected,
        )
        for quantity in view.quantities if is_selected else order[:1]:
            if run is None or quantity not in run.columns:
                continue
            path, rank = np.array([run.times, run.columns[quantity]]), order.index(quantity)
            width = line_width(seed, scene) if rank == 0 else 1.7
            dashes = style.QUANTITY_DASHES[rank % len(style.QUANTITY_DASHES)]
            label = quantity_name(scenario, quantity) if is_selected else ()
            curves.append(Curves(("orbit", seed.id), (path,), colour, width, dashes, label))
            if is_selected and rank == 0 and not view.log and np.isfinite(path).all():
                ground = [[run.times[-1], run.times[0]], [0, 0]]
                layers.append(Areas(("shade", seed.id), (np.hstack([path, ground]),), colour, 0.1))

    earliest = min((float(run.times[0]) for run in runs.values()), default=0.0)
    time = Scale(*view.time_limits) if view.time_limits else Scale(earliest, scenario.span)
    if view.limits:
        height = Scale(*view.limits, view.log)
    else:
        values = np.concatenate([np.empty(0), *(curve.paths[0][1] for curve in curves)])
        height = Scale.around(values, view.log).padded(0.02, 0.04)
    return Panel(
        Axis(time_label(scenario), time),
        Axis(_height_label(scenario, view.quantities), height),
        (*layers, *curves),
        scene.draft,
    )


def _height_label(scenario: Scenario, quantities: tuple[str, ...]) -> Label:
    if len(quantities) == 1:
        return axis_label(scenario, quantities[0])
    units = list(dict.fromkeys(description(scenario, quantity).unit for quantity in quantities))
    names = joined([maths(quantity) for quantity in quantities])
    if len(units) == 1 and sum(map(len, quantities)) <= 12:
        return names + in_brackets(units[0])
    text = "; ".join(filter(None, units))
    return words(text[:1].upper() + text[1:]) or names
