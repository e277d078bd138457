"""What goes into an exported figure."""

from dataclasses import dataclass

from epigui.figures.flows import flow_panel
from epigui.figures.layers import Figure
from epigui.figures.plane import plane_panel
from epigui.figures.series import series_panel
from epigui.figures.waiting import waiting_panel
from epigui.figures.wording import caption
from epigui.language.errors import InputError
from epigui.results.portrait import Portrait
from epigui.workspace.state import Scene

FORMATS = ("png", "svg", "pdf")
VIEWS = {
    "both": "Both views",
    "plane": "Phase plane",
    "series": "Time series",
    "flows": "Flow chart",
    "waiting": "Waiting times",
}
USUAL_SIZES = {
    "both": (18.0, 17.0),
    "plane": (18.0, 12.0),
    "series": (18.0, 9.0),
    "flows": (18.0, 7.0),
    "waiting": (18.0, 8.0),
}
SIDES = (7.0, 100.0)
"""Centimetres."""
RESOLUTIONS = (30, 2400)
_MOST_PIXELS = 120e6


@dataclass(frozen=True)
class Page:
    format: str = "png"
    view: str = "both"
    size: tuple[float, float] = USUAL_SIZES["both"]
    """Width and height in centimetres."""
    dpi: float = 300
    caption: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise InputError(f"The file name must end in .png, .svg or .pdf, not {self.format or 'nothing'}.")
        if self.view not in VIEWS:
            raise InputError(f"The view must be one of {', '.join(VIEWS)}, not {self.view}.")
        if not all(SIDES[0] <= side <= SIDES[1] for side in self.size):
            raise InputError(f"Width and height must be from {SIDES[0]:g} to {SIDES[1]:g} cm.")
        if self.view == "both" and self.size[1] < (least := 15 if self.is_narrow else 11):
            raise InputError(f"At this width, both views need a height of {least} cm. Make it taller, or export one.")
        if not RESOLUTIONS[0] <= self.dpi <= RESOLUTIONS[1]:
            raise InputError(f"The resolution must be from {RESOLUTIONS[0]} to {RESOLUTIONS[1]} dots per inch.")
        if self.format == "png" and self.pixels[0] * self.pixels[1] > _MOST_PIXELS:
            raise InputError(f"{self.pixels[0]} × {self.pixels[1]} pixels are too many. Lower the size or resolution.")

    @property
    def is_narrow(self) -> bool:
        """Whether legends go above their panels."""
        return self.size[0] < 13

    @property
    def pixels(self) -> tuple[int, int]:
        width, height = (round(side / 2.54 * self.dpi) for side in self.size)
        return width, height


def compose(page: Page, scene: Scene, portrait: Portrait) -> Figure:
    makers = {"plane": plane_panel, "series": series_panel, "flows": flow_panel, "waiting": waiting_panel}
    panels = tuple(
        makers[name](scene, portrait) for name in (("plane", "series") if page.view == "both" else (page.view,))
    )
    return Figure(panels, caption(scene.workspace.scenario, portrait) if page.caption else ())
