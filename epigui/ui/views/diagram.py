"""A figure that is only looked at: the flow chart, or the waiting times."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from epigui.figures.layers import Panel
from epigui.language.errors import InputError
from epigui.results.portrait import Portrait
from epigui.ui.plot.canvas import Canvas
from epigui.ui.plot.legend import Legend
from epigui.ui.session import Session
from epigui.ui.widgets import row
from epigui.workspace.state import Scene


class Diagram(QWidget):
    def __init__(self, session: Session, describe: Callable[[Scene, Portrait], Panel], *, bare: bool) -> None:
        super().__init__()
        self.session, self._describe, self._bare = session, describe, bare
        self.legend = Legend()
        session.pictured.connect(self._redraw)

    @cached_property
    def canvas(self) -> Canvas:
        """Made when the tab is first opened, to keep it out of the launch."""
        canvas = Canvas(bare=self._bare, fixed=True)
        self.setLayout(row(canvas, *([] if self._bare else [self.legend]), spacing=0))
        canvas.resized.connect(self._redraw)
        return canvas

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw()

    def _redraw(self) -> None:
        if self.isVisible() and (picture := self.session.shown()):
            box = self.canvas.box
            try:
                panel = self._describe(
                    replace(picture.scene, pixels=(round(box.width), round(box.height))), picture.portrait
                )
            except InputError:
                return  # another model has come, and this tab is about to go
            self.canvas.show_panel(panel)
            self.legend.show_layers(panel.legend)
