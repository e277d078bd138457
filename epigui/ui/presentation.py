"""Presenting: the whole screen, large type, and a bar that hides things until the class has made its guess."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QToolBar

from epigui.ui.theme import restyle
from epigui.workspace.files import SUFFIX

if TYPE_CHECKING:
    from epigui.ui.window import Window

_LAYERS = {"field": "Field", "nullclines": "Nullclines", "equilibria": "Equilibria", "trajectories": "Orbits"}


class Presentation(QToolBar):
    def __init__(self, window: "Window") -> None:
        super().__init__("Presentation", window, movable=False)
        self._window, self._state = window, Qt.WindowState.WindowNoState
        self.is_on, self.switches, self._hidden = False, dict[str, QAction](), set[str]()
        self.setObjectName("presentation")
        self.toggleViewAction().setVisible(False)
        titles = _LAYERS | {"lower": "Lower view", "readouts": "Readouts", "sliders": "Sliders"}
        for key, (name, title) in enumerate(titles.items(), 1):
            action = self.switches[name] = self.addAction(f"{key} {title}")
            action.setShortcut(QKeySequence(str(key)))
            action.setCheckable(True)
            action.setChecked(True)
            action.setToolTip(f"Hide or reveal ({key})")
            action.triggered.connect(partial(self._on_switched, name))
        self.addSeparator()
        self.addAction(window.player.action)
        for title, keys, by in (("◀", "PgUp", -1), ("▶", "PgDown", 1)):
            self.addAction(title, QKeySequence(keys), partial(self._step, by)).setToolTip(
                f"Another workspace in this one's folder, or else another example ({keys})"
            )
        self.addAction("Leave", partial(self.present, False)).setToolTip("Back to the desk (Esc)")
        window.addToolBar(self)
        self.hide()
        window.session.changed.connect(self._show_layers)

    def present(self, on: bool) -> None:
        window = self._window
        if on == self.is_on:
            return
        for name in () if on else self._hidden & {*window.session.workspace.plane.hidden_layers}:
            self.switches[name].trigger()
        self.is_on, self._hidden = on, set()
        window.commands.present.setChecked(on)
        window.show_editor(False)
        self.setVisible(on)
        restyle(zoom=min(max(window.screen().geometry().height() / 620, 1.25), 2) if on else 1.0)
        if on:
            self._state = window.windowState()
        window.setWindowState(Qt.WindowState.WindowFullScreen if on else self._state)
        window.arrange()
        self._show_layers()
        window.plane.canvas.setFocus()

    def hides(self, name: str) -> bool:
        return self.is_on and not self.switches[name].isChecked()

    def _step(self, by: int) -> None:
        documents = self._window.documents
        beside = sorted(documents.path.parent.glob(f"*{SUFFIX}")) if documents.path else []
        if documents.path in beside:
            documents.open(str(beside[(beside.index(documents.path) + by) % len(beside)]))
        else:
            self._window.examples.step(by)

    def _on_switched(self, name: str) -> None:
        if name in _LAYERS:
            with self._window.session.without_a_step():
                self._window.plane.bar.layer_actions[name].trigger()
            self._hidden = self._hidden - {name} if self.switches[name].isChecked() else self._hidden | {name}
        else:
            self._window.arrange()

    def _show_layers(self) -> None:
        for name in _LAYERS:
            self.switches[name].setChecked(name not in self._window.session.workspace.plane.hidden_layers)
