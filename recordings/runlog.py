"""The run log's format: MCAP, with JSON messages. Three of its topics hold the whole run."""

import contextlib
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec
from mcap.exceptions import McapError
from mcap.records import Channel, Header, Message, Metadata
from mcap.stream_reader import StreamReader
from zstandard import ZstdError

from ..model import Command, Observation, Recording, RecordingError, Task
from ..model.events import Event, Reading
from ..model.files import StrPath
from ..model.scenery import Scenery, Snapshot
from .observations import from_observations

FORMAT = 1
LIBRARY = "kinetree"
_DAMAGE = McapError, struct.error, msgspec.DecodeError, ZstdError, KeyError, ValueError


class Moment(msgspec.Struct, frozen=True, omit_defaults=True):
    t: float
    """Seconds since the first observation, as in events."""
    observation: Observation
    command: Command | None
    """None while a person guides the robot."""
    score: float
    familiar: bool
    reading: Reading | None = None
    """Twenty times a second, while a skill runs."""


class Statuses(msgspec.Struct, frozen=True):
    """Of the nodes that were ticked, by their path in the tree. Written when they change."""

    t: float
    nodes: dict[str, str]


Entry = Moment | Statuses | Event | Scenery | Snapshot
TOPICS: dict[type[Entry], str] = {
    Moment: "/cycle",
    Statuses: "/status",
    Event: "/event",
    Scenery: "/scenery",
    Snapshot: "/snapshot",
}


class Run(NamedTuple):
    """A run log's content."""

    task_name: str
    moments: list[Moment]
    statuses: list[Statuses]
    events: list[Event]
    recording: Recording
    views: Sequence[Scenery | Snapshot] = ()

    def of(self, task: Task) -> "Run":
        """Itself, if this task was the one that ran. Its events name that task's skills."""
        if self.task_name != task.name:
            raise RecordingError(
                f"{self.recording.name} is a run of {self.task_name}, not of {task.name}. Give a "
                "run of this task, or replay that one through it with `kinetree check`."
            )
        return self

    def alarm(self, near_s: float | None = None) -> Event | None:
        """The last anomaly, or the one within a second of a time."""
        alarms = [event for event in self.events if event.what == "anomaly"]
        return next(
            (each for each in reversed(alarms) if near_s is None or abs(each.t - near_s) <= 1), None
        )


def is_log(path: StrPath) -> bool:
    """A bag may be MCAP too, but its header names another library."""
    if not Path(path).is_file():
        return False
    try:
        with Path(path).open("rb") as file:
            header = next(StreamReader(file, record_size_limit=1024).records)
    except (OSError, McapError, struct.error, ValueError):
        return False
    return isinstance(header, Header) and header.library == LIBRARY


class LogReader:
    """The entries of a log, one by one, as far as it goes. `task_name` is known from the first."""

    def __init__(self, path: StrPath) -> None:
        self._path, self.task_name = path, ""

    def __iter__(self) -> Iterator[Entry]:
        if Path(self._path).exists() and not is_log(self._path):
            raise RecordingError(
                f"{self._path} is no run log, or is damaged. Give a file that `kinetree run --log` "
                "wrote."
            )
        with Path(self._path).open("rb") as file:
            try:
                yield from self._entries(file)
            except _DAMAGE as error:
                if file.read(1):
                    raise RecordingError(
                        f"{self._path} is damaged near byte {file.tell()} ({error}). Restore it "
                        "from a copy."
                    ) from None

    def _entries(self, file: BinaryIO) -> Iterator[Entry]:
        decoders = {topic: msgspec.json.Decoder(kind).decode for kind, topic in TOPICS.items()}
        topics: dict[int, str] = {}
        version = None
        for record in StreamReader(file, validate_crcs=True).records:
            if isinstance(record, Message):
                if version and (decode := decoders.get(topics[record.channel_id])):
                    yield decode(record.data)
            elif isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Metadata) and record.name == "kinetree":
                version, self.task_name = int(record.metadata["format"]), record.metadata["task"]
                if version > FORMAT:
                    raise RecordingError(
                        f"{self._path} is a run log of format {version}, and this kinetree "
                        f"reads up to {FORMAT}. Upgrade kinetree."
                    )


def began_ns(path: StrPath) -> int:
    """When the run began, by the wall clock. 0 for a file that is no log."""
    with contextlib.suppress(OSError, *_DAMAGE), Path(path).open("rb") as file:
        for record in StreamReader(file).records if is_log(path) else ():
            if isinstance(record, Message):
                return record.log_time
    return 0


def read_log(path: StrPath) -> Run:
    """Reads as much as there is, also of a log that a crash cut short."""
    entries = list(reader := LogReader(path))
    moments = [entry for entry in entries if isinstance(entry, Moment)]
    endings = [each for each in entries if isinstance(each, Event) and each.what == "ended"]
    if len(moments) < 2 and endings:
        raise RecordingError(
            f"{path} is of a run that ended before the robot moved ({endings[-1].message}). "
            "Give the log of a run that began."
        )
    if len(moments) < 2:
        raise RecordingError(
            f"{path} holds no cycles of a kinetree run. "
            "Give a file that `kinetree run --log` wrote."
        )
    return Run(
        reader.task_name,
        moments,
        [entry for entry in entries if isinstance(entry, Statuses)],
        [entry for entry in entries if isinstance(entry, Event)],
        from_observations([moment.observation for moment in moments], str(path)),
        [entry for entry in entries if isinstance(entry, Scenery | Snapshot)],
    )
