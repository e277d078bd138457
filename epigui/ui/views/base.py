"""What the views have in common: a row of controls, a canvas and a legend."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QToolTip, QWidget

from epigui.figures.layers import Panel
from epigui.figures.style import FAINT_INK
from epigui.figures.text import Label, as_html, assignments
from epigui.results import Array
from epigui.ui.plot.canvas import Canvas
from epigui.ui.plot.legend import Legend
from epigui.ui.session import Picture, Session
from epigui.ui.widgets import Notice, Text, column, on_paper, row


class View(QWidget):
    pointed = Signal(object, str)
    """The coordinates under the pointer, and what a click there would do."""

    def __init__(self, session: Session, name: str) -> None:
        super().__init__()
        self.session, self.canvas, self.legend, self.notice = session, Canvas(), Legend(), Notice()
        self.canvas.setAccessibleName(name)
        self.controls: QHBoxLayout = row(spacing=4)
        self.controls.setContentsMargins(10, 4, 6, 0)
        self.notice.setContentsMargins(10, 0, 10, 0)
        self.note = Text(colour=FAINT_INK, scale=0.92, wrap=False)
        self.note.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.note.setContentsMargins(10, 2, 10, 0)
        self.note.hide()
        body = column(self.controls, self.note, self.notice, spacing=0)
        body.addLayout(row(self.canvas, self.legend, spacing=0), 1)
        self.setLayout(body)
        on_paper(self)
        self.setMinimumHeight(140)
        # The wheel has no release, so a pause ends its gesture.
        self._wheel_pause = QTimer(self, singleShot=True, interval=600)
        self._wheel_pause.timeout.connect(self._end_unless_pressed)
        self.canvas.moved.connect(self._wheel_pause.start)
        self.canvas.released.connect(session.end_drag)
        session.pictured.connect(self._on_session_pictured)
        session.time_moved.connect(self._on_session_time_moved)

    def describe(self, picture: Picture) -> Panel:
        raise NotImplementedError

    def show_cursor(self, picture: Picture) -> None:
        raise NotImplementedError

    def show_tip(self, position: Array, lines: list[Label]) -> None:
        where = self.canvas.viewport().mapToGlobal(self.canvas.viewport_point(position))
        text = "<br>".join(map(as_html, lines))
        QToolTip.showText(where, text and f"<p style='white-space:pre'>{text}</p>", self.canvas)

    def tell_position(self, names: tuple[str, str], position: Array, hint: str) -> None:
        x, y = (self.canvas.box.data(position) * [self.canvas.panel.x.factor, self.canvas.panel.y.factor]).tolist()
        self.pointed.emit(assignments({names[0]: x, names[1]: y}), hint)

    def _on_session_pictured(self) -> None:
        self.canvas.veil(bool(self.session.failure))
        if picture := self.session.shown():
            panel = self.describe(picture)
            self.canvas.show_panel(panel)
            self.legend.show_layers(panel.legend)
            self.note.show_label(panel.note)
            self.note.setVisible(bool(panel.note))
            self.show_cursor(picture)

    def _on_session_time_moved(self) -> None:
        if picture := self.session.shown():
            self.show_cursor(picture)

    def _end_unless_pressed(self) -> None:
        if not self.canvas.scene().dragButtons:
            self.session.end_drag()
