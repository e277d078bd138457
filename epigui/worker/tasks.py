"""What a worker can be asked to do. Imports are late, so that each process loads only what it uses."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from epigui.figures.equations import Tex
from epigui.figures.page import Page, compose
from epigui.figures.table import trajectories_csv
from epigui.language.expression import Expr
from epigui.language.model import Pairs
from epigui.results.fits import Fit
from epigui.results.orbits import Trajectory
from epigui.results.portrait import Extras, Paths
from epigui.workspace.state import Scenario, Scene, Workspace

if TYPE_CHECKING:
    from epigui.analysis.portrait import Analyst
    from epigui.observations.choices import Reading
    from epigui.observations.preview import Preview

Watch = Callable[[float], bool]


class Tasks:
    def __init__(self) -> None:
        self._sent: dict[str, Any] = {}

    @cached_property
    def analyst(self) -> "Analyst":
        from epigui.analysis.portrait import Analyst

        return Analyst()

    def load(self) -> None:
        """Do the slow imports before the first request comes."""
        self.analyst  # noqa: B018

    def portrait(self, watch: Watch, scene: Scene) -> dict[str, Any]:
        """The fields of the portrait that differ from the one sent last."""
        before, self._sent = self._sent, vars(self.analyst.portrait(scene, watch))
        return {name: part for name, part in self._sent.items() if name not in before or part is not before[name]}

    def fill(self, watch: Watch, scene: Scene) -> list[Pairs]:
        from epigui.analysis.filling import spread_seeds

        seeds = spread_seeds(scene, self.analyst.portrait(scene, watch), watch)
        return seeds if watch(1.0) else []

    def figure(self, watch: Watch, scene: Scene, page: Page) -> bytes:
        from epigui.figures.printing import print_figure

        extras = self.extras(watch, scene)

        def describe(pixels: tuple[int, int]) -> Any:
            sized = replace(scene, pixels=pixels, draft=False)
            return compose(page, sized, replace(self.analyst.portrait(sized, watch), extras=extras))

        return print_figure(page, describe)

    def extras(self, watch: Watch, scene: Scene, fine: bool = True) -> Extras:
        from epigui.analysis.extras import extras

        return extras(scene, self.analyst.portrait(replace(scene, draft=False), watch), watch, fine)

    def symbols(self, watch: Watch, scenario: Scenario) -> tuple[dict[str, Expr], list[list[Expr]]]:
        from epigui.analysis.symbols import symbols

        found = symbols(scenario, roomy=True)
        return found.numbers, found.jacobian

    def preview(self, watch: Watch, content: bytes, reading: "Reading") -> "Preview":
        from epigui.observations.preview import preview

        return preview(content, reading)

    def fit(self, watch: Watch, workspace: Workspace) -> Fit:
        from epigui.analysis.fit import Fitter

        return Fitter(workspace, watch).fit()

    def table(self, watch: Watch, trajectories: Sequence[Trajectory]) -> bytes:
        return trajectories_csv(trajectories).encode()

    def typeset(self, watch: Watch, formulas: Sequence[Tex]) -> list[Paths | None]:
        from epigui.figures.typesetting import typeset

        return typeset(formulas)
