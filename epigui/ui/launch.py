"""From nothing to a window, and cleanly back. The order of imports is chosen for speed."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from epigui.language.errors import InputError
from epigui.ui.preflight import obstacle

if TYPE_CHECKING:
    from epigui.workspace.state import Workspace


def launch(open_workspace: Callable[[], "Workspace"]) -> int:
    if problem := obstacle():
        open_workspace()  # a mistyped command is the likelier fault, so it is reported first
        raise InputError(problem)
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and idle threads spin
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication
    from shiboken6 import delete

    from epigui.ui.link import WorkerLink

    application = QApplication(sys.argv[:1])
    link = WorkerLink(eager=True)  # it loads scipy while this process loads pyqtgraph
    try:
        from epigui.ui.session import Session
        from epigui.ui.theme import apply_theme

        session = Session(open_workspace(), link)
        from epigui.ui.window import Window

        apply_theme(application)
        window = Window(session)
        window.show()
        gc.freeze()
        signal.signal(signal.SIGINT, lambda *_: window.close())
        heartbeat = QTimer(window, interval=250)  # Python sees a signal only while it runs
        heartbeat.timeout.connect(lambda: None)
        heartbeat.start()
        status = application.exec()
        delete(window)  # a window that outlives the application crashes the interpreter's exit
        return status
    finally:
        link.close()
