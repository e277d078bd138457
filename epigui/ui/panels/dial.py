"""One number: what it means, a slider and a box."""

import math

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from epigui.figures.style import FAINT_INK
from epigui.figures.text import Label, as_html, as_plain, words
from epigui.results.scale import Scale
from epigui.ui.widgets import Notice, NumberBox, Slider, Text, column, row
from epigui.workspace.sliders import including

_STEPS = 500


class Dial(QWidget):
    turned = Signal(float, bool)
    """The new value, and whether the slider is still being dragged."""
    released = Signal()

    def __init__(self, symbol: Label, meaning: str, unit: str, scale: Scale) -> None:
        super().__init__()
        self.scale, self._first_scale = scale, scale
        self._value: float | None = None
        self._touched = False
        """Whether the controls may differ from `_value`."""
        self.title, self.slider, self.box, self.notice = Text(), Slider(_STEPS), NumberBox(), Notice()
        unit_html = f" <span style='color:{FAINT_INK}'>({as_html(words(unit))})</span>" if unit else ""
        name = f"<big><b>{as_html(symbol)}</b></big>&ensp;" if symbol else ""
        self.title.setText(f"{name}{as_html(words(meaning))}{unit_html}")
        for control in (self.slider, self.box):
            control.setAccessibleName(f"{as_plain(symbol)} {meaning}")
        self.box.setToolTip("Type 0.25, 0,25, 1/14 or 2e-5. It may lie beyond the slider's range.")
        self.controls = row(self.slider, self.box)
        self.setLayout(column(self.title, self.controls, self.notice, spacing=0))
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.slider.sliderReleased.connect(self.released)
        self.box.entered.connect(self._on_box_entered)
        self.box.rejected.connect(self.notice.tell)

    def show_value(self, value: float | None) -> None:
        if value != self._value:
            self.notice.tell("")
        elif self.slider.isSliderDown() or not self._touched:
            return
        self._touched = False
        self._value = value
        self.box.show_value(value)
        if value is not None and not self.slider.isSliderDown():
            self.scale = including(self.scale, value)
            position = round(float(self.scale.share(value).clip(0, 1)) * _STEPS)
            # Rounded values would otherwise pull the handle back from under the arrow keys.
            if self._value_at(self.slider.value()) != value:
                self.slider.blockSignals(True)
                self.slider.setValue(position)
                self.slider.blockSignals(False)

    def reset_range(self) -> None:
        self.scale = self._first_scale
        self.notice.tell("")
        self.box.setModified(False)
        self._touched = True
        self.show_value(self._value)

    def _value_at(self, position: int) -> float:
        """With no more digits than the slider can resolve."""
        here, beside = self.scale.value([position / _STEPS, (position + 1) / _STEPS]).tolist()
        return round(float(here), 0 - math.floor(math.log10(beside - here))) + 0

    def _on_slider_moved(self, position: int) -> None:
        self.box.setModified(False)
        self._touched = True
        self.turned.emit(self._value_at(position), self.slider.isSliderDown())

    def _on_box_entered(self, value: float) -> None:
        self.notice.tell("")
        self._touched = True
        self.turned.emit(value, False)
