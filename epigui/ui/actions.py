"""Everything that can be chosen from a menu, the toolbar or the keyboard."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar

from epigui.observations.shipped import shipped
from epigui.ui.files.home import recent_files
from epigui.workspace import edits
from epigui.workspace.comparing import add_pin

if TYPE_CHECKING:
    from epigui.ui.window import Window


class Actions:
    def __init__(self, window: "Window") -> None:
        self._window, session = window, window.session
        self._session = session
        make = self._make
        documents = window.documents
        self.new = make("&New model", window.start_new_model, "Ctrl+N", "Start a model of your own", "New")
        self.open = make(
            "&Open…", window.choose_file, "Ctrl+O", "Open a workspace, a model, an XPPAUT file or case counts"
        )
        self.save = make("&Save", documents.save, "Ctrl+S", "Save the model with its values, trajectories and views")
        self.save_as = make("Save &as…", documents.save_as, "Ctrl+Shift+S")
        self.save_text = make("Save mo&del text…", documents.save_model_text)
        self.recent = QMenu("Open &recent", window)
        self.recent.aboutToShow.connect(self._list_recent)
        self.edit = make(
            "Edit &model text",
            lambda: window.show_editor(self.edit.isChecked()),
            "Ctrl+T",
            "Change the equations",
            "Edit",
        )
        self.edit.setCheckable(True)
        self.syntax = make("Model &syntax", window.show_syntax)
        self.choose_model = make("Choose &model…", lambda: window.model_panel.choose(), "Ctrl+M")
        self.export = make(
            "&Export figure…",
            lambda: window.exporter.open(),
            "Ctrl+E",
            "Save the figure as PDF, SVG or PNG",
            "Export",
        )
        self.copy = make("&Copy figure", lambda: window.exporter.copy(), "Ctrl+Shift+C")
        self.table = QMenu("Export &numbers as CSV", window)
        self.table.aboutToShow.connect(lambda: window.exporter.list_tables(self.table))
        self.quit = make("&Quit", window.close, "Ctrl+Q")
        self.undo = make("&Undo", partial(self._after_typing, session.undo), "Ctrl+Z", "Undo the last change")
        self.redo = make("&Redo", partial(self._after_typing, session.redo), "Ctrl+Shift+Z", "Redo it")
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
        self.open_data = make("&Open data…", window.sources.choose_file, "Ctrl+D")
        self.paste = make("&Paste data", window.sources.paste, "Ctrl+V")
        self.fit = make("&Fit", window.fit, "Ctrl+Return")
        self.data_menu = QMenu(window)
        self.outbreaks = [
            make(each.title, partial(window.sources.add_shipped, name)) for name, each in shipped().items()
        ]
        self.data_menu.addActions([self.open_data, self.paste, self.data_menu.addSeparator(), *self.outbreaks])
        self.pin = make(
            "&Pin these curves", self._pin, "Ctrl+P", "Keep the present curves as a ghost to compare with", "Pin"
        )
        self.family = make(
            "Draw a fa&mily", window.draw_family, "Ctrl+G", "The same start at several values of a parameter", "Family"
        )
        self.sweep = make("&Sweep a parameter", lambda: session.look_at(tab="sweep"), "Ctrl+W")
        self.runs = make("&Random runs", window.toggle_runs, "Ctrl+U")
        self.rename = make("&Name trajectory…", self._rename, "F2")
        self.label = make("Add a la&bel…", window.add_label, "Ctrl+K")
        hint = "Give this view the phase plane's room too"
        self.enlarge = make(
            "&Enlarge the lower view", lambda: session.look_at(enlarged=not session.enlarged), "F4", hint, "Enlarge"
        )
        for action in (self.runs, self.enlarge):
            action.setCheckable(True)
        self.for_trajectories = [self.backward, self.rename, self.delete, self.fill, self.clear, self.reset_views]
        session.changed.connect(self._on_session_changed)
        self._on_session_changed()

    def install(self) -> None:
        window = self._window
        menus: dict[str, list[list[QAction]]] = {
            "&File": [
                [self.new, self.choose_model, self.open, self.recent.menuAction()],
                [self.save, self.save_as, self.save_text],
                [self.export, self.copy, self.table.menuAction()],
                [self.quit],
            ],
            "&Edit": [
                [self.undo, self.redo],
                [self.fill, self.clear, self.backward, self.rename, self.delete],
                [self.label],
                [self.reset, self.edit],
            ],
            "&View": [
                [window.plane.bar.layer_menu.menuAction(), self.reset_views, self.enlarge],
                [window.player.action],
            ],
            "&What if": [[self.pin, self.family], [self.sweep], [self.runs]],
            "&Data": [[self.open_data, self.paste], self.outbreaks, [self.fit]],
            "&Help": [[self.help, self.syntax]],
        }
        for title, groups in menus.items():
            menu = window.menuBar().addMenu(title)
            for group in groups:
                menu.addActions(group)
                menu.addSeparator()
        toolbar = QToolBar("Toolbar", window, movable=False)
        toolbar.setObjectName("toolbar")
        toolbar.toggleViewAction().setVisible(False)
        for group in (
            [self.new, self.open, self.save, self.export],
            [self.undo, self.redo],
            [self.fill, self.clear],
            [self.pin, self.family],
        ):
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

    def _after_typing(self, step: Callable[[], None]) -> None:
        self._window.editor.flush()
        step()

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in recent_files():
            self.recent.addAction(str(path).replace("&", "&&"), partial(self._window.documents.open, str(path)))
        if self.recent.isEmpty():
            self.recent.addAction("None yet").setEnabled(False)

    def _pin(self) -> None:
        if self._session.attempt(lambda workspace: add_pin(workspace, self._session.selected)):
            self._session.said.emit("Pinned. Now move a slider or choose another model, and compare.")

    def _rename(self) -> None:
        self._window.side.turn_to("Results")
        self._window.trajectory_panel.rename()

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
        self.runs.setChecked(self._session.workspace.chance.shown)
        self.enlarge.setChecked(self._session.enlarged)
        self.fit.setEnabled(any(each.counted for each in self._session.workspace.datasets))
        for action in (self.delete, self.clear, self.rename):
            action.setEnabled(seed is not None)
        model = self._session.workspace.scenario.model
        self.backward.setEnabled(seed is not None and not (model.discrete or model.renewal))
        self.backward.setChecked(seed is not None and seed.backward)
