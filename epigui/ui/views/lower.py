"""The tabs under the phase plane. Each is there only for a model that has something to show on it."""

from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabBar, QWidget

from epigui.figures.data import residual_panel
from epigui.figures.flows import flow_panel
from epigui.figures.page import VIEWS
from epigui.figures.waiting import waiting_panel
from epigui.ui.session import Session
from epigui.ui.views.diagram import Diagram
from epigui.ui.views.matrices import GenerationsPage, JacobianPage
from epigui.ui.views.series import SeriesView
from epigui.ui.widgets import column, on_paper


class LowerViews(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.series, self.jacobian = session, SeriesView(session), JacobianPage(session)
        self.pages: dict[str, QWidget] = {
            "series": self.series,
            "residuals": Diagram(session, residual_panel, bare=False),
            "flows": Diagram(session, flow_panel, bare=True),
            "waiting": Diagram(session, waiting_panel, bare=False),
            "New infections": GenerationsPage(session),
            "Jacobian": self.jacobian,
        }
        self.tabs, self._stack = QTabBar(expanding=False, drawBase=False), QStackedWidget()
        self._stack.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        for title, page in self.pages.items():
            self.tabs.addTab(VIEWS[title].title if title in VIEWS else title)
            self._stack.addWidget(page)
        self.tabs.currentChanged.connect(self._stack.setCurrentIndex)
        self.setLayout(column(self.tabs, self._stack, spacing=0))
        self.setMinimumHeight(180)
        on_paper(self)
        self._offer(set())
        session.pictured.connect(self._on_session_pictured)

    def turn_to(self, title: str) -> None:
        self.tabs.setCurrentIndex(list(self.pages).index(title))

    def show_equilibrium(self, index: int) -> None:
        self.jacobian.choose(index)
        self.turn_to("Jacobian")

    def _on_session_pictured(self) -> None:
        if picture := self.session.picture:
            portrait = picture.portrait
            available = {
                **{name: view.applies(picture.scene.workspace, portrait) for name, view in VIEWS.items()},
                "New infections": portrait.reproduction.terms,
                "Jacobian": portrait.equilibria.points,
            }
            self._offer({title for title, is_there in available.items() if is_there})

    def _offer(self, titles: set[str]) -> None:
        for index, title in enumerate(self.pages):
            if index and self.tabs.isTabVisible(index) != (title in titles):
                if self.tabs.currentIndex() == index:
                    self.tabs.setCurrentIndex(0)
                self.tabs.setTabVisible(index, title in titles)
