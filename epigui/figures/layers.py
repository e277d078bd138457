"""What a figure is made of. Positions are data; widths and sizes are pixels at 96 to the inch."""

from dataclasses import dataclass
from typing import Literal

from epigui.figures.dates import date_marks
from epigui.figures.text import Label
from epigui.results import Array
from epigui.results.portrait import Paths
from epigui.results.scale import Scale

Id = tuple[str, int]
"""What a layer shows, for picking: ("seed", 3), or ("equilibrium", 0)."""
Shape = Literal["circle", "square", "diamond", "triangle"]
Dashes = tuple[float, ...]
"""Lengths of line and gap in turn, in line widths. Empty is solid."""


@dataclass(frozen=True, eq=False)
class Curves:
    id: Id
    paths: Paths
    colour: str
    width: float = 1.5
    dashes: Dashes = ()
    label: Label = ()
    heads: Literal["", "along", "end"] = ""
    """Where arrowheads show the direction."""


@dataclass(frozen=True, eq=False)
class Vectors:
    """Directions only: all arrows have one length on screen."""

    id: Id
    rows: Array
    colour: str
    label: Label = ()


@dataclass(frozen=True, eq=False)
class Markers:
    id: Id
    points: Array
    colour: str
    size: float
    shape: Shape = "circle"
    fill: Literal["full", "half", "none"] = "full"
    label: Label = ()


@dataclass(frozen=True, eq=False)
class Areas:
    id: Id
    outlines: Paths
    colour: str
    opacity: float = 1.0
    label: Label = ()


@dataclass(frozen=True, eq=False)
class Words:
    id: Id
    point: tuple[float, float]
    text: Label
    colour: str
    anchor: tuple[float, float] = (0.5, 0.5)
    """The place in the text's box that stands at the point: (0, 0) is its lower left corner."""
    size: float = 12.0
    label: Label = ()


Layer = Curves | Vectors | Markers | Areas | Words


@dataclass(frozen=True)
class Axis:
    label: Label
    scale: Scale
    factor: float = 1.0
    """What the data are multiplied by to give the numbers that are written along it."""
    calendar: tuple[float, float] | None = None
    """If it is marked with dates: the day number at 0, and the days in one unit."""

    def dates(self, most: int) -> list[tuple[float, str]]:
        if self.calendar is None:
            return []
        zero, unit = self.calendar
        marks = date_marks(zero + unit * self.scale.low, zero + unit * self.scale.high, most)
        return [((day - zero) / unit, text) for day, text in marks]

    @property
    def written(self) -> Scale:
        return Scale(self.scale.low * self.factor, self.scale.high * self.factor, self.scale.log)


@dataclass(frozen=True, eq=False)
class Panel:
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    draft: bool = False
    """It will be replaced in a moment, so speed counts for more than finish."""
    note: Label = ()
    """What a reader must know to trust it."""
    bare: bool = False
    """A diagram, without axes."""

    @property
    def legend(self) -> list[Layer]:
        """One layer for each label."""
        first = {layer.label: layer for layer in reversed(self.layers) if layer.label}
        labels = dict.fromkeys(layer.label for layer in self.layers if layer.label)
        return sorted((first[label] for label in labels), key=_legend_rank)


@dataclass(frozen=True, eq=False)
class Figure:
    panels: tuple[Panel, ...]
    caption: Label = ()


def _legend_rank(layer: Layer) -> tuple[int, int]:
    """What is drawn first lies behind, and matters least. A heat map's bands read from high to low."""
    if isinstance(layer, Areas):
        return 2, -layer.id[1] * (layer.id[0] == "band")
    return int(layer.id[0] in ("pin", "member", "runs", "median") or layer.label[0].text.startswith("other starts")), 0
