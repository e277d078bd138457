"""Everything that can be chosen from a menu, the toolbar or the keyboard."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar

from epigui.workspace import edits

if TYPE_CHECKING:
    from epigui.ui.window import Window


class Actions:
    def __init__(self, window: "Window") -> None:
        self._window, session = window, window.session
        self._session = session
        make = self._make
        self.open = make("&Open…", window.choose_file, "Ctrl+O", "Open a model file")
        self.choose_model = make("Choose &model…", lambda: window.model_panel.choose(), "Ctrl+M")
        self.export = make(
            "&Export figure…",
            lambda: window.exporter.open(),
            "Ctrl+E",
            "Save the figure as PDF, SVG or PNG",
            "Export",
        )
        self.copy = make("&Copy figure", lambda: window.exporter.copy(), "Ctrl+Shift+C")
        self.table = make("Export &trajectories as CSV…", lambda: window.exporter.choose_table_file())
        self.quit = make("&Quit", window.close, "Ctrl+Q")
        self.undo = make("&Undo", session.undo, "Ctrl+Z", "Undo the last change")
        self.redo = make("&Redo", session.redo, "Ctrl+Shift+Z", "Redo it")
        self.redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        self.fill = make(
            "&Fill with trajectories",
            session.fill,
            "Ctrl+F",
            "Add trajectories, well spread over the view",
            "Fill",
        )
        self.clear = make("C&lear trajectories", self._clear, "Ctrl+L", "Remove all trajectories", "Clear")
        self.backward = make(
            "Run &backward too",
            self._toggle_backward,
            "Ctrl+B",
            "Also run the selected trajectory backward in time",
            "Backward",
        )
        self.backward.setCheckable(True)
        self.delete = make("&Delete trajectory", self._delete, "Del", "Delete the selected trajectory", "Delete")
        self.reset = make("Reset &parameters", lambda: window.parameter_panel.reset(), "Ctrl+R")
        self.reset_views = make("&Reset views", window.reset_views, "Ctrl+0")
        self.help = make("&Gestures and keys", window.show_help, "F1")
        self.trajectory_menu = QMenu(window)
        self.trajectory_menu.addActions([self.backward, self.delete])
        self.trajectory_menu.addSeparator()
        self.trajectory_menu.addActions([self.fill, self.clear, self.reset_views])
        session.changed.connect(self._on_session_changed)
        self._on_session_changed()

    def install(self) -> None:
        window = self._window
        menus: dict[str, list[list[QAction]]] = {
            "&File": [[self.choose_model, self.open], [self.export, self.copy, self.table], [self.quit]],
            "&Edit": [
                [self.undo, self.redo],
                [self.fill, self.clear, self.backward, self.delete],
                [self.reset],
            ],
            "&View": [[window.plane.bar.layer_menu.menuAction(), self.reset_views], [window.player.action]],
            "&Help": [[self.help]],
        }
        for title, groups in menus.items():
            menu = window.menuBar().addMenu(title)
            for group in groups:
                menu.addActions(group)
                menu.addSeparator()
        toolbar = QToolBar("Toolbar", window, movable=False)
        toolbar.setObjectName("toolbar")
        toolbar.toggleViewAction().setVisible(False)
        for group in ([self.open, self.export], [self.undo, self.redo], [self.fill, self.clear]):
            toolbar.addActions(group)
            toolbar.addSeparator()
        toolbar.addWidget(window.player)
        toolbar.addWidget(window.units)
        window.addToolBar(toolbar)

    def _make(self, title: str, run: Callable[[], object], keys: str = "", hint: str = "", short: str = "") -> QAction:
        action = QAction(title, self._window)
        action.setShortcut(QKeySequence(keys))
        action.setToolTip(f"{hint} ({keys})" if hint else "")
        action.setIconText(short)
        action.triggered.connect(lambda: run())
        return action

    def _clear(self) -> None:
        self._session.edit(edits.with_scenario(self._session.workspace, seeds=()))

    def _delete(self) -> None:
        if seed := self._session.selected_seed:
            self._session.edit(edits.remove_seed(self._session.workspace, seed.id))

    def _toggle_backward(self) -> None:
        if seed := self._session.selected_seed:
            self._session.edit(edits.change_seed(self._session.workspace, seed.id, backward=not seed.backward))

    def _on_session_changed(self) -> None:
        seed, history = self._session.selected_seed, self._session.history
        self.undo.setEnabled(history.can_undo)
        self.redo.setEnabled(history.can_redo)
        for action in (self.delete, self.backward, self.clear):
            action.setEnabled(seed is not None)
        self.backward.setChecked(seed is not None and seed.backward)
