"""The workspace, and the passing state that a picture also depends on."""

from dataclasses import dataclass

from epigui.language.model import Model, Pairs, Setup
from epigui.language.reader import read_model

Limits = tuple[float, float]

INCIDENCE = "incidence"
"""The quantity that stands for all new infections, unless the model gives the name a meaning."""
FILL_COLOUR = -1


@dataclass(frozen=True)
class Seed:
    id: int
    given: Pairs = ()
    """Quantities and their values; the rest of the state follows from them. Empty: the model's own start."""
    colour: int = 0
    backward: bool = False


@dataclass(frozen=True)
class Scenario:
    text: str
    source: str = ""
    """The catalogue id or the file name that the text came from."""
    preset: str = ""
    values: Pairs = ()
    initial: Pairs = ()
    r0: float | None = None
    """If set, the transmission parameters are scaled to give it."""
    span: float = 100.0
    seeds: tuple[Seed, ...] = ()

    @property
    def model(self) -> Model:
        return read_model(self.text)

    @property
    def setup(self) -> Setup:
        return self.model.opening(self.preset)


@dataclass(frozen=True)
class AxisView:
    quantity: str
    log: bool = False
    limits: Limits | None = None
    """None follows the model."""


@dataclass(frozen=True)
class PlaneView:
    x: AxisView
    y: AxisView
    hidden_layers: tuple[str, ...] = ()


@dataclass(frozen=True)
class SeriesView:
    quantities: tuple[str, ...]
    log: bool = False
    time_limits: Limits | None = None
    limits: Limits | None = None


@dataclass(frozen=True)
class Workspace:
    scenario: Scenario
    plane: PlaneView
    series: SeriesView


@dataclass(frozen=True)
class Scene:
    """A workspace as it is being looked at. What is added here lies outside undo."""

    workspace: Workspace
    selected: int | None = None
    time: float = 0.0
    pixels: tuple[int, int] = (640, 420)
    """The size of the phase plane."""
    draft: bool = False
    """During a drag: coarser grids and fewer starts, but the same tolerances."""
