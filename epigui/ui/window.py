"""The main window: it lays out the views and panels, which talk only to the session."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QFileDialog, QGraphicsView, QMainWindow, QMessageBox, QSplitter

from epigui.language.catalogue import resources
from epigui.ui.actions import Actions
from epigui.ui.data.sources import SUFFIXES, DataSources
from epigui.ui.editor.panel import EditorPanel
from epigui.ui.files.banner import RecoveryBanner
from epigui.ui.files.documents import Documents
from epigui.ui.files.export import ExportDialog
from epigui.ui.files.layout import restore_layout, save_layout
from epigui.ui.panels.chance import ChancePanel
from epigui.ui.panels.comparisons import ComparisonPanel
from epigui.ui.panels.equilibria import EquilibriaPanel
from epigui.ui.panels.model import ModelPanel
from epigui.ui.panels.parameters import ParameterPanel
from epigui.ui.panels.readouts import ReadoutPanel
from epigui.ui.panels.side import SideTabs
from epigui.ui.panels.trajectories import TrajectoryPanel
from epigui.ui.session import Session
from epigui.ui.status import StatusBar
from epigui.ui.views.base import View
from epigui.ui.views.lower import LowerViews
from epigui.ui.views.plane import PlaneView
from epigui.ui.views.player import Player
from epigui.ui.views.units import Units
from epigui.ui.widgets import column, holding, scrolling
from epigui.workspace import edits

if TYPE_CHECKING:
    from epigui.ui.data.panel import DataPanel

_WIDE_ENOUGH_FOR_ALL = 1700
_TITLE_BAR = 28
_READING_MS = 60
"""During a drag, the numbers at the side follow at this interval: faster than anyone reads."""


class Window(QMainWindow):
    def __init__(self, session: Session, source: str = "") -> None:
        """`source` is the catalogue id or the path that the session was opened from."""
        super().__init__()
        self.session, self.editor = session, EditorPanel(session)
        self.documents = Documents(session, self, self.editor.flush, source)
        self.banner = RecoveryBanner(self.documents)
        self.sources = DataSources(session, self)
        self.commands = Actions(self)
        self.plane, self.below = PlaneView(session), LowerViews(session, self.commands.enlarge)
        self.series, self.player, self.units = self.below.series, Player(session), Units(session)
        self.model_panel, self.parameter_panel = (
            ModelPanel(session, self.documents, self.commands.edit),
            ParameterPanel(session),
        )
        self.readout_panel, self.equilibria_panel = ReadoutPanel(session), EquilibriaPanel()
        self.trajectory_panel = TrajectoryPanel(session, [self.commands.backward, self.commands.delete])
        self.comparison_panel = ComparisonPanel(session)
        self.status = StatusBar(session)
        self.setStatusBar(self.status)
        self.commands.install()
        self._lay_out()

        self._had_draft, self._overlays = False, 0
        self._reading = QTimer(self, singleShot=True, interval=_READING_MS)
        self._reading.timeout.connect(self._show_readouts)
        session.pointed.connect(self.status.show_pointer)
        self.plane.menu.insertActions(self.plane.menu.actions()[0], self.commands.for_trajectories)
        for choice in (self.plane.equilibrium_chosen, self.equilibria_panel.chosen):
            choice.connect(self.below.show_equilibrium)
        session.changed.connect(self._on_session_changed)
        session.pictured.connect(self._on_session_pictured)
        session.refused.connect(lambda why, cause: None if cause else self.status.say(why))
        session.faulted.connect(self.show_fault)
        self.editor.closed.connect(lambda: self.show_editor(False))
        self.documents.changed.connect(self._show_title)
        self.documents.complained.connect(self._complain)
        self.sources.complained.connect(self._complain)
        self.setAcceptDrops(True)
        self._show_title()
        self.banner.offer()
        self._on_session_changed()
        self.plane.canvas.setFocus()

    @cached_property
    def exporter(self) -> ExportDialog:
        return ExportDialog(self.session, self)

    @cached_property
    def data_panel(self) -> "DataPanel":
        from epigui.ui.data.panel import DataPanel

        return DataPanel(self.session, self.commands.data_menu)

    @cached_property
    def chance_panel(self) -> ChancePanel:
        return ChancePanel(self.session)

    def toggle_runs(self) -> None:
        self.side.turn_to("Chance")
        self.chance_panel.show_runs(not self.session.workspace.chance.shown)

    def draw_family(self) -> None:
        self.side.turn_to("Results")
        self.comparison_panel.draw_family()

    def add_label(self) -> None:
        """On the view that has the focus."""
        page = self.below.page
        is_below = self.session.enlarged or self.below.isAncestorOf(self.focusWidget() or self)
        (page if is_below and isinstance(page, View) else self.plane).add_label()

    def open_file(self, path: str) -> None:
        if Path(path).suffix.lower() in SUFFIXES:
            self.sources.open(Path(path))
        else:
            self.documents.open(path)

    def choose_file(self) -> None:
        tables = " ".join(f"*{suffix}" for suffix in SUFFIXES)
        kinds = f"Models, workspaces and data (*.epigui *.epi *.ode {tables});;All files (*)"
        folder = str(self.documents.path.parent) if self.documents.path else ""
        if path := QFileDialog.getOpenFileName(self, "Open", folder, kinds)[0]:
            self.open_file(path)

    def fit(self) -> None:
        self.side.turn_to("Data")
        self.data_panel.fit.start()

    def show_editor(self, shown: bool) -> None:
        """On a small screen, the readouts give their room to it."""
        if shown == self.editor.isHidden():
            self.editor.flush()
            self.editor.setVisible(shown)
            self.side.setVisible(not shown or self.width() >= _WIDE_ENOUGH_FOR_ALL)
            (self.editor.text if shown else self.plane.canvas).setFocus()
        self.commands.edit.setChecked(shown)

    def start_new_model(self) -> None:
        if self.documents.start_new():
            self.show_editor(True)

    def show_syntax(self) -> None:
        self.show_editor(True)
        self.editor.syntax_button.setChecked(True)

    def reset_views(self) -> None:
        self.session.edit(edits.reset_views(self.session.workspace))

    def show_help(self) -> None:
        box = self._message(
            "help", QMessageBox.Icon.NoIcon, (resources() / "gestures.html").read_text(encoding="utf-8")
        )
        box.setTextFormat(Qt.TextFormat.RichText)
        box.show()

    def show_fault(self, details: str) -> None:
        text = "Something went wrong inside epigui. Your work is untouched, and Undo goes back a step."
        box = self._message("fault", QMessageBox.Icon.Warning, text)
        box.setDetailedText(details)
        box.show()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile())
        event.acceptProposedAction()
        QTimer.singleShot(0, self, lambda: self.open_file(path))  # a question must not hold up the drop's source

    def closeEvent(self, event: QCloseEvent) -> None:
        self.documents.close()
        self.banner.let_go()
        save_layout(self, self._splitters)
        self.session.close()
        super().closeEvent(event)

    def _complain(self, message: str) -> None:
        self._message("complaint", QMessageBox.Icon.Warning, message[:1000]).show()

    def _message(self, name: str, icon: QMessageBox.Icon, text: str) -> QMessageBox:
        """One box of each name, which never blocks the window."""
        box = self.findChild(QMessageBox, name) or QMessageBox(icon, "epigui", "", QMessageBox.StandardButton.Ok, self)
        box.setObjectName(name)
        box.setModal(False)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(text)
        return box

    def _lay_out(self) -> None:
        views = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        views.addWidget(self.plane)
        views.addWidget(self.below)
        views.setSizes([6000, 4000])
        left = scrolling(
            column(self.model_panel, self.parameter_panel.header, self.parameter_panel, None, margin=10, spacing=4)
        )
        results = holding(
            column(
                self.readout_panel,
                self.comparison_panel,
                self.equilibria_panel,
                self.trajectory_panel,
                None,
                spacing=10,
            )
        )
        self.side = right = SideTabs(
            {"Results": lambda: results, "Data": lambda: self.data_panel, "Chance": lambda: self.chance_panel}
        )
        whole = QSplitter(childrenCollapsible=False, handleWidth=1)
        side = self.fontMetrics().horizontalAdvance("0") * 36
        for index, widget in enumerate((left, self.editor, views, right)):
            widget.setMinimumWidth(side - 20)
            whole.addWidget(widget)
            whole.setStretchFactor(index, widget is views)
        self.editor.hide()
        for dropping in (*whole.findChildren(QGraphicsView), self.editor.text):
            dropping.setAcceptDrops(False)  # so that a file dropped on them reaches the window
        central = column(self.banner, spacing=0)
        central.addWidget(whole, 1)
        self.setCentralWidget(holding(central))
        room = self.screen().availableGeometry()
        self.resize(min(room.width(), 1500), min(room.height() - _TITLE_BAR, 920))
        whole.setSizes([side, round(1.45 * side), self.width() - 2 * side, side])
        self._splitters = {"columns": whole, "views": views}
        restore_layout(self, self._splitters)

    def _show_title(self) -> None:
        scenario, path = self.session.workspace.scenario, self.documents.path
        name = path.name if path else scenario.model.title or scenario.source or "Untitled"
        self.setWindowTitle(f"{'• ' * self.documents.is_unsaved}{name[:100].replace('[*]', '')} – epigui")

    def _on_session_changed(self) -> None:
        has_draft = self.session.workspace.draft is not None
        if has_draft and not self._had_draft:
            self.show_editor(True)
        self._had_draft = has_draft
        self.plane.setVisible(not self.session.enlarged)
        before, self._overlays = (
            self._overlays,
            len(self.session.workspace.datasets) + len(self.session.workspace.growth),
        )
        if self._overlays > before:
            self.side.turn_to("Data")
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
            self.comparison_panel.show_picture(picture)
        self.plane.notice.tell(self.session.failure or (picture.portrait.plane.problem if picture else ""))
        self.trajectory_panel.refresh()
