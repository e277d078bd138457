"""The time series: its controls, and the time cursor's place on it."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QToolButton

from epigui.figures import cursor
from epigui.figures.layers import Id, Panel
from epigui.figures.picking import pick
from epigui.figures.series import series_panel
from epigui.figures.text import as_plain, maths
from epigui.figures.wording import quantity_name
from epigui.results import Array
from epigui.ui.session import Picture, Session
from epigui.ui.views.base import View
from epigui.ui.widgets import button, clear, heading, row
from epigui.workspace import edits
from epigui.workspace.state import INCIDENCE

_MOST_BUTTONS = 7


class SeriesView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Time series")
        self.toggles: dict[str, QToolButton] = {}
        self._offered: object = None
        self._toggle_row = row(spacing=2)
        self._more = button("More ▾", "Show other quantities")
        self._more_menu = QMenu(self)
        self._more_menu.aboutToShow.connect(self._fill_more_menu)
        self._more.setMenu(self._more_menu)
        self._more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.log_button = button("log", "Logarithmic vertical axis", self._toggle_log, checkable=True)
        self.reset_button = button("Reset view", "Undo all panning and zooming", self.reset_view)
        self.controls.addLayout(
            row(
                heading("Time series"),
                8,
                self._toggle_row,
                self._more,
                None,
                self.log_button,
                self.reset_button,
                spacing=4,
            )
        )

        self.canvas.grab_at = self._cursor_near
        self.canvas.clicked.connect(self._on_canvas_clicked)
        self.canvas.dragged.connect(lambda _, position: self._move_cursor(position))
        self.canvas.hovered.connect(self._on_canvas_hovered)
        self.canvas.moved.connect(self._on_canvas_moved)
        session.changed.connect(self._on_session_changed)
        self._on_session_changed()

    def describe(self, picture: Picture) -> Panel:
        return series_panel(picture.scene, picture.portrait)

    def show_cursor(self, picture: Picture) -> None:
        self.canvas.show_overlay(cursor.on_series(picture.scene, self.canvas.panel, self.session.time))

    def reset_view(self) -> None:
        self._change(time_limits=None, limits=None)

    def _change(self, drag: str = "", **changes: object) -> None:
        self.session.edit(edits.with_series(self.session.workspace, **changes), drag=drag)

    def _available(self) -> list[str]:
        workspace = self.session.workspace
        model = workspace.scenario.model
        return list(
            dict.fromkeys([*model.variables, *([INCIDENCE] if model.infected else []), *workspace.series.quantities])
        )

    def _toggle(self, quantity: str) -> None:
        shown = {*self.session.workspace.series.quantities} ^ {quantity}
        self._change(quantities=tuple(name for name in self._available() if name in shown), limits=None)

    def _toggle_log(self) -> None:
        self._change(log=not self.session.workspace.series.log, limits=None)

    def _fill_more_menu(self) -> None:
        self._more_menu.clear()
        for quantity in self._available():
            action = self._more_menu.addAction(
                as_plain(quantity_name(self.session.workspace.scenario, quantity)).replace("&", "&&")
            )
            action.setCheckable(True)
            action.setChecked(quantity in self.session.workspace.series.quantities)
            action.triggered.connect(partial(self._toggle, quantity))

    def _on_session_changed(self) -> None:
        scenario, view = self.session.workspace.scenario, self.session.workspace.series
        available = self._available()
        if (scenario.text, available) != self._offered:
            self._offered = scenario.text, available
            clear(self._toggle_row)
            self.toggles = {
                name: button(
                    as_plain(maths(name)),
                    f"Show {as_plain(quantity_name(scenario, name))}",
                    partial(self._toggle, name),
                    checkable=True,
                )
                for name in available[:_MOST_BUTTONS]
            }
            for toggle in self.toggles.values():
                self._toggle_row.addWidget(toggle)
            self._more.setVisible(len(available) > _MOST_BUTTONS)
        for name, toggle in self.toggles.items():
            toggle.setChecked(name in view.quantities)
        self.log_button.setChecked(view.log)
        self.reset_button.setEnabled(bool(view.limits or view.time_limits))

    def _cursor_near(self, position: Array) -> Id | None:
        box = self.canvas.box
        return ("cursor", 0) if abs(box.x.share(self.session.time) * box.width - position[0]) < 7 else None

    def _move_cursor(self, position: Array) -> None:
        self.session.move_time(float(self.canvas.box.data(position)[0]))

    def _on_canvas_clicked(self, position: Array) -> None:
        if near := pick(self.canvas.panel.layers, ("orbit",), self.canvas.box, position, 4):
            self.session.select(near[1])
        self._move_cursor(position)

    def _on_canvas_moved(self) -> None:
        box = self.canvas.box
        if box.y.log == self.session.workspace.series.log:
            self._change("series", time_limits=(box.x.low, box.x.high), limits=(box.y.low, box.y.high))

    def _on_canvas_hovered(self, position: Array | None) -> None:
        if position is None:
            self.pointed.emit((), "")
            return
        on_cursor = self._cursor_near(position) is not None
        self.canvas.viewport().setCursor(Qt.CursorShape.SplitHCursor if on_cursor else Qt.CursorShape.CrossCursor)
        self.tell_position(("t", "value"), position, "Click to move the time cursor, or on a curve to select it.")
