"""Which file the work belongs to, whether it is saved, and what may replace it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from epigui.language.catalogue import catalogue, resources
from epigui.language.errors import InputError
from epigui.ui.files.export import ask_where
from epigui.ui.files.home import remember_file, usual_folder
from epigui.ui.files.recovery import Recovered, RecoveryFile
from epigui.ui.session import Session
from epigui.workspace import edits
from epigui.workspace.comparing import carried
from epigui.workspace.document import encode
from epigui.workspace.files import SUFFIX, open_scene, write_whole
from epigui.workspace.state import Scene, Workspace

_RECOVERY_MS = 700
Answer = QMessageBox.StandardButton


class Documents(QObject):
    changed = Signal()
    """The path, or whether there is unsaved work."""
    complained = Signal(str)

    def __init__(self, session: Session, window: QWidget, flush: Callable[[], None], source: str) -> None:
        """`flush` takes in what is still being typed."""
        super().__init__(window)
        self.session, self._window, self._flush = session, window, flush
        self.path: Path | None = None
        self._saved: Workspace | None = session.workspace
        self._opened_text = session.workspace.scenario.text
        self.recovery = RecoveryFile()
        self._recovery_timer = QTimer(self, singleShot=True, interval=_RECOVERY_MS)
        self._recovery_timer.timeout.connect(self._keep_recoverable)
        self._belong_to(source)
        session.changed.connect(self._on_session_changed)
        session.amended.connect(self._on_session_amended)

    @property
    def is_unsaved(self) -> bool:
        return self.session.workspace != self._saved

    def open(self, source: str) -> None:
        """A catalogue id or a path. It is read first, so a bad file never costs the open work."""
        try:
            scene = open_scene(source)
        except InputError as error:
            self.complained.emit(str(error) if Path(source).name in str(error) else f"{Path(source).name}, {error}")
        else:
            self._replace(scene, source, is_file=source not in catalogue())

    def open_example(self, path: Path) -> bool:
        """It belongs to no file, so Save asks where to keep it."""
        return self._replace(open_scene(str(path)), "", is_file=False, carries=False)

    def start_new(self) -> bool:
        text = (resources() / "new.epi").read_text(encoding="utf-8")
        return self._replace(Scene.opening(edits.open_model(text)), "", is_file=False)

    def restore(self, found: Recovered, file: RecoveryFile) -> bool:
        if not self._may_replace(is_file=True):
            return False
        self.recovery.discard()
        self.recovery, self._saved, self.path, self._opened_text = file, None, found.path, ""
        self.session.open(found.scene)
        self.changed.emit()
        return True

    def save(self) -> bool:
        return self.save_to(self.path) if self.path else self.save_as()

    def save_as(self) -> bool:
        path = ask_where(self._window, "Save workspace", self._suggested(SUFFIX), {SUFFIX[1:]: "epigui workspace"})
        return path is not None and self.save_to(path if path.suffix.lower() == SUFFIX else Path(f"{path}{SUFFIX}"))

    def save_to(self, path: Path) -> bool:
        self._flush()
        if not self._write(path, encode(self.session.scene)):
            return False
        self._saved, self._opened_text = self.session.workspace, self.session.workspace.scenario.text
        self._belong_to(str(path))
        self._keep_recoverable()
        return True

    def save_model_text(self) -> None:
        self._flush()
        workspace = self.session.workspace
        if path := ask_where(self._window, "Save model text", self._suggested(".epi"), {"epi": "Model text"}):
            self._write(path, (workspace.scenario.text if workspace.draft is None else workspace.draft).encode())

    def close(self) -> None:
        """Quitting never asks, so whatever is unsaved is left for the next launch."""
        self._flush()
        self._keep_recoverable()
        self.recovery.release()

    @property
    def _has_own_data(self) -> bool:
        return any(not each.credit for each in self.session.workspace.datasets)

    def _suggested(self, suffix: str) -> Path:
        name = Path(self.session.workspace.scenario.source).stem or "model"
        return (self.path or usual_folder() / f"{name}{suffix}").with_suffix(suffix)

    def _write(self, path: Path, content: bytes) -> bool:
        try:
            write_whole(path, content)
        except InputError as error:
            self.complained.emit(str(error))
            return False
        self.session.said.emit(f"Saved {path}")
        return True

    def _replace(self, scene: Scene, source: str, is_file: bool, carries: bool = True) -> bool:
        carries &= not source.lower().endswith(SUFFIX)
        if not self._may_replace(is_file or (not carries and self._has_own_data)):
            return False
        self._saved, self._opened_text = scene.workspace, scene.workspace.scenario.text
        if carries:
            scene = replace(scene, workspace=carried(self.session.workspace, scene.workspace))
        self.session.open(scene)
        if carries and (scene.workspace.pins or scene.workspace.datasets):
            self.session.said.emit("Pins and data are kept, to compare with this model. Each has a × that removes it.")
        self._belong_to(source)
        return True

    def _belong_to(self, source: str) -> None:
        if source and source not in catalogue():
            remember_file(Path(source))
        self.path = Path(source).resolve() if source.lower().endswith(SUFFIX) else None
        self.changed.emit()

    def _may_replace(self, is_file: bool) -> bool:
        """Browsing the catalogue asks only if typed text or a saved file's changes are at stake. Undo has the rest."""
        self._flush()
        workspace = self.session.workspace
        built_in = {entry.text for entry in catalogue().values()}
        was_typed = workspace.draft is not None or workspace.scenario.text not in {self._opened_text, *built_in}
        if not self.is_unsaved or not (is_file or was_typed or self.path):
            return True
        question = "Save your work before it is replaced?"
        box = QMessageBox(
            QMessageBox.Icon.Question, "epigui", question, Answer.Save | Answer.Discard | Answer.Cancel, self._window
        )
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.button(Answer.Discard).setText("Don't save")
        answer = box.exec()
        return answer == Answer.Discard or (answer == Answer.Save and self.save())

    def _on_session_amended(self, before: Workspace) -> None:
        """Working out the parameters for a preset's R0 is not a change of the user's."""
        if before == self._saved:
            self._saved = self.session.workspace

    def _on_session_changed(self) -> None:
        if not self._recovery_timer.isActive():
            self._recovery_timer.start()
        self.changed.emit()

    def _keep_recoverable(self) -> None:
        try:
            if self.is_unsaved:
                self.recovery.write(self.session.scene, self.path)
            else:
                self.recovery.discard()
        except InputError as error:
            self.session.said.emit(f"Unsaved work cannot be kept for recovery. {error}")
