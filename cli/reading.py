"""Reading the recordings that a command was given, as its flags say."""

from pathlib import Path

from ..model import Recording, Task
from ..recordings import Run, find_recordings, read_log, read_recordings
from ..recordings.files import left_out
from ..recordings.mapping import NONE, parse
from ..recordings.reading import only_one
from ..recordings.runlog import is_log
from .output import warn


class Reader:
    """It warns of whatever is wrong with a file. `--map none` sets the task's mapping aside."""

    def __init__(
        self,
        rate_hz: float | None,
        entries: list[str] | None,
        urdf: Path | None,
        task: Task | None = None,
    ) -> None:
        self._rate_hz, self._urdf = rate_hz, urdf and urdf.absolute()
        self._task = None if NONE in (entries or ()) else task
        self._mapping = parse([entry for entry in entries or () if entry != NONE])

    def quietly(self, file: Path) -> list[Recording]:
        return read_recordings(
            file, rate_hz=self._rate_hz, mapping=self._mapping, urdf=self._urdf, task=self._task
        )

    def recording(self, file: Path) -> Recording:
        return only_one(self._with_warnings(file))

    def run(self, file: Path) -> Recording | Run:
        return read_log(file) if is_log(file) else self.recording(file)

    def recordings(self, paths: list[Path]) -> list[Recording]:
        return [each for file in files_in(paths) for each in self._with_warnings(file)]

    def runs(self, paths: list[Path]) -> list[Recording | Run]:
        found: list[Recording | Run] = []
        for file in files_in(paths):
            found += [read_log(file)] if is_log(file) else self._with_warnings(file)
        return found

    def _with_warnings(self, file: Path) -> list[Recording]:
        for recording in (recordings := self.quietly(file)):
            warn(recording.name, recording.provenance.warnings)
        return recordings


def files_in(paths: list[Path]) -> list[Path]:
    files = find_recordings(paths)
    for path in paths:
        if names := left_out(path):
            warn(path, [f"{', '.join(names)} is passed over. If it is a recording, name it."])
    return files
