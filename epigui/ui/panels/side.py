"""The tabs at the right. A tab's panel is made when it is first opened, to keep it out of the launch."""

from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from epigui.ui.arranging import column, scrolling


class SideTabs(QWidget):
    def __init__(self, makers: dict[str, Callable[[], QWidget]]) -> None:
        super().__init__()
        self._makers, self._stack, self._pages = makers, QStackedWidget(), dict[str, QWidget]()
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self.tabs.setAccessibleName("Side panels")
        for title in makers:
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(self._on_turned)
        self.setLayout(column(self.tabs, self._stack, spacing=0))
        self._on_turned(0)

    def turn_to(self, title: str) -> None:
        self.tabs.setCurrentIndex(list(self._makers).index(title))

    def _on_turned(self, index: int) -> None:
        title = list(self._makers)[index]
        if title not in self._pages:
            self._pages[title] = scrolling(column(self._makers[title](), margin=10))
            self._stack.addWidget(self._pages[title])
        self._stack.setCurrentWidget(self._pages[title])
