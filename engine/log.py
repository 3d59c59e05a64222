"""The listener that writes a run's log."""

from pathlib import Path

from ..model import RecordingError
from ..model.files import StrPath
from ..recordings.logs.scribe import Scribe
from .stream import EventStream


class RunLog(EventStream):
    """A listener that keeps every cycle in an MCAP file. Use it in a `with` block.

    Another process encodes and writes the file. If that fails the run goes on, and the error is
    raised at the block's end.
    """

    def __init__(self, path: StrPath, task_name: str) -> None:
        self._path = Path(path)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._scribe = Scribe(self._path, task_name)
        except OSError as error:
            raise RecordingError(
                f"{path} cannot be written: {error.strerror}. Choose another file."
            ) from None
        super().__init__(self._scribe.add)

    def __enter__(self) -> "RunLog":
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self.close()
        except RecordingError:
            if exception[0] is None:
                raise

    def close(self) -> None:
        """Completes the file. Raises `RecordingError` if it is cut short."""
        self.catch_up()
        if failure := self._scribe.close():
            raise RecordingError(f"{self._path} is cut short: {failure}.")
