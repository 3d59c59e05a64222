"""Reading the recordings that a command was given, as its flags say."""

from pathlib import Path

from ..model import Recording, Task
from ..recordings import Run, find_recordings, read_log, read_recordings
from ..recordings.formats.files import left_out
from ..recordings.logs.runlog import is_log
from ..recordings.reading import only_one
from ..recordings.tables.mapping import NONE, parse
from .output import warn


class Reader:
    """Reads recordings as `--rate`, `--map` and `--urdf` say, and prints their warnings.

    With a `task`, the task's mapping and URDF apply too. `--map none` sets them aside.
    """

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
        """The recordings in a file, without printing their warnings."""
        return read_recordings(
            file, rate_hz=self._rate_hz, mapping=self._mapping, urdf=self._urdf, task=self._task
        )

    def recording(self, file: Path) -> Recording:
        """The only recording in a file. A file with several is an error."""
        return only_one(self._with_warnings(file))

    def run(self, file: Path) -> Recording | Run:
        """A run log as a `Run`, or any other file as its only recording."""
        return read_log(file) if is_log(file) else self.recording(file)

    def recordings(self, paths: list[Path]) -> list[Recording]:
        return [each for file in files_in(paths) for each in self._with_warnings(file)]

    def runs(self, paths: list[Path]) -> list[Recording | Run]:
        """Each run log as a `Run`, and the recordings in all other files."""
        found: list[Recording | Run] = []
        for file in files_in(paths):
            found += [read_log(file)] if is_log(file) else self._with_warnings(file)
        return found

    def _with_warnings(self, file: Path) -> list[Recording]:
        for recording in (recordings := self.quietly(file)):
            warn(recording.name, recording.provenance.warnings)
        return recordings


def files_in(paths: list[Path]) -> list[Path]:
    """Expands folders and patterns, and warns of skipped files that could be recordings."""
    files = find_recordings(paths)
    for path in paths:
        if names := left_out(path):
            warn(path, [f"{', '.join(names)} is passed over. If it is a recording, name it."])
    return files
