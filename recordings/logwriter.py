"""Writing a run log's entries, with the topics that other tools show."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import msgspec

from ..model.events import Event
from . import foxglove
from .mcapfile import McapFile, Message
from .runlog import FORMAT, LIBRARY, TOPICS, Entry, Moment
from .schemas import plain_schema

ENTRIES_AT_A_TIME, ENTRIES_IN_A_CHUNK = 25, 200
POSES_EVERY_S, SIGNALS_EVERY_S = 0.04, 0.01


class LogWriter:
    """Each call ends a chunk, so all that reached the disk can be read."""

    def __init__(self, file: BinaryIO, task_name: str) -> None:
        self._file = McapFile(file, LIBRARY, {"format": str(FORMAT), "task": task_name})
        self._began_ns = time.time_ns()
        self._poses_due_s = self._signals_due_s = -math.inf
        self._worst_score = 0.0
        # Users' robots and leaves are apt to hand over NumPy's numbers and arrays.
        self._encode = msgspec.json.Encoder(enc_hook=lambda value: value.tolist()).encode
        own = {topic: (kind, f"kinetree.{kind.__name__}") for kind, topic in TOPICS.items()}
        self._channels = {
            topic: self._file.add_channel(topic, name, self._encode(plain_schema(kind)))
            for topic, (kind, name) in (own | foxglove.TOPICS).items()
        }

    def write(self, entries: Iterable[Entry], *, last: bool) -> None:
        messages: list[Message] = []
        for count, entry in enumerate(entries, 1):
            time_ns = self._began_ns + round(entry.t * 1e9)
            messages.append((self._channels[TOPICS[type(entry)]], time_ns, self._encode(entry)))
            if type(entry) is not Moment or entry.t >= self._signals_due_s:
                shown = self._shown(entry, time_ns)
                messages += [(self._channels[to], time_ns, self._encode(m)) for to, m in shown]
            elif entry.score > self._worst_score:
                self._worst_score = entry.score
            if count % ENTRIES_IN_A_CHUNK == 0:
                self._file.add_chunk(messages)
                messages = []
            elif count % ENTRIES_AT_A_TIME == 0:
                time.sleep(0)  # Hands the interpreter back if the control thread wants it.
        self._file.add_chunk(messages)
        if last:
            self._file.close()

    def _shown(self, entry: Entry, time_ns: int) -> Iterator[tuple[str, msgspec.Struct]]:
        if isinstance(entry, Event):
            yield "/log", foxglove.log_line(entry, time_ns)
        elif isinstance(entry, Moment):
            score, self._worst_score = max(entry.score, self._worst_score), 0.0
            self._signals_due_s = entry.t + 0.95 * SIGNALS_EVERY_S
            yield "/signals", foxglove.signals(entry.observation, entry.command, score)
            if entry.t >= self._poses_due_s:
                self._poses_due_s = entry.t + 0.95 * POSES_EVERY_S
                yield from foxglove.poses(entry.observation, entry.command, time_ns)
