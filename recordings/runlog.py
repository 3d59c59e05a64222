"""The run log's format: MCAP, with JSON messages. Three of its topics hold the whole run."""

import struct
from pathlib import Path
from typing import NamedTuple

import msgspec
from mcap.exceptions import McapError
from mcap.records import Channel, Header, Message, Metadata
from mcap.stream_reader import StreamReader
from zstandard import ZstdError

from ..model import Command, Observation, Recording, RecordingError, Task
from ..model.events import Event, Reading
from ..model.files import StrPath
from .observations import from_observations

FORMAT = 1
LIBRARY = "kinetree"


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


Entry = Moment | Statuses | Event
TOPICS: dict[type[Entry], str] = {Moment: "/cycle", Statuses: "/status", Event: "/event"}


class Run(NamedTuple):
    """A run log's content."""

    task_name: str
    moments: list[Moment]
    statuses: list[Statuses]
    events: list[Event]
    recording: Recording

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


def read_log(path: StrPath) -> Run:
    """Reads as much as there is, also of a log that a crash cut short."""
    decoders = {topic: msgspec.json.Decoder(kind) for kind, topic in TOPICS.items()}
    topics: dict[int, str] = {}
    entries: list[Entry] = []
    version, task_name = None, ""
    with Path(path).open("rb") as file:
        try:
            for record in StreamReader(file, validate_crcs=True).records:
                if isinstance(record, Metadata) and record.name == "kinetree":
                    version, task_name = int(record.metadata["format"]), record.metadata["task"]
                    if version > FORMAT:
                        raise RecordingError(
                            f"{path} is a run log of format {version}, and this kinetree "
                            f"reads up to {FORMAT}. Upgrade kinetree."
                        )
                elif isinstance(record, Channel):
                    topics[record.id] = record.topic
                elif (
                    isinstance(record, Message)
                    and version
                    and topics[record.channel_id] in decoders
                ):
                    entries.append(decoders[topics[record.channel_id]].decode(record.data))
        except (
            McapError,
            struct.error,
            msgspec.DecodeError,
            ZstdError,
            KeyError,
            ValueError,
        ) as error:
            if file.read(1):
                raise RecordingError(
                    f"{path} is damaged near byte {file.tell()} ({error}). Restore it from a copy."
                ) from None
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
        task_name,
        moments,
        [entry for entry in entries if isinstance(entry, Statuses)],
        [entry for entry in entries if isinstance(entry, Event)],
        from_observations([moment.observation for moment in moments], str(path)),
    )
