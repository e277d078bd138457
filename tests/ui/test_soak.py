"""Random gestures on every model. EPIGUI_SOAK sets how many."""

import os
import random

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from epigui.analysis.portrait import Analyst
from epigui.language.catalogue import catalogue
from epigui.workspace.files import open_scene


def test_random_gestures_end_on_the_picture_of_a_fresh_computation(start):
    user, chance = start(), random.Random(int(os.environ.get("EPIGUI_SOAK_SEED", "0")))
    window, bar, pick = user.window, user.window.plane.bar, chance.choice

    def somewhere(canvas):
        return QPoint(chance.randrange(canvas.width()), chance.randrange(canvas.height()))

    def drag(canvas):
        first = somewhere(canvas)
        user.hover(canvas.viewport(), first)
        QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=first)
        user.hover(canvas.viewport(), last := somewhere(canvas), Qt.MouseButton.LeftButton)
        QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=last)

    def dial():
        return pick(list(window.parameter_panel.dials.values()))

    def open_another():
        name = pick(list(catalogue()))
        user.session.open(open_scene(name, pick(["", *open_scene(name).workspace.scenario.model.presets])))

    def choose(box):
        box.setCurrentIndex(index := chance.randrange(max(box.count() - 1, 1)))
        box.textActivated.emit(box.itemText(index))

    def toggle_quantity():
        window.series.more_menu.aboutToShow.emit()
        action = pick(window.series.more_menu.actions())
        (pick(action.menu().actions()) if action.menu() else action).trigger()

    commands = window.commands
    gestures = [
        open_another,
        toggle_quantity,
        *[lambda: QTest.mouseClick(user.plane.viewport(), Qt.MouseButton.LeftButton, pos=somewhere(user.plane))] * 3,
        *[lambda: (slider := dial().slider).setValue(chance.randint(0, slider.maximum()))] * 3,
        lambda: drag(pick([user.plane, user.series])),
        lambda: user.type(dial().box, pick(["0", "1", "-1", "1e-9", "30", "x"]), wait=False),
        lambda: pick(
            [commands.undo, commands.redo, commands.fill, commands.clear, commands.delete, commands.backward]
        ).trigger(),
        lambda: pick([commands.reset, commands.reset_views, *bar.layer_actions.values()]).trigger(),
        lambda: pick([*bar.log_buttons.values(), window.series.log_button, *window.series.toggles.values()]).click(),
        lambda: pick([window.series.log_button, *window.parameter_panel.period_buttons.values()]).click(),
        lambda: (window.parameter_panel.hold_button or window.series.log_button).click(),
        lambda: choose(pick(list(bar.choosers.values()))),
        lambda: pick([bar.rule, window.units.chooser]).activated.emit(chance.randrange(2)),
        lambda: window.player.slider.setValue(chance.randrange(2000)),
        lambda: window.below.tabs.setCurrentIndex(pick([i for i in range(5) if window.below.tabs.isTabVisible(i)])),
    ]
    for _ in range(int(os.environ.get("EPIGUI_SOAK", "150"))):
        pick(gestures)()
        QApplication.processEvents()
        if chance.random() < 0.4:
            user.wait()
    user.session.end_drag()
    user.wait()

    fresh = Analyst().portrait(user.session.scene)
    assert user.session.picture.scene.workspace.scenario.seeds == user.scenario.seeds
    assert [p.character for p in user.portrait.equilibria.points] == [p.character for p in fresh.equilibria.points]
    for shown, again in zip(user.portrait.trajectories, fresh.trajectories, strict=True):
        for name in shown.start:
            np.testing.assert_allclose(shown.columns[name][-1], again.columns[name][-1], rtol=2e-6)
