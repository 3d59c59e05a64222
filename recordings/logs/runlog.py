"""The run log's format: MCAP, with JSON messages. Three of its topics hold the whole run."""

import contextlib
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

import msgspec
from mcap.exceptions import McapError
from mcap.records import Channel, Header, Message, Metadata
from mcap.stream_reader import StreamReader
from msgspec.structs import replace
from zstandard import ZstdError

from ...model import Command, Observation, Recording, RecordingError, Task
from ...model.files import StrPath
from ...model.measurements.events import Event, Reading
from ...model.measurements.scenery import Scenery, Snapshot
from ...model.tasks.identity import Lineage, Renaming
from ..sampling.observations import from_observations

FORMAT = 1
LIBRARY = "kinetree"
_DAMAGE = McapError, struct.error, msgspec.DecodeError, ZstdError, KeyError, ValueError


class Moment(msgspec.Struct, frozen=True, omit_defaults=True):
    """One cycle of a run: what was observed and commanded, and the anomaly score."""

    t: float
    """Seconds since the first observation, as in events."""
    observation: Observation
    command: Command | None
    """None while a person guides the robot."""
    score: float
    familiar: bool
    reading: Reading | None = None
    """The expected and measured force, given twenty times a second while a skill runs."""


class Statuses(msgspec.Struct, frozen=True):
    """The status of each ticked node, by its path in the tree. It is logged when one changes."""

    t: float
    nodes: dict[str, str]


Entry = Moment | Statuses | Event | Scenery | Snapshot
Named = TypeVar("Named", bound=Moment | Statuses | Snapshot)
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
        """This run with the names that `task` now has for its skills. Raises `RecordingError` if it
        is a run of another task."""
        if self.task_name != task.name:
            raise RecordingError(
                f"{self.recording.name} is a run of {self.task_name}, not of {task.name}. Give a "
                "run of this task, or replay that one through it with `kinetree check`."
            )
        lessons = next((each.lessons for each in self.views if isinstance(each, Scenery)), 0)
        if not (names := Lineage.of(task).renaming(self.events, lessons)).new:
            return self
        return self._replace(
            moments=[renamed(each, names) for each in self.moments],
            statuses=[renamed(each, names) for each in self.statuses],
            events=names.events(self.events),
            views=[
                replace(each, lessons=len(task.lessons))
                if isinstance(each, Scenery)
                else renamed(each, names)
                for each in self.views
            ],
        )

    def alarm(self, near_s: float | None = None) -> Event | None:
        """The last anomaly, or with `near_s` the last one within a second of that time."""
        alarms = [event for event in self.events if event.what == "anomaly"]
        return next(
            (each for each in reversed(alarms) if near_s is None or abs(each.t - near_s) <= 1), None
        )


def renamed(entry: Named, names: Renaming) -> Named:
    """A log's entry, other than an event, with the present names of skills."""
    if isinstance(entry, Moment) and (reading := entry.reading) is not None:
        return replace(entry, reading=replace(reading, skill=names.name(reading.skill)))
    if isinstance(entry, Statuses):
        return replace(entry, nodes={names.text(path): s for path, s in entry.nodes.items()})
    return replace(entry, skill=names.name(entry.skill)) if isinstance(entry, Snapshot) else entry


def is_log(path: StrPath) -> bool:
    """Whether the file is a run log. An MCAP bag's header names another library."""
    if not Path(path).is_file():
        return False
    try:
        with Path(path).open("rb") as file:
            header = next(StreamReader(file, record_size_limit=1024).records)
    except (OSError, McapError, struct.error, ValueError):
        return False
    return isinstance(header, Header) and header.library == LIBRARY


class LogReader:
    """Iterates over a log's entries, and ends without an error where a crash cut it short.

    `task_name` is set by the time that the first entry is yielded.
    """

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
    """The wall-clock time in ns at which a run began, or 0 if the file is not a run log."""
    with contextlib.suppress(OSError, *_DAMAGE), Path(path).open("rb") as file:
        for record in StreamReader(file).records if is_log(path) else ():
            if isinstance(record, Message):
                return record.log_time
    return 0


def read_log(path: StrPath) -> Run:
    """Reads a run log. If a crash cut it short, the result has what was written until then."""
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
