"""A task folder's inbox, which keeps new demonstrations on disk until they are learned."""

import contextlib
import shutil
import tempfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from ..model import KinetreeError, Recording
from ..model.events import Event
from ..model.files import StrPath, within, write_whole
from .logwriter import LogWriter
from .observations import to_observations
from .runlog import Moment, Run
from .writing import write_recording

INBOX = "inbox"
COMMAND = "command.txt"


def deposit(task_folder: StrPath, recordings: Mapping[str, Recording | Run], command: str) -> Path:
    """Writes the recordings, by file name, into a new folder of the inbox, and returns that.

    `command` is saved beside them, for the user to run in that folder.
    """
    inbox = within(Path(task_folder), INBOX)
    try:
        inbox.mkdir(exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{datetime.now():%Y%m%d-%H%M%S}-", dir=inbox))
        folder.chmod(inbox.stat().st_mode)
        for name, recording in recordings.items():
            if isinstance(recording, Run):
                _write_log(recording, folder / name)
            else:
                write_recording(recording, folder / name)
        write_whole(folder / COMMAND, f"{command}\n".encode())
    except OSError as error:
        raise KinetreeError(f"{inbox} cannot be written: {error.strerror}.") from None
    return folder


def _write_log(run: Run, file: Path) -> None:
    """Keeps a run with its events. From its samples alone, a replay may mistake the skill."""
    start_s, samples = run.recording.t[0], to_observations(run.recording)
    moments = (Moment(float(each.t - start_s), each, None, 0.0, True) for each in samples)
    entries: list[Moment | Event] = [*moments, *run.events]
    with file.open("xb") as opened:
        writer = LogWriter(opened, run.task_name)
        for entry in sorted(entries, key=lambda each: each.t):
            writer.add(entry)
        writer.close()


def waiting(task_folder: Path) -> list[Path]:
    """The folders in the task's inbox, oldest first."""
    inbox = within(task_folder, INBOX)
    return sorted(inbox.iterdir()) if inbox.is_dir() else []


def withdraw(folder: Path) -> None:
    """Deletes a folder that `deposit` made, and the inbox too if that is then empty."""
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.parent.rmdir()
