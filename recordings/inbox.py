"""A task folder's inbox, which keeps new demonstrations on disk until they are learned."""

import contextlib
import shutil
import tempfile
from datetime import datetime
from pathlib import Path

from ..model import KinetreeError, Recording
from ..model.files import StrPath, within, write_whole
from .writing import write_recording

INBOX = "inbox"
COMMAND = "command.txt"


def deposit(task_folder: StrPath, recordings: dict[str, Recording], command: str) -> Path:
    """Writes the recordings, by file name, into a new folder of the inbox, and returns that.

    `command` is saved beside them, for the user to run in that folder.
    """
    inbox = within(Path(task_folder), INBOX)
    try:
        inbox.mkdir(exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{datetime.now():%Y%m%d-%H%M%S}-", dir=inbox))
        folder.chmod(inbox.stat().st_mode)
        for name, recording in recordings.items():
            write_recording(recording, folder / name)
        write_whole(folder / COMMAND, f"{command}\n".encode())
    except OSError as error:
        raise KinetreeError(f"{inbox} cannot be written: {error.strerror}.") from None
    return folder


def waiting(task_folder: Path) -> list[Path]:
    """The folders in the task's inbox, oldest first."""
    inbox = within(task_folder, INBOX)
    return sorted(inbox.iterdir()) if inbox.is_dir() else []


def withdraw(folder: Path) -> None:
    """Deletes a folder that `deposit` made, and the inbox too if that is then empty."""
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.parent.rmdir()
