"""A task folder's inbox, which keeps new demonstrations on disk until they are learned."""

import contextlib
import shlex
import shutil
import uuid
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from ..model import KinetreeError, Recording, RecordingError
from ..model.files import StrPath, refuges, within, write_whole
from ..model.measurements.events import Event
from .logs.logwriter import LogWriter
from .logs.runlog import Moment, Run
from .sampling.observations import to_observations
from .writing import write_recording

INBOX = "inbox"
COMMAND = "command.txt"


def deposit(
    task_folder: StrPath, recordings: Mapping[str, Recording | Run], command: str, *arguments: str
) -> Path:
    """Writes the recordings, by file name, into a new folder of the inbox, and returns that. If the
    inbox cannot be written, as on a full disk, the folder is made elsewhere.

    `kinetree COMMAND TASK ARGUMENTS` is saved beside them, for the user to run in that folder.
    """
    task = Path(task_folder)
    name = f"{datetime.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:8]}"
    places = {within(task, INBOX) / name: "../.."}
    places |= dict.fromkeys(refuges(task), str(task.resolve()))
    reasons = []
    for folder, way_to_task in places.items():
        line = shlex.join(["kinetree", command, way_to_task, *arguments])
        try:
            folder.parent.mkdir(exist_ok=True)
            folder.mkdir()
            for file, recording in recordings.items():
                if isinstance(recording, Run):
                    _write_log(recording, folder / file)
                else:
                    write_recording(recording, folder / file)
            write_whole(folder / COMMAND, f"{line}\n".encode())
        except (OSError, RecordingError) as error:
            reasons.append(error)
            withdraw(folder)
        else:
            return folder
    raise KinetreeError(f"Neither {task / INBOX} nor another folder can be written: {reasons[0]}")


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
    if folder.parent.name == INBOX:
        with contextlib.suppress(OSError):
            folder.parent.rmdir()
