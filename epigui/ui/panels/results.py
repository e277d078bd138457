"""The Results tab: readouts, comparisons, equilibria and trajectories."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from epigui.ui.arranging import column
from epigui.ui.panels.comparisons import ComparisonPanel
from epigui.ui.panels.equilibria import EquilibriaPanel
from epigui.ui.panels.readouts import ReadoutPanel
from epigui.ui.panels.trajectories import TrajectoryPanel
from epigui.ui.session import Session

_READING_MS = 60
"""During a drag, the numbers follow at this interval: faster than anyone reads."""


class ResultsPanel(QWidget):
    def __init__(self, session: Session, trajectory_actions: list[QAction]) -> None:
        super().__init__()
        self.session, self.readouts, self.comparisons = session, ReadoutPanel(session), ComparisonPanel(session)
        self.equilibria, self.trajectories = EquilibriaPanel(), TrajectoryPanel(session, trajectory_actions)
        self.setLayout(column(self.readouts, self.comparisons, self.equilibria, self.trajectories, None, spacing=10))
        self._reading = QTimer(self, singleShot=True, interval=_READING_MS)
        self._reading.timeout.connect(self._show_picture)
        session.changed.connect(lambda: None if session.scene.draft else self.trajectories.refresh())
        session.pictured.connect(self._on_session_pictured)
        self.trajectories.refresh()

    def _on_session_pictured(self) -> None:
        if self.session.picture is None or not self.session.picture.scene.draft:
            self._reading.stop()
            self._show_picture()
        elif not self._reading.isActive():
            self._reading.start()

    def _show_picture(self) -> None:
        if picture := self.session.shown():
            for panel in (self.readouts, self.comparisons, self.equilibria):
                panel.show_picture(picture)
        self.trajectories.refresh()
