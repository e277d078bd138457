"""Everything that can be chosen from a menu, the toolbar or the keyboard."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar

from epigui.observations.shipped import shipped
from epigui.ui import messages
from epigui.ui.files.home import recent_files
from epigui.ui.look import look
from epigui.ui.theme import choose_dark
from epigui.ui.widgets import NumberBox
from epigui.workspace import edits
from epigui.workspace.comparing import add_pin
from epigui.workspace.overlaying import add_first_growth

if TYPE_CHECKING:
    from epigui.ui.window import Window

Groups = list[list[QAction]]


class Actions:
    def __init__(self, window: "Window") -> None:
        self._window, self._session = window, window.session
        self._menus = {
            "&File": self._file_actions(),
            "&Edit": self._edit_actions(),
            "&View": self._view_actions(),
            "&What if": self._what_if_actions(),
            "&Data": self._data_actions(),
            "E&xamples": self._example_actions(),
            "&Help": [[self._make("&Gestures, syntax and terms", partial(messages.show_help, window), "F1")]],
        }
        self.for_trajectories = [self.backward, self.rename, self.delete, self.fill, self.clear, self.reset_views]
        self.toolbar = QToolBar("Toolbar", window, movable=False)
        self._session.changed.connect(self._on_session_changed)
        self._on_session_changed()

    def install(self) -> None:
        """Once the window has its views."""
        window = self._window
        self._menus["&View"][0][:0] = [window.plane.bar.layer_menu.menuAction(), window.player.action]
        for title, groups in self._menus.items():
            menu = window.menuBar().addMenu(title)
            for group in groups:
                menu.addActions(group)
                menu.addSeparator()
            if title == "E&xamples":
                menu.aboutToShow.connect(partial(window.examples.list_in, menu))
        self.toolbar.setObjectName("toolbar")
        self.toolbar.toggleViewAction().setVisible(False)
        for group in (
            [self.new, self.open, self.save, self.export],
            [self.undo, self.redo],
            [self.fill, self.clear],
            [self.pin, self.family],
        ):
            self.toolbar.addActions(group)
            self.toolbar.addSeparator()
        self.toolbar.addWidget(window.player)
        self.toolbar.addWidget(window.units)
        window.addToolBar(self.toolbar)

    def _file_actions(self) -> Groups:
        make, window, documents = self._make, self._window, self._window.documents
        self.new = make("&New model", self._start_new_model, "Ctrl+N", "Start a model of your own", "New")
        self.open = make(
            "&Open…", window.choose_file, "Ctrl+O", "Open a workspace, a model, an XPPAUT file or case counts"
        )
        self.save = make("&Save", documents.save, "Ctrl+S", "Save the model with its values, trajectories and views")
        self.export = make(
            "&Export figure…", lambda: window.exporter.open(), "Ctrl+E", "Save the figure as PDF, SVG or PNG", "Export"
        )
        self.recent, tables = QMenu("Open &recent", window), QMenu("Export n&umbers as CSV", window)
        self.recent.aboutToShow.connect(self._list_recent)
        tables.aboutToShow.connect(lambda: window.exporter.list_tables(tables))
        return [
            [
                self.new,
                make("Choose &model…", lambda: window.model_panel.choose(), "Ctrl+M"),
                self.open,
                self.recent.menuAction(),
            ],
            [
                self.save,
                make("Save &as…", documents.save_as, "Ctrl+Shift+S"),
                make("Save mo&del text…", documents.save_model_text),
            ],
            [self.export, make("&Copy figure", lambda: window.exporter.copy(), "Ctrl+Shift+C"), tables.menuAction()],
            [make("&Quit", window.close, "Ctrl+Q")],
        ]

    def _edit_actions(self) -> Groups:
        make, window, session = self._make, self._window, self._session
        self.undo = make("&Undo", session.undo, "Ctrl+Z", "Undo the last change")
        self.redo = make("&Redo", session.redo, "Ctrl+Shift+Z", "Redo it")
        self.redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        self.fill = make(
            "&Fill with trajectories", session.fill, "Ctrl+F", "Add trajectories, well spread over the view", "Fill"
        )
        self.clear = make("&Clear trajectories", self._clear, "Ctrl+L", "Remove all trajectories", "Clear")
        hint = "Also run the selected trajectory backward in time"
        self.backward = make("Run &backward too", self._toggle_backward, "Ctrl+B", hint, "Backward", checkable=True)
        self.rename = make(
            "&Name trajectory…", self._at_side("Results", lambda: window.results.trajectories.rename()), "F2"
        )
        self.delete = make("&Delete trajectory", self._delete, "Del", "Delete the selected trajectory", "Delete")
        self.label = make("Add a &label…", lambda: window.focused_view.add_label(), "Ctrl+K")
        self.reset = make("Reset &parameters", lambda: window.parameter_panel.reset(), "Ctrl+R")
        self.edit = make(
            "Edit &model text",
            lambda: window.show_editor(self.edit.isChecked()),
            "Ctrl+T",
            "Change the equations",
            "Edit",
            checkable=True,
        )
        return [
            [self.undo, self.redo],
            [self.fill, self.clear, self.backward, self.rename, self.delete],
            [self.label, make("N&ote above the views…", window.examples.write_note)],
            [self.reset, self.edit],
        ]

    def _view_actions(self) -> Groups:
        make, window, session = self._make, self._window, self._session
        self.reset_views = make("&Reset views", lambda: session.attempt(edits.reset_views), "Ctrl+0")
        hint = "Give this view the phase plane's room too"
        self.enlarge = make(
            "&Enlarge the lower view",
            lambda: session.look_at(enlarged=not session.enlarged),
            "F4",
            hint,
            "Enlarge",
            checkable=True,
        )
        self.present = make(
            "&Present", lambda: window.presentation.present(self.present.isChecked()), "F5", checkable=True
        )
        self.dark = make("&Dark theme", lambda: choose_dark(self.dark.isChecked()), "Ctrl+Shift+D", checkable=True)
        self.dark.setChecked(look.dark)
        return [[self.reset_views, self.enlarge], [self.present, self.dark]]

    def _what_if_actions(self) -> Groups:
        make, window, session = self._make, self._window, self._session
        self.pin = make(
            "&Pin these curves", self._pin, "Ctrl+P", "Keep the present curves as a ghost to compare with", "Pin"
        )
        draw = self._at_side("Results", lambda: window.results.comparisons.draw_family())
        self.family = make(
            "Draw a &family", draw, "Ctrl+G", "The same start at several values of a parameter", "Family"
        )
        self.sweep = make("&Sweep a parameter", lambda: session.look_at(tab="sweep"), "F6")
        toggle = self._at_side("Chance", lambda: window.chance_panel.show_runs(not session.workspace.chance.shown))
        self.runs = make("&Random runs", toggle, "Ctrl+U", checkable=True)
        return [[self.pin, self.family], [self.sweep], [self.runs]]

    def _data_actions(self) -> Groups:
        make, window, sources = self._make, self._window, self._window.sources
        self.paste = make("&Paste data", sources.paste, "Ctrl+V")
        own = [make("&Open data…", sources.choose_file, "Ctrl+D"), self.paste]
        self.outbreaks = [make(each.title, partial(sources.add_shipped, name)) for name, each in shipped().items()]
        self.growth = make("Measure &growth", lambda: self._session.attempt(add_first_growth))
        self.fit = make("&Fit", self._at_side("Data", lambda: window.data_panel.fit.start()), "Ctrl+Return")
        self.data_menu = QMenu(window)
        self.data_menu.addActions(own)
        self.data_menu.addSeparator()
        self.data_menu.addActions(self.outbreaks)
        return [own, self.outbreaks, [self.growth, self.fit]]

    def _example_actions(self) -> Groups:
        step = self._window.examples.step
        return [[self._make("&Next", partial(step, 1), "F8"), self._make("&Previous", partial(step, -1), "F7")]]

    def _make(
        self,
        title: str,
        run: Callable[[], object],
        keys: str = "",
        hint: str = "",
        short: str = "",
        checkable: bool = False,
    ) -> QAction:
        action = QAction(title, self._window, checkable=checkable)
        action.setShortcut(QKeySequence(keys))
        action.setToolTip(f"{hint} ({keys})" if hint else "")
        action.setIconText(short)
        action.triggered.connect(lambda: self._after_typing(run))
        return action

    def _at_side(self, tab: str, run: Callable[[], object]) -> Callable[[], None]:
        def turn_and_run() -> None:
            self._window.side.turn_to(tab)
            run()

        return turn_and_run

    def _after_typing(self, step: Callable[[], object]) -> None:
        """Toolbar buttons and keys leave the focus where it is, so nothing else would take in what was typed."""
        self._window.editor.flush()
        if isinstance(box := self._window.focusWidget(), NumberBox):
            box.editingFinished.emit()
        step()

    def _start_new_model(self) -> None:
        if self._window.documents.start_new():
            self._window.show_editor(True)

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in recent_files():
            self.recent.addAction(str(path).replace("&", "&&"), partial(self._window.documents.open, str(path)))
        if self.recent.isEmpty():
            self.recent.addAction("None yet").setEnabled(False)

    def _pin(self) -> None:
        if self._session.attempt(lambda workspace: add_pin(workspace, self._session.selected)):
            self._session.said.emit("Pinned. Now move a slider or choose another model, and compare.")

    def _clear(self) -> None:
        self._session.edit(edits.with_scenario(self._session.workspace, seeds=()))

    def _delete(self) -> None:
        if seed := self._session.selected_seed:
            self._session.edit(edits.remove_seed(self._session.workspace, seed.id))

    def _toggle_backward(self) -> None:
        if seed := self._session.selected_seed:
            self._session.edit(edits.change_seed(self._session.workspace, seed.id, backward=not seed.backward))

    def _on_session_changed(self) -> None:
        seed, history, workspace = self._session.selected_seed, self._session.history, self._session.workspace
        self.undo.setEnabled(history.can_undo)
        self.redo.setEnabled(history.can_redo)
        for action in (self.delete, self.clear, self.rename):
            action.setEnabled(seed is not None)
        model = workspace.scenario.model
        self.backward.setEnabled(seed is not None and not (model.discrete or model.renewal))
        self.backward.setChecked(seed is not None and seed.backward)
        self.fit.setEnabled(any(each.counted for each in workspace.datasets))
        self.runs.setChecked(workspace.chance.shown)
        self.enlarge.setChecked(self._session.enlarged)
