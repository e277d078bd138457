"""Which part of the window has how much room."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from epigui.ui.arranging import column
from epigui.ui.widgets import width_of

_SIDE_DIGITS = 36, 27
"""The width of a side panel, at the desk and when presenting."""


class Columns(QSplitter):
    def __init__(
        self, left: QWidget, editor: QWidget, lesson: QWidget, plane: QWidget, lower: QWidget, right: QWidget
    ) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self.views = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        self.views.addWidget(plane)
        self.views.addWidget(lower)
        self.views.setSizes([6000, 4000])
        middle = QWidget()
        layout = column(lesson, spacing=0)
        layout.addWidget(self.views, 1)
        middle.setLayout(layout)
        for index, widget in enumerate((left, editor, middle, right)):
            widget.setMinimumWidth(width_of("0") * 33)
            self.addWidget(widget)
            self.setStretchFactor(index, widget is middle)
        self._views_before: list[int] = []
        self._desk_sizes: list[int] = []

    def share_out(self, width: int, presenting: bool = False) -> None:
        side = width_of("0") * _SIDE_DIGITS[presenting]
        self.setSizes([side, round(1.45 * side), width - 2 * side, side])

    def set_presenting(self, presenting: bool, width: int) -> None:
        if presenting and not self._desk_sizes:
            self._desk_sizes = self.sizes()
            self.share_out(width, presenting)
        elif self._desk_sizes and not presenting:
            self.setSizes(self._desk_sizes)
            self._desk_sizes = []

    def favour_lower(self, wanted: bool) -> None:
        """While data, a sweep or random runs are the point, their view gets at least half."""
        upper, lower = self.views.sizes()
        if wanted and not self._views_before and upper > lower > 0:
            self._views_before = [upper, lower]
            self.views.setSizes([4600, 5400])
        elif self._views_before and not wanted:
            self.views.setSizes(self._views_before)
            self._views_before = []
