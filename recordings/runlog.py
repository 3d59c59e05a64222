"""The run log's format: MCAP, with JSON messages on three topics."""

import struct
import time
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Header, Message, Metadata
from mcap.stream_reader import StreamReader
from mcap.writer import Writer

from ..model import Command, Observation, Recording, RecordingError, Task
from ..model.events import Event, Reading
from ..model.files import StrPath
from .observations import from_observations

FORMAT = 1
LIBRARY = "kinetree"
ENTRIES_AT_A_TIME = 25
_MESSAGE = struct.Struct("<BQHIQQ")
"""A record's opcode and length; then its channel, sequence number, and two time stamps."""
_FIELDS_BYTES = _MESSAGE.size - struct.calcsize("<BQ")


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


class LogWriter:
    """Messages are not gathered into chunks, so all that reached the disk can be read."""

    def __init__(self, file: BinaryIO, task_name: str) -> None:
        self._file = file
        self._writer = Writer(file, use_chunking=False, use_statistics=False)
        self._began_ns = time.time_ns()
        # Users' robots and leaves are apt to hand over NumPy's numbers and arrays.
        self._encode = msgspec.json.Encoder(enc_hook=lambda value: value.tolist()).encode
        self._writer.start(library=LIBRARY)
        self._channels = {}
        for kind, topic in TOPICS.items():
            described = msgspec.json.schema(kind)
            schema = {**described["$defs"][kind.__name__], "$defs": described["$defs"]}
            schema_id = self._writer.register_schema(
                f"kinetree.{kind.__name__}", "jsonschema", self._encode(schema)
            )
            self._channels[kind] = self._writer.register_channel(topic, "json", schema_id)
        # Last, since it also writes out what the library has held back.
        self._writer.add_metadata("kinetree", {"format": str(FORMAT), "task": task_name})

    def write(self, entries: Iterable[Entry], *, last: bool) -> None:
        # The library takes four times as long to frame a message as it takes to encode one.
        write, frame, channels = self._file.write, _MESSAGE.pack, self._channels
        for count, entry in enumerate(entries, 1):
            stamp = self._began_ns + round(entry.t * 1e9)
            data = self._encode(entry)
            write(
                frame(
                    Opcode.MESSAGE,
                    _FIELDS_BYTES + len(data),
                    channels[type(entry)],
                    0,
                    stamp,
                    stamp,
                )
                + data
            )
            if count % ENTRIES_AT_A_TIME == 0:
                time.sleep(0)  # Hands the interpreter back if the control thread wants it.
        if last:
            self._writer.finish()  # type: ignore[no-untyped-call]
        self._file.flush()
        if last:
            self._file.close()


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
            for record in StreamReader(file).records:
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
        except (McapError, struct.error, msgspec.DecodeError, KeyError, ValueError) as error:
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
