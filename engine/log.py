"""Writing the run log, off the control path."""

import contextlib
import threading
import time
from pathlib import Path

from ..model import RecordingError
from ..model.files import StrPath
from ..recordings.logwriter import LogWriter
from ..recordings.runlog import Entry
from .executor import Executor
from .stream import EventStream

FLUSH_S = 0.1
"""A crash loses at most about this much of a run."""


class RunLog:
    """A listener that keeps every cycle in an MCAP file. Use it in a `with` block.

    The control thread encodes each cycle once its command is out, and another thread writes to the
    disk. If that thread encoded too, it would hold the interpreter lock when a cycle is due.
    """

    def __init__(self, path: StrPath, task_name: str) -> None:
        self._path = Path(path)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._writer = LogWriter(self._path.open("xb"), task_name)
        except OSError as error:
            raise RecordingError(
                f"{path} cannot be written: {error.strerror}. Choose another file."
            ) from None
        self._due, self._due_at, self._closing = threading.Event(), 0.0, False
        self._failure = ""
        """Why the log is cut short. That must not stop the robot, so it is told at the end."""
        self._stream = EventStream(self._add)
        self._thread = threading.Thread(target=self._write, name="run log", daemon=True)
        self._thread.start()

    def __enter__(self) -> "RunLog":
        return self

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(*[RecordingError] * (exception[0] is not None)):
            self.close()

    def close(self) -> None:
        """Completes the file. Raises `RecordingError` if it is cut short."""
        self._stream.catch_up()
        self._closing = True
        self._due.set()
        self._thread.join()
        if self._failure:
            raise RecordingError(f"{self._path} is cut short: {self._failure}.")

    def __call__(self, executor: Executor) -> None:
        self._stream(executor)
        if (now := time.monotonic()) >= self._due_at:
            # Just after a cycle, the writer has the longest time before the next.
            self._due_at = now + FLUSH_S
            self._due.set()

    def _add(self, entry: Entry) -> None:
        try:
            if not self._failure:
                self._writer.add(entry)
        except (TypeError, ValueError, OverflowError) as error:
            self._failure = f"{error}. Give only numbers in observations and commands"

    def _write(self) -> None:
        try:
            while not self._closing:
                self._due.wait(2 * FLUSH_S)
                self._due.clear()
                self._writer.flush()
            self._writer.close()
        except OSError as error:
            self._failure = f"{error.strerror}. Make room before the next run"
