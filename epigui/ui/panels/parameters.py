"""A dial for each parameter, for R0 and for the time span."""

from functools import partial

from PySide6.QtWidgets import QWidget

from epigui.figures.text import maths
from epigui.language.errors import InputError
from epigui.results.scale import Scale, round_up
from epigui.ui.panels.dial import Dial
from epigui.ui.session import Session
from epigui.ui.widgets import button, clear, column, heading, row, tip
from epigui.workspace import edits
from epigui.workspace.sliders import parameter_scale
from epigui.workspace.state import Workspace

SPAN = "time span"
_MOST_DIALS = 200


class ParameterPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.dials: dict[str, Dial] = {}
        self._built_for: object = None
        self._rows = column(spacing=4)
        self.reset_button = button("Reset", "Back to the preset's values", self.reset)
        self.setLayout(column(row(heading("Parameters"), None, self.reset_button), self._rows, spacing=0))
        session.changed.connect(self._on_session_changed)
        session.pictured.connect(self._on_session_pictured)
        session.refused.connect(self._on_session_refused)
        self._on_session_changed()

    def reset(self) -> None:
        self.session.edit(edits.reset_values(self.session.workspace))
        for dial in self.dials.values():
            dial.reset_range()

    def _build(self) -> None:
        scenario = self.session.workspace.scenario
        model, setup = scenario.model, scenario.setup
        clear(self._rows)
        self.dials = {}
        for name in list(model.parameters)[:_MOST_DIALS]:
            about = model.describe(name, setup.time_unit)
            self.dials[name] = Dial(maths(name), about.label, about.unit, parameter_scale(scenario, name))
        if "R0" not in self.dials and model.infected:
            self.dials["R0"] = Dial(maths("R0"), "basic reproduction number", "", Scale(0, 10))
        self.dials[SPAN] = Dial(
            (), "Time span", setup.time_unit, Scale(setup.span / 10, round_up(setup.span * 10), True)
        )
        for name, dial in self.dials.items():
            dial.turned.connect(partial(self._on_dial_turned, name))
            dial.released.connect(self.session.end_drag)
            self._rows.addWidget(dial)

    def _on_dial_turned(self, name: str, value: float, dragging: bool) -> None:
        def change(workspace: Workspace) -> Workspace:
            if name != SPAN:
                return edits.set_values(workspace, {name: value})
            if not 1e-100 < value < 1e100:
                raise InputError("The time span must be above 0, and below 1e100.")
            return edits.with_series(edits.with_scenario(workspace, span=value), time_limits=None)

        self.session.attempt(change, drag=name if dragging else "", cause=name)

    def _on_session_changed(self) -> None:
        scenario = self.session.workspace.scenario
        if (scenario.text, scenario.preset) != self._built_for:
            self._built_for = scenario.text, scenario.preset
            self._build()
        values = {**scenario.model.parameters, **dict(scenario.values), SPAN: scenario.span}
        if scenario.r0 is not None:
            values["R0"] = scenario.r0
            for name in self._scaled():
                values.pop(name, None)  # the worker is still working these out
        for name in values.keys() & self.dials.keys():
            self.dials[name].show_value(values[name])

    def _scaled(self) -> tuple[str, ...]:
        return self.session.picture.portrait.reproduction.scaled if self.session.picture else ()

    def _on_session_pictured(self) -> None:
        picture, scenario = self.session.picture, self.session.workspace.scenario
        if picture is None or picture.scene.workspace.scenario.text != scenario.text:
            return
        numbers = picture.portrait.reproduction
        if "R0" in self.dials and "R0" not in scenario.model.parameters:
            dial = self.dials["R0"]
            dial.setVisible(numbers.basic is not None or bool(dial.box.text()))
            dial.setEnabled(bool(numbers.scaled) and numbers.basic is not None)
            dial.setToolTip(
                tip(numbers.absent or f"Setting it moves {', '.join(numbers.scaled) or 'nothing: it is read-only'}.")
            )
            if scenario.r0 is None:
                dial.show_value(numbers.basic)
        for name in numbers.scaled if scenario.r0 is not None else ():
            self.dials[name].show_value(picture.portrait.values[name])

    def _on_session_refused(self, why: str, cause: str) -> None:
        if cause in self.dials:
            self._on_session_changed()
            self._on_session_pictured()
            self.dials[cause].notice.tell(why)
