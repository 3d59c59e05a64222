"""A queue of bytes in shared memory, from one process to one other."""

import contextlib
import mmap
import tempfile
from pathlib import Path

SIZE = 4 * 2**20
"""Room for about five seconds of a run at 1 kHz."""
_WRITTEN, _TAKEN, _COUNTERS_BYTES = 0, 1, 16


class Ring:
    """One end of the queue, which lives in the file `path`. What was put outlives its writer."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), 0)
        self._counts = memoryview(self._memory)[:_COUNTERS_BYTES].cast("Q")
        self._bytes = memoryview(self._memory)[_COUNTERS_BYTES:]
        self._size = len(self._bytes)

    @classmethod
    def create(cls, size: int = SIZE) -> "Ring":
        """An empty queue, in memory that no disk can delay if the system has such a folder."""
        with contextlib.suppress(OSError):
            return cls(_zeros("/dev/shm", size))
        return cls(_zeros(None, size))

    @property
    def written(self) -> int:
        """How many bytes have been put, in all."""
        return self._counts[_WRITTEN]

    def put(self, content: bytes) -> bool:
        """Appends the bytes, without waiting. Returns False, and appends none, without room."""
        counts, size, length = self._counts, self._size, len(content)
        if (end := counts[_WRITTEN] + length) - counts[_TAKEN] > size:
            return False
        start = (end - length) % size
        if (over := start + length - size) <= 0:
            self._bytes[start : start + length] = content
        else:
            self._bytes[start:], self._bytes[:over] = content[:-over], content[-over:]
        counts[_WRITTEN] = end
        return True

    def take(self, end: int) -> bytes:
        """Removes and returns the bytes up to an earlier value of `written`."""
        length, start = end - self._counts[_TAKEN], self._counts[_TAKEN] % self._size
        content = bytes(self._bytes[start : start + length])
        content += self._bytes[: length - len(content)]
        self._counts[_TAKEN] = end
        return content

    def unlink(self) -> None:
        """Deletes the file, where the system allows that while it is in use."""
        with contextlib.suppress(OSError):
            self.path.unlink()

    def close(self) -> None:
        self._counts.release()
        self._bytes.release()
        self._memory.close()
        self.unlink()


def _zeros(folder: str | None, size: int) -> Path:
    """A new file that is written out, since a sparse one would crash its user on a full disk."""
    with tempfile.NamedTemporaryFile(prefix="kinetree-", dir=folder, delete=False) as file:
        try:
            file.write(bytes(_COUNTERS_BYTES + size))
            file.flush()
        except OSError:
            Path(file.name).unlink()
            raise
    return Path(file.name)
