"""The .epigui file: a scene as readable JSON. docs/workspaces.md describes each version."""

import json
import math
import re
from dataclasses import replace
from typing import Any

from epigui.language.errors import InputError, ModelError
from epigui.language.model import Pairs
from epigui.workspace import edits
from epigui.workspace.state import AxisView, Limits, PlaneView, Scene, Seed, SeriesView, Workspace

FORMAT = "epigui workspace"
VERSION = 1


def encode(scene: Scene, **more: str) -> bytes:
    workspace, scenario = scene.workspace, scene.workspace.scenario
    plane, series = workspace.plane, workspace.series
    seeds = [{"id": s.id, "given": dict(s.given), "colour": s.colour, "backward": s.backward} for s in scenario.seeds]
    document = {
        "format": FORMAT,
        "version": VERSION,
        **more,
        "scenarios": [
            {
                "text": scenario.text.split("\n"),
                "source": scenario.source,
                "preset": scenario.preset,
                "parameters": dict(scenario.values),
                "initial": dict(scenario.initial),
                "R0": scenario.r0,
                "hold_R0": scenario.hold_r0,
                "span": scenario.span,
                "seeds": seeds,
            }
        ],
        "draft": None if workspace.draft is None else workspace.draft.split("\n"),
        "plane": {
            "x": {"quantity": plane.x.quantity, "log": plane.x.log, "limits": plane.x.limits},
            "y": {"quantity": plane.y.quantity, "log": plane.y.log, "limits": plane.y.limits},
            "hidden_layers": plane.hidden_layers,
            "optional_layers": plane.optional_layers,
            "hold_hidden": plane.hold_hidden,
            "levels": plane.levels,
            "shade_levels": plane.shade_levels,
        },
        "series": {
            "quantities": series.quantities,
            "log": series.log,
            "time_limits": series.time_limits,
            "limits": series.limits,
        },
        "units": {"converted": workspace.converted, "people": workspace.people, "as_periods": workspace.as_periods},
        "selected": scene.selected,
        "time": scene.time,
    }
    return json.dumps(document, indent=1, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"


def decode(text: str, name: str) -> Scene:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        if FORMAT not in text:
            raise InputError(f"{name} is not an epigui workspace.") from None
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{name} is damaged: it is cut short, or its JSON is broken{where}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not an epigui workspace.")
    try:
        version = _Fields(document).whole("version", 1)
        if version <= VERSION:
            return _scene(_Fields(document))
    except ModelError as error:
        raise InputError(f"{name} is damaged. In its model, {error}") from None
    except InputError as error:
        raise InputError(f"{name} is damaged. {error}") from None
    raise InputError(
        f"{name} was saved by a newer epigui (format {version}; this one reads {VERSION}). Update epigui to open it."
    )


class _Fields:
    """One JSON object. Each getter checks the type, and names the field that is wrong."""

    def __init__(self, content: Any, path: str = "") -> None:
        if not isinstance(content, dict):
            raise InputError(f"{path.rstrip('.')} should be an object.")
        self._content, self._path = content, path

    def require(self, key: str, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"{self._path}{key} should be {what}.")

    def get(self, key: str, kind: type, what: str) -> Any:
        self.require(key, isinstance(self._content.get(key), kind), what)
        return self._content[key]

    def is_null(self, key: str) -> bool:
        return self._content.get(key, 0) is None

    def part(self, key: str) -> "_Fields":
        return _Fields(self._content.get(key), f"{self._path}{key}.")

    def parts(self, key: str) -> list["_Fields"]:
        return [_Fields(each, f"{self._path}{key}[{i}].") for i, each in enumerate(self.get(key, list, "a list"))]

    def flag(self, key: str) -> bool:
        return bool(self.get(key, bool, "true or false"))

    def text(self, key: str) -> str:
        return _printable(self.get(key, str, "text"))

    def texts(self, key: str) -> tuple[str, ...]:
        found = self.get(key, list, "a list of texts")
        self.require(key, all(isinstance(each, str) for each in found), "a list of texts")
        return tuple(map(_printable, found))

    def number(self, key: str, above: float = -math.inf) -> float:
        value: Any = self._content.get(key)
        self.require(key, _is_number(value) and value > above, "a number" + f" above {above:g}" * math.isfinite(above))
        return float(self._content[key])

    def whole(self, key: str, least: int) -> int:
        self.require(key, not self.number(key, least - 1) % 1, "a whole number")
        return int(self.number(key))

    def pairs(self, key: str) -> Pairs:
        inner = self.part(key)
        return tuple((name, inner.number(name)) for name in inner._content)

    def limits(self, key: str, log: bool) -> Limits | None:
        if self.is_null(key):
            return None
        ends = self.get(key, list, "two rising numbers")
        are_numbers = len(ends) == 2 and all(map(_is_number, ends))
        self.require(
            key, are_numbers and 1e-300 < ends[1] - ends[0] < 1e300 and (ends[0] > 0 or not log), "two rising numbers"
        )
        return float(ends[0]), float(ends[1])


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= 1.7e308


def _printable(text: str) -> str:
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def _scene(top: _Fields) -> Scene:
    scenarios = top.parts("scenarios")
    top.require("scenarios", len(scenarios) == 1, "a list of one")
    (stored,), plane, series, units = scenarios, top.part("plane"), top.part("series"), top.part("units")
    opened = edits.open_model("\n".join(stored.texts("text")), stored.text("source"), stored.text("preset"))
    opened = edits.set_values(edits.with_scenario(opened, values=(), initial=()), dict(stored.pairs("parameters")))
    seeds = tuple(
        Seed(s.whole("id", 1), s.pairs("given"), s.whole("colour", -1), s.flag("backward"))
        for s in stored.parts("seeds")
    )
    stored.require(
        "seeds",
        len({seed.id for seed in seeds}) == len(seeds) <= edits.MOST_SEEDS,
        "numbered differently, and not too many",
    )
    scenario = replace(
        edits.set_initial(opened, dict(stored.pairs("initial"))).scenario,
        r0=None if stored.is_null("R0") else stored.number("R0"),
        hold_r0=stored.flag("hold_R0"),
        span=stored.number("span", 0),
        seeds=seeds,
    )
    x, y = (
        AxisView(a.text("quantity"), a.flag("log"), a.limits("limits", a.flag("log"))) for a in map(plane.part, "xy")
    )
    workspace = Workspace(
        scenario,
        PlaneView(
            x,
            y,
            plane.texts("hidden_layers"),
            plane.texts("optional_layers"),
            plane.flag("hold_hidden"),
            plane.text("levels"),
            plane.flag("shade_levels"),
        ),
        SeriesView(
            series.texts("quantities"),
            series.flag("log"),
            series.limits("time_limits", False),
            series.limits("limits", series.flag("log")),
        ),
        units.flag("converted"),
        units.number("people", 0),
        units.texts("as_periods"),
        None if top.is_null("draft") else "\n".join(top.texts("draft")),
    )
    given = (name for seed in seeds for name, _ in seed.given)
    for quantity in {
        x.quantity,
        y.quantity,
        *workspace.series.quantities,
        *given,
        *filter(None, [workspace.plane.levels]),
    }:
        scenario.model.quantity(quantity)
    return Scene(workspace, None if top.is_null("selected") else top.whole("selected", 1), top.number("time"))
