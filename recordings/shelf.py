"""A folder of demonstrations that are recorded one by one."""

from itertools import count
from pathlib import Path

from ..model import Recording, RecordingError
from .reading import read_recording
from .writing import check_writable, write_or_rescue

DROPPED = "dropped"
"""The subfolder that keeps the demonstrations which are not to be learned from."""


class Shelf:
    """Demonstrations as `demo1.csv`, `demo2.csv` and so on. None is ever deleted."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def files(self) -> dict[str, Path]:
        """Every demonstration's file by its name, dropped or not, in the order of recording."""
        found = [*self.folder.glob("*.csv"), *self.folder.glob(f"{DROPPED}/*.csv")]
        return {file.stem: file for file in sorted(found, key=lambda f: (len(f.stem), f.stem))}

    @property
    def kept(self) -> list[str]:
        return [name for name, file in self.files.items() if file.parent == self.folder]

    def free_name(self) -> str:
        """The name for the next demonstration. Raises `RecordingError` if it could not be saved."""
        taken = self.files
        name = next(name for name in (f"demo{n}" for n in count(1)) if name not in taken)
        check_writable(self.folder / f"{name}.csv")
        return name

    def add(self, name: str, recording: Recording) -> None:
        write_or_rescue(recording, self.folder / f"{name}.csv")

    def read(self, name: str) -> Recording:
        return read_recording(self._file(name))

    def keep(self, name: str, wanted: bool) -> None:
        """Drops a demonstration, or brings it back."""
        file, folder = self._file(name), self.folder if wanted else self.folder / DROPPED
        try:
            folder.mkdir(exist_ok=True)
            file.rename(folder / file.name)
        except OSError as error:
            raise RecordingError(f"{file} cannot be moved: {error.strerror}.") from None

    def _file(self, name: str) -> Path:
        if (file := self.files.get(name)) is None:
            raise RecordingError(f"{self.folder} has no demonstration {name!r}. Reload the page.")
        return file
