"""Opening what the user names, and writing files without ever leaving half of one."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from secrets import token_hex

from epigui.language.catalogue import model_text, read_text
from epigui.language.errors import InputError
from epigui.workspace.document import decode
from epigui.workspace.edits import open_model
from epigui.workspace.state import Scene

SUFFIX = ".epigui"
_MOST_BYTES = 200_000_000


def open_scene(source: str, preset: str = "") -> Scene:
    """A catalogue id, or the path of a model or a workspace."""
    path = Path(source)
    if path.suffix.lower() != SUFFIX:
        return Scene.opening(open_model(model_text(source), path.name, preset))
    scene = decode(read_text(path, _MOST_BYTES), path.name)
    scenario = scene.workspace.scenario
    return Scene.opening(open_model(scenario.text, scenario.source, preset)) if preset else scene


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves the old file as it was."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".epigui-{token_hex(6)}.part"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"Cannot write {path}: it is {'read-only' if target.is_file() else 'not a plain file'}.")
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
