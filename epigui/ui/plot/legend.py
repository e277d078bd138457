"""The key beside a plot, where it can never cover data."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from epigui.figures.layers import Layer
from epigui.ui.plot.painting import paint_sample
from epigui.ui.widgets import Text, beside, clear, column

_MOST_ENTRIES = 20


class Swatch(QWidget):
    def __init__(self, width: int) -> None:
        super().__init__()
        self._layer: Layer | None = None
        self.setFixedSize(QSize(width, self.fontMetrics().height()))

    def show_layer(self, layer: Layer | None) -> None:
        if _look(layer) != _look(self._layer):
            self._layer = layer
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._layer is not None:
            with QPainter(self) as painter:
                paint_sample(painter, self._layer, self.width(), self.height())


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._entries = column(spacing=6)
        self._looks: list[object] = []
        self.setLayout(column(4, self._entries, None, margin=4))
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("not asymptotically") + 40)
        self.setMinimumHeight(1)

    def show_layers(self, layers: list[Layer]) -> None:
        looks = [_look(layer) for layer in layers]
        if looks == self._looks:
            return
        self._looks = looks
        clear(self._entries)
        for layer in layers[:_MOST_ENTRIES]:
            swatch = Swatch(28)
            swatch.show_layer(layer)
            self._entries.addWidget(beside(swatch, Text(layer.label, scale=0.92)))


def _look(layer: Layer | None) -> object:
    """All of a layer but its data."""
    return layer and [v for k, v in vars(layer).items() if k not in ("id", "paths", "points", "outlines", "rows")]
