"""Reading lines from standard input, with or without a timeout."""

import select
import sys
import threading
from concurrent.futures import Future, wait

WAKE_EVERY_S = 0.1
"""How often a wait without a timeout wakes. Ctrl-C does not interrupt a wait on Windows."""


class ThreadedReader:
    """Reads lines in a thread, for Windows, where `select` takes only sockets.

    A read that times out goes on in the background, and the next call returns its line.
    """

    def __init__(self) -> None:
        self._pending: Future[str] | None = None

    def read_line(self, timeout_s: float | None) -> str:
        if (line := self._pending) is None:
            line = self._pending = Future()
            threading.Thread(target=_read_into, args=(line,), daemon=True).start()
        while timeout_s is None and not line.done():
            wait([line], WAKE_EVERY_S)
        if not wait([line], timeout_s).done:
            return ""
        self._pending = None
        return line.result()


def _read_into(line: Future[str]) -> None:
    try:
        line.set_result(sys.stdin.readline())
    except Exception as error:
        line.set_exception(error)


_READER = ThreadedReader()


def read_line(timeout_s: float | None = None) -> str:
    """The next line with its line feed, or "" if input has ended or the timeout has passed."""
    if sys.platform == "win32":
        return _READER.read_line(timeout_s)
    if timeout_s is None or select.select([sys.stdin], [], [], timeout_s)[0]:
        return sys.stdin.readline()
    return ""
