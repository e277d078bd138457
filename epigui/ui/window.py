"""The main window: it lays out the views and panels, which talk only to the session."""

from functools import cached_property

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMessageBox, QSplitter

from epigui.language.catalogue import resources
from epigui.ui.actions import Actions
from epigui.ui.export import ExportDialog
from epigui.ui.panels.equilibria import EquilibriaPanel
from epigui.ui.panels.model import ModelPanel
from epigui.ui.panels.parameters import ParameterPanel
from epigui.ui.panels.readouts import ReadoutPanel
from epigui.ui.panels.trajectories import TrajectoryPanel
from epigui.ui.session import Session
from epigui.ui.status import StatusBar
from epigui.ui.views.lower import LowerViews
from epigui.ui.views.plane import PlaneView
from epigui.ui.views.player import Player
from epigui.ui.views.units import Units
from epigui.ui.widgets import column, scrolling
from epigui.workspace import edits
from epigui.workspace.files import open_source

_READING_MS = 60
"""During a drag, the numbers at the side follow at this interval: faster than anyone reads."""


class Window(QMainWindow):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.commands = Actions(self)
        self.plane, self.below = PlaneView(session), LowerViews(session)
        self.series, self.player, self.units = self.below.series, Player(session), Units(session)
        self.model_panel, self.parameter_panel = ModelPanel(session), ParameterPanel(session)
        self.readout_panel, self.equilibria_panel = ReadoutPanel(session), EquilibriaPanel()
        self.trajectory_panel = TrajectoryPanel(session, [self.commands.backward, self.commands.delete])
        self.status = StatusBar(session)
        self.setStatusBar(self.status)
        self.commands.install()
        self._lay_out()

        self._reading = QTimer(self, singleShot=True, interval=_READING_MS)
        self._reading.timeout.connect(self._show_readouts)
        for view in (self.plane, self.series):
            view.pointed.connect(self.status.show_pointer)
        self.plane.trajectory_menu_wanted.connect(self.commands.trajectory_menu.popup)
        for source in (self.plane.equilibrium_chosen, self.equilibria_panel.chosen):
            source.connect(self.below.show_equilibrium)
        session.changed.connect(self._on_session_changed)
        session.pictured.connect(self._on_session_pictured)
        session.refused.connect(lambda why, cause: None if cause else self.status.say(why))
        session.faulted.connect(self._show_fault)
        self._on_session_changed()
        self.plane.canvas.setFocus()

    @cached_property
    def exporter(self) -> ExportDialog:
        return ExportDialog(self.session, self)

    def choose_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Open", "", "Models (*.epi);;All files (*)")
        if path:
            self.session.attempt(lambda _: open_source(path))

    def reset_views(self) -> None:
        self.session.edit(edits.reset_views(self.session.workspace))

    def show_help(self) -> None:
        box = QMessageBox(QMessageBox.Icon.NoIcon, "Gestures and keys", "", parent=self)
        box.setText((resources() / "gestures.html").read_text(encoding="utf-8"))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setModal(False)
        box.show()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.session.close()
        super().closeEvent(event)

    def _lay_out(self) -> None:
        views = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        views.addWidget(self.plane)
        views.addWidget(self.below)
        views.setSizes([6000, 4000])
        left = scrolling(
            column(self.model_panel, self.parameter_panel.header, self.parameter_panel, None, margin=10, spacing=4)
        )
        right = scrolling(
            column(
                self.readout_panel,
                self.equilibria_panel,
                self.trajectory_panel,
                None,
                margin=10,
                spacing=10,
            )
        )
        whole = QSplitter(childrenCollapsible=False, handleWidth=1)
        side = self.fontMetrics().horizontalAdvance("0") * 36
        for index, widget in enumerate((left, views, right)):
            widget.setMinimumWidth(side - 20)
            whole.addWidget(widget)
            whole.setStretchFactor(index, widget is views)
        self.setCentralWidget(whole)
        room = self.screen().availableGeometry()
        self.resize(min(room.width(), 1500), min(room.height(), 920))
        whole.setSizes([side, self.width() - 2 * side, side])

    def _on_session_changed(self) -> None:
        scenario = self.session.workspace.scenario
        self.setWindowTitle(f"{scenario.model.title or scenario.source} – epigui")
        if not self.session.scene.draft:
            self.trajectory_panel.refresh()

    def _on_session_pictured(self) -> None:
        if self.session.picture is None or not self.session.picture.scene.draft:
            self._reading.stop()
            self._show_readouts()
        elif not self._reading.isActive():
            self._reading.start()

    def _show_readouts(self) -> None:
        if picture := self.session.shown():
            self.readout_panel.show_picture(picture)
            self.equilibria_panel.show_picture(picture)
        self.plane.notice.tell(self.session.failure or (picture.portrait.plane.problem if picture else ""))
        self.trajectory_panel.refresh()

    def _show_fault(self, details: str) -> None:
        if self.findChild(QMessageBox, "fault") is None:
            text = "Something went wrong inside epigui. Your work is untouched, and Undo goes back a step."
            box = QMessageBox(QMessageBox.Icon.Warning, "epigui", text, parent=self, detailedText=details)
            box.setObjectName("fault")
            box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            box.setModal(False)
            box.show()
