"""Reading the recordings that a command was given, as its flags say."""

from pathlib import Path

from ..model import Recording, Task
from ..recordings import Run, find_recordings, read_log, read_recording
from ..recordings.files import left_out
from ..recordings.mapping import NONE, parse
from ..recordings.runlog import is_log
from .output import warn


class Reader:
    """It warns of whatever is wrong with a file. `--map none` sets the task's mapping aside."""

    def __init__(
        self, rate_hz: float | None, entries: list[str] | None, task: Task | None = None
    ) -> None:
        self._rate_hz = rate_hz
        self._task = None if NONE in (entries or ()) else task
        self._mapping = parse([entry for entry in entries or () if entry != NONE])

    def quietly(self, file: Path) -> Recording:
        return read_recording(file, rate_hz=self._rate_hz, mapping=self._mapping, task=self._task)

    def recording(self, file: Path) -> Recording:
        recording = self.quietly(file)
        warn(file, recording.provenance.warnings)
        return recording

    def run(self, file: Path) -> Recording | Run:
        return read_log(file) if is_log(file) else self.recording(file)

    def recordings(self, paths: list[Path]) -> list[Recording]:
        return [self.recording(file) for file in files_in(paths)]

    def runs(self, paths: list[Path]) -> list[Recording | Run]:
        return [self.run(file) for file in files_in(paths)]


def files_in(paths: list[Path]) -> list[Path]:
    files = find_recordings(paths)
    for path in paths:
        if names := left_out(path):
            warn(path, [f"{', '.join(names)} is passed over. If it is a recording, name it."])
    return files
