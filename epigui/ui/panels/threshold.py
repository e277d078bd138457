"""R0 and Rc in plain view, and notes on the picture as a whole."""

from PySide6.QtWidgets import QWidget

from epigui.figures.style import FAINT_INK
from epigui.figures.text import joined, maths, words
from epigui.ui.session import Picture
from epigui.ui.widgets import Notice, Text, column, tip


class ThresholdPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.numbers, self.remark, self.notice = Text(scale=1.7), Text(colour=FAINT_INK), Notice()
        self.numbers.setToolTip(
            tip("R0: the infections that one case causes where everyone else is susceptible.")
            + tip("Rc: the same with the controls, such as vaccination, as they are set. It decides invasion.")
        )
        self.setLayout(column(self.numbers, self.remark, self.notice, spacing=2))

    def show_picture(self, picture: Picture) -> None:
        found, model = picture.portrait.reproduction, picture.scene.workspace.scenario.model
        shown = {"R0": found.basic, "Rc": found.controlled if model.controls else None}
        parts = [maths(name) + words(f"\u00a0=\u00a0{_digits(x)}") for name, x in shown.items() if x is not None]
        self.numbers.show_label(joined(parts, "\u00a0\u00a0 "))
        self.numbers.setVisible(bool(parts))
        self.remark.show_label(found.absent if model.infected else "")
        self.remark.setVisible(bool(self.remark.text()))
        self.notice.tell(" ".join(picture.portrait.notes))


def _digits(value: float) -> str:
    """Two decimals, or as many as it takes not to hide on which side of 1 the number lies."""
    if not 0.01 <= value < 1e5:
        return f"{value:.3g}"
    places = next((n for n in range(2, 12) if round(value, n) != 1), 2)
    return f"{value:.{places}f}"
