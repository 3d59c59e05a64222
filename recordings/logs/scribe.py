"""Writes a run log in a process of its own, so that the control process only copies each entry
into shared memory. If either process dies, the log opens, up to that moment."""

import contextlib
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from .logwriter import LogWriter, plain
from .ring import Ring
from .runlog import TOPICS, Entry

FLUSH_S = 0.1
"""How often the file is written. A crash of the whole computer loses about twice this of a run."""
PIECE_BYTES = 2**16
"""An entry that is larger, such as a scene, passes through the ring in pieces."""
_KINDS = list(TOPICS)
_NUMBERS = {kind: number for number, kind in enumerate(_KINDS)}
_PROGRAM = f"import sys; sys.path[:] = sys.argv[5:]; import {__name__} as s; s.work(*sys.argv[1:5])"
_NOT_NUMBERS = "Give only numbers in observations and commands"


class Scribe:
    """Creates the file `path`, and starts the process that fills it. May raise OSError."""

    def __init__(self, path: Path, task_name: str) -> None:
        path.touch(exist_ok=False)
        self._ring, self._failure, self._is_closed = Ring.create(), "", False
        self._backlog: deque[bytes] = deque()
        """What the ring had no room for, as when a simulator runs faster than the clock."""
        self._pack = msgspec.msgpack.Encoder(enc_hook=plain).encode
        arguments = self._ring.path, path.resolve(), task_name, time.time_ns(), *sys.path
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the run, whose end is still to be logged.
        )

    def add(self, entry: Entry) -> None:
        """Hands an entry over. It never waits or raises, since a log must not stop a robot."""
        if self._failure or self._is_closed:
            return
        try:
            packed = self._pack((_NUMBERS[type(entry)], entry))
        except (TypeError, ValueError, OverflowError) as error:
            self._failure = f"{error}. {_NOT_NUMBERS}"
            return
        record = len(packed).to_bytes(4, "little") + packed
        if self._backlog or not self._ring.put(record):
            self._backlog += (
                record[at : at + PIECE_BYTES] for at in range(0, len(record), PIECE_BYTES)
            )
            self._catch_up()

    def close(self) -> str:
        """Waits for the file to be complete. Returns why it is cut short, or else nothing."""
        if self._is_closed:
            return self._failure
        self._is_closed = True
        while self._backlog:
            time.sleep(FLUSH_S / 10)
            self._catch_up()
        said = self._process.communicate()[1].decode(errors="replace").splitlines()
        self._ring.close()
        if self._process.returncode and not self._failure:
            self._failure = said[-1] if said else "the process that wrote it was killed"
        return self._failure

    def _catch_up(self) -> None:
        while self._backlog and self._ring.put(self._backlog[0]):
            self._backlog.popleft()
        if self._backlog and self._process.poll() is not None:
            self._backlog.clear()


def work(ring_file: str, log_file: str, task_name: str, began_ns: str) -> None:
    """The other process. It ends once its input is closed, by `close` or by a crash."""
    with contextlib.closing(Ring(Path(ring_file))) as ring:
        ring.unlink()
        try:
            with Path(log_file).open("wb") as file:
                writer = LogWriter(file, task_name, int(began_ns))
                for entries in _batches(ring):
                    for entry in entries:
                        writer.add(entry)
                    writer.flush()
                writer.close()
        except OSError as error:
            sys.exit(f"{error.strerror}. Make room before the next run")
        except msgspec.DecodeError as error:
            sys.exit(f"{error}. {_NOT_NUMBERS}")


def _batches(ring: Ring) -> Iterator[list[Entry]]:
    """Yields the entries that have arrived, every `FLUSH_S`, or at once if it has fallen behind."""
    ended = threading.Event()

    def await_end() -> None:
        with open(0, "rb", buffering=0, closefd=False) as lifeline:
            lifeline.read()
        ended.set()

    threading.Thread(target=await_end, daemon=True).start()
    numbered = msgspec.msgpack.Decoder(tuple[int, msgspec.Raw]).decode
    decoders: list[Any] = [msgspec.msgpack.Decoder(kind, strict=False).decode for kind in _KINDS]
    pending, is_last = bytearray(), False
    while not is_last:
        # Bytes are read a moment after their count, as another core may show them in either order.
        is_last, end, began = ended.is_set(), ring.written, time.monotonic()
        time.sleep(0.001)
        pending += ring.take(end)
        entries = []
        while len(pending) >= (stop := 4 + int.from_bytes(pending[:4], "little")):
            number, packed = numbered(bytes(pending[4:stop]))
            entries.append(decoders[number](packed))
            del pending[:stop]
        yield entries
        ended.wait(FLUSH_S - (time.monotonic() - began))
