"""Opening what the user names, and writing files without ever leaving half of one."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from secrets import token_hex

from epigui.language.catalogue import model_text
from epigui.language.errors import InputError
from epigui.workspace.edits import open_model
from epigui.workspace.state import Workspace


def open_source(source: str, preset: str = "") -> Workspace:
    """A catalogue id or a path."""
    return open_model(model_text(source), Path(source).name, preset)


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
