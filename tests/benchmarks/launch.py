import subprocess
import sys
import time
from statistics import median

EMPTY = """
import os, pyqtgraph as pg
class Plot(pg.PlotWidget):
    def paintEvent(self, event):
        super().paintEvent(event)
        print(flush=True)
        os._exit(0)
application = pg.mkQApp()
plot = Plot()
plot.show()
application.exec()
"""

# The program as users start it. It reports when the first picture with an orbit has been painted.
OURS = """
import os, sys
from epigui.cli import main
from PySide6.QtWidgets import QApplication
def run(application):
    window = next(w for w in application.topLevelWidgets() if hasattr(w, "session") and hasattr(w, "plane"))
    def painted():
        window.repaint()
        assert window.session.picture.portrait.trajectories
        print(flush=True)
        window.close()
    window.session.pictured.connect(painted)
    return loop()
loop, QApplication.exec = QApplication.exec, run
main([])
"""


def seconds_to_first_line(program):
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline(), "the program ended without painting"
        return time.perf_counter() - start


def launch():
    pairs = [(seconds_to_first_line(OURS), seconds_to_first_line(EMPTY)) for _ in range(7)]
    ours, empty = (median(column) for column in zip(*pairs, strict=True))
    yield f"{ours / empty:.1f}x an empty pyqtgraph window ({ours:.2f} s against {empty:.2f} s); target 2x"
