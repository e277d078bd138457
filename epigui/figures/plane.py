"""The phase plane as layers."""

from collections.abc import Iterator

import numpy as np

from epigui.figures import style
from epigui.figures.layers import Areas, Axis, Curves, Layer, Markers, Panel, Vectors
from epigui.figures.text import Label, maths, words
from epigui.figures.wording import STRETCH_WORDS, axis_label
from epigui.results import Array
from epigui.results.equilibria import Equilibrium
from epigui.results.portrait import Plane, Portrait
from epigui.results.scale import Scale
from epigui.workspace.state import FILL_COLOUR, Scene, Seed

LAYERS = {
    "region": "Feasible region",
    "field": "Direction field",
    "nullclines": "Nullclines",
    "equilibria": "Equilibria",
    "trajectories": "Trajectories",
    "seeds": "Starting points",
}
_CROWD = 30


def plane_panel(scene: Scene, portrait: Portrait) -> Panel:
    view, plane = scene.workspace.plane, portrait.plane
    x, y = (
        Axis(
            axis_label(scene.workspace.scenario, axis.quantity),
            Scale(*axis.limits, axis.log) if axis.limits else scale,
        )
        for axis, scale in ((view.x, plane.x), (view.y, plane.y))
    )
    orbits, seeds = _trajectories(scene, portrait)
    groups = {
        "region": _region(plane),
        "field": [Vectors(("field", 0), plane.vectors, style.FIELD)],
        "nullclines": _nullclines((view.x.quantity, view.y.quantity), plane),
        "trajectories": orbits,
        "equilibria": _equilibria(portrait, x.scale, y.scale),
        "seeds": seeds,
    }
    layers = (layer for name, group in groups.items() if name not in view.hidden_layers for layer in group)
    return Panel(x, y, tuple(sorted(layers, key=lambda layer: layer.id[0] == "equilibrium")), scene.draft)


def line_width(seed: Seed, scene: Scene) -> float:
    if seed.id == scene.selected:
        return 2.4
    return 1.0 if len(scene.workspace.scenario.seeds) > _CROWD else 1.3 if seed.colour == FILL_COLOUR else 1.5


def seeds_to_draw(scene: Scene) -> list[Seed]:
    """The selected one last, so that it lies on top."""
    return sorted(
        scene.workspace.scenario.seeds,
        key=lambda seed: (seed.id == scene.selected, seed.colour != FILL_COLOUR),
    )


def _region(plane: Plane) -> Iterator[Layer]:
    label = words("not feasible")
    if plane.segment is not None:
        x, y = (scale.value([-2, 3]) for scale in (plane.x, plane.y))
        yield Areas(("outside", 0), (np.array([x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]]),), style.OUTSIDE, label=label)
        yield Curves(("segment", 0), plane.segment, style.PAPER, 18)
        return
    for index, part in enumerate(plane.outside):
        if part.outlines:
            yield Areas(("outside", index), part.outlines, style.OUTSIDE, label=label)


def _nullclines(axes: tuple[str, str], plane: Plane) -> Iterator[Layer]:
    for index, (quantity, paths) in enumerate(zip(axes, plane.nullclines, strict=True)):
        if paths:
            label = maths(quantity) + words(" nullcline")
            yield Curves(
                ("nullcline", index),
                paths,
                style.NULLCLINES[index],
                1.7,
                style.NULLCLINE_DASHES[index],
                label,
            )


def _trajectories(scene: Scene, portrait: Portrait) -> tuple[list[Layer], list[Layer]]:
    axes = scene.workspace.plane.x.quantity, scene.workspace.plane.y.quantity
    runs = {run.seed: run for run in portrait.trajectories if len(run.times)}
    orbits: list[Layer] = []
    starts: list[Layer] = []
    for seed in seeds_to_draw(scene):
        if run := runs.get(seed.id):
            path, colour = np.array([run.columns[axis] for axis in axes]), style.seed_colour(seed.colour)
            orbits.append(Curves(("orbit", seed.id), (path,), colour, line_width(seed, scene), heads=True))
            size = 8 if seed.id == scene.selected else 4.5 if seed.colour == FILL_COLOUR else 6.5
            start = path[:, [run.times.searchsorted(0.0)]]
            starts.append(Markers(("seed", seed.id), start, colour, size, "square", label=words("start")))
    return orbits, starts


def _equilibria(portrait: Portrait, x: Scale, y: Scale) -> Iterator[Layer]:
    def if_in_view(points: Array, text: str) -> Label:
        shares = np.array([x.share(points[0]), y.share(points[1])])
        return words(text) if ((shares.max(axis=1) >= 0) & (shares.min(axis=1) <= 1)).all() else ()

    for index, (continuum, paths) in enumerate(
        zip(portrait.equilibria.continua, portrait.places.continua, strict=True)
    ):
        for stretch, path in zip(continuum.stretches, paths, strict=True):
            label = if_in_view(path, f"equilibria: {STRETCH_WORDS[stretch.stability]}")
            unstable = stretch.stability == "unstable"
            colour = style.FAINT_INK if stretch.stability == "non-hyperbolic" else style.INK
            if continuum.dimension > 1 or not np.ptp(path, axis=1).any():
                yield Markers(("continuum", index), path, colour, 5, fill="none" if unstable else "full", label=label)
            else:
                yield Curves(("continuum", index), (path,), style.PAPER, 3)
                yield Curves(("continuum", index), (path,), colour, 3, style.UNSTABLE if unstable else (), label)
    for index, point in enumerate(portrait.equilibria.points):
        place = portrait.places.points[:, [index]]
        yield equilibrium_marker(point, index, place, if_in_view(place, point.character))


def equilibrium_marker(point: Equilibrium, index: int, place: Array, label: Label = ()) -> Markers:
    """Filled is stable, hollow unstable and half-filled a saddle. A diamond is none of these."""
    identity = ("equilibrium", index)
    if point.stability == "non-hyperbolic":
        return Markers(identity, place, style.INK, 13, "diamond", "none", label)
    if point.kind == "saddle":
        return Markers(identity, place, style.INK, 11, "circle", "half", label)
    return Markers(identity, place, style.INK, 11, "circle", "full" if point.stability == "stable" else "none", label)
