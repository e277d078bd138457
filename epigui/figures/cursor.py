"""The time cursor: the same instant on both views."""

import numpy as np

from epigui.figures import style
from epigui.figures.layers import Curves, Layer, Markers, Panel
from epigui.figures.plane import seeds_to_draw
from epigui.results.portrait import Portrait
from epigui.workspace.state import Scene

_MOST_DOTS = 200


def on_plane(scene: Scene, portrait: Portrait, time: float) -> tuple[Layer, ...]:
    view, runs = scene.workspace.plane, {run.seed: run for run in portrait.trajectories}
    if time == 0 or "trajectories" in view.hidden_layers:
        return ()
    dots: list[Layer] = []
    for seed in seeds_to_draw(scene)[-_MOST_DOTS:]:
        if run := runs.get(seed.id):
            point = np.array([[run.at(time, view.x.quantity)], [run.at(time, view.y.quantity)]])
            dots += _dot(point, style.seed_colour(seed.colour), seed.id == scene.selected)
    return tuple(dots)


def on_series(scene: Scene, panel: Panel, time: float) -> tuple[Layer, ...]:
    if time == 0:
        return ()
    layers: list[Layer] = [
        Curves(("cursor", 0), (np.array([[time, time], panel.y.scale.value([0, 1])]),), style.FAINT_INK, 1)
    ]
    for layer in panel.layers[-_MOST_DOTS:]:
        if isinstance(layer, Curves) and layer.id[0] == "orbit":
            now = time // 1 if scene.workspace.scenario.model.discrete else time
            point = np.array([[now], [np.interp(now, layer.paths[0][0], layer.paths[0][1], np.nan, np.nan)]])
            layers += _dot(point, layer.colour, layer.id[1] == scene.selected)
    return tuple(layers)


def _dot(point: np.ndarray, colour: str, is_selected: bool) -> list[Layer]:
    size = 9 if is_selected else 6.5
    return [Markers(("cursor", 0), point, style.PAPER, size + 3), Markers(("cursor", 0), point, colour, size)]
