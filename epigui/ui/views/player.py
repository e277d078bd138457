"""The time cursor's controls."""

import math

from PySide6.QtCore import QElapsedTimer, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from epigui.figures.text import Label, as_plain, assignments, words
from epigui.figures.wording import conversion, description
from epigui.ui.arranging import row
from epigui.ui.session import Session
from epigui.ui.widgets import Slider, Text, width_of

_STEPS = 2000
_SECONDS_PER_RUN = 10


class Player(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.action = QAction(
            "▶ Play", self, checkable=True, toolTip="Run the time cursor along both views (Ctrl+Space)"
        )
        self.action.setShortcut("Ctrl+Space")
        self.action.toggled.connect(self._on_toggled)
        self.play_button = QToolButton()
        self.play_button.setDefaultAction(self.action)
        self.play_button.setMinimumWidth(self.fontMetrics().horizontalAdvance("▮▮ Pause") + 26)
        self.slider = Slider(_STEPS)
        self.slider.setAccessibleName("Time cursor")
        self.slider.setFixedWidth(170)
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.readout = Text(wrap=False)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setLayout(row(self.play_button, self.slider, 6, self.readout))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._clock = QElapsedTimer()
        self._frames = QTimer(self, interval=16, timerType=Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self._advance)
        session.time_moved.connect(self._show_time)
        session.pictured.connect(self._show_time)

    @property
    def _extent(self) -> tuple[float, float]:
        first = self.session.earliest_time
        return first, self.session.workspace.scenario.span - first

    def _on_toggled(self, playing: bool) -> None:
        self.action.setText("▮▮ Pause" if playing else "▶ Play")
        if not playing:
            self._frames.stop()
            return
        if self.session.time >= self.session.workspace.scenario.span:
            self.session.move_time(self._extent[0])
        self._clock.start()
        self._frames.start()

    def _advance(self) -> None:
        self.session.move_time(self.session.time + self._extent[1] * self._clock.restart() / 1000 / _SECONDS_PER_RUN)
        if self.session.time >= self.session.workspace.scenario.span:
            self.action.setChecked(False)

    def _on_slider_moved(self, position: int) -> None:
        first, length = self._extent
        self.session.move_time(first + length * position / _STEPS)

    def _show_time(self) -> None:
        (first, length), time = self._extent, self.session.time
        self.slider.blockSignals(True)
        self.slider.setValue(round(min(max((time - first) / length, 0), 1) * _STEPS))
        self.slider.blockSignals(False)
        self.readout.show_label(self._reading(time))

    def _reading(self, time: float) -> Label:
        workspace, picture, run = (
            self.session.workspace,
            self.session.picture,
            self.session.trajectory(self.session.selected),
        )
        label = assignments({"t": time}) + words(f" {workspace.scenario.setup.time_unit}".rstrip())
        if not (picture and run and time):
            return label
        values = {
            name: run.at(time, name)
            * conversion(workspace, picture.portrait, description(workspace.scenario, name).unit)[0]
            for name in workspace.series.quantities[:4]
        }
        known = {name: value for name, value in values.items() if not math.isnan(value) and len(name) < 12}
        while known:  # as many as there is room for
            whole = label + words(":\u2002") + assignments(known)
            if width_of(as_plain(whole)) < self.readout.width() - 12:
                return whole
            known.popitem()
        return label
