"""Writes a run log's entries, along with topics for Foxglove and PlotJuggler."""

import math
import time
from typing import Any, BinaryIO

import msgspec

from ...model.measurements.events import Event
from . import foxglove
from .mcapfile import McapFile, Message
from .runlog import FORMAT, LIBRARY, TOPICS, Entry, Moment
from .schemas import plain_schema

MESSAGES_IN_A_CHUNK = 1000
POSES_EVERY_S, SIGNALS_EVERY_S = 0.04, 0.01
"""The intervals between messages on the topics for Foxglove and PlotJuggler."""


class LogWriter:
    """Encodes entries in `add`, and writes them in `flush`. `began_ns` is the wall clock at the
    run's start, by default now."""

    def __init__(self, file: BinaryIO, task_name: str, began_ns: int | None = None) -> None:
        self._file = McapFile(file, LIBRARY, {"format": str(FORMAT), "task": task_name})
        self._began_ns = began_ns or time.time_ns()
        self._poses_due_s = self._signals_due_s = -math.inf
        self._worst_score, self._waiting = 0.0, list[Message]()
        # Users' robots and leaves are apt to hand over NumPy's numbers and arrays.
        self._encode = msgspec.json.Encoder(enc_hook=plain).encode
        own = {topic: (kind, f"kinetree.{kind.__name__}") for kind, topic in TOPICS.items()}
        self._channels = {
            topic: self._file.add_channel(topic, name, self._encode(plain_schema(kind)))
            for topic, (kind, name) in (own | foxglove.TOPICS).items()
        }

    def add(self, entry: Entry) -> None:
        time_ns, channels, encode = (
            self._began_ns + round(entry.t * 1e9),
            self._channels,
            self._encode,
        )
        waiting = self._waiting
        waiting.append((channels[TOPICS[type(entry)]], time_ns, encode(entry)))
        if type(entry) is Moment:
            if entry.score > self._worst_score:
                self._worst_score = entry.score
            if entry.t >= self._signals_due_s:
                signals = foxglove.signals(entry.observation, entry.command, self._worst_score)
                waiting.append((channels["/signals"], time_ns, encode(signals)))
                self._signals_due_s, self._worst_score = entry.t + 0.95 * SIGNALS_EVERY_S, 0.0
            if entry.t >= self._poses_due_s:
                self._poses_due_s = entry.t + 0.95 * POSES_EVERY_S
                poses = foxglove.poses(entry.observation, entry.command, time_ns)
                waiting += [(channels[topic], time_ns, encode(each)) for topic, each in poses]
        elif type(entry) is Event:
            waiting.append((channels["/log"], time_ns, encode(foxglove.log_line(entry, time_ns))))

    def flush(self) -> None:
        """Writes what has been added as whole chunks, so that it can be read after a crash."""
        for _ in range(0, len(self._waiting) or 1, MESSAGES_IN_A_CHUNK):
            messages = self._waiting[:MESSAGES_IN_A_CHUNK]
            del self._waiting[: len(messages)]
            self._file.add_chunk(messages)

    def close(self) -> None:
        self.flush()
        self._file.close()


def plain(value: Any) -> object:
    """A number or array of NumPy's, or any other kind of number, as JSON can hold it."""
    return value.tolist() if hasattr(value, "tolist") else float(value)
