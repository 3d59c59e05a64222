"""The messages between the tree's process and those of the arm and the hand, and their
mailboxes."""

import mmap
import struct
import zlib
from pathlib import Path
from typing import Generic, Literal, TypeVar

import msgspec

from ..model import Command, Pose
from ..model.channels import ZERO
from ..runtime.limits import Limits

Message = TypeVar("Message")
_HEAD, _SIZE = struct.Struct("<II"), 4096


class Settings(msgspec.Struct, frozen=True):
    """What the arm's and the hand's processes are started with. `stiffness` is in N/m and
    Nm/rad."""

    address: str
    limits: Limits
    stiffness: tuple[float, float]
    grip_n: float


class Order(msgspec.Struct, frozen=True):
    """What the tree wants the arm to do now."""

    mode: Literal["follow", "guide", "hold", "quit"]
    sent_at: float
    """Seconds on the machine's monotonic clock, which all its processes share."""
    command: Command | None = None
    """What to follow, or with `quit` what was followed last."""


class ArmState(msgspec.Struct, frozen=True):
    """The arm's latest measurements, or the `failure` that ended its control."""

    read_at: float
    t: float = 0.0
    pose: Pose = Pose()
    twist: tuple[float, ...] = ZERO
    wrench: tuple[float, ...] = ZERO
    realtime: bool = True
    controlling: bool = False
    failure: str = ""


class Grip(msgspec.Struct, frozen=True):
    """A command to the hand. `number` grows with each, so that each is executed at most once."""

    number: int
    width_m: float
    grasp: bool


class GripState(msgspec.Struct, frozen=True):
    """How the latest `Grip` is getting on. `began_at` is None unless it is under way."""

    began_at: float | None = None
    failure: str = ""


class HandState(msgspec.Struct, frozen=True):
    """The hand's latest measurements, or the `failure` that ended its process."""

    read_at: float
    width_m: float | None = None
    """None if there is no hand."""
    grasping: bool = False
    busy: bool = False
    failure: str = ""


class Mailbox(Generic[Message]):
    """Holds the latest message of one type in shared memory.

    Neither side ever waits for the other: a message that is read while it is being written fails
    its checksum, and the one before it is returned.
    """

    def __init__(self, folder: Path, kind: type[Message]) -> None:
        with (folder / kind.__name__).open("a+b") as file:
            file.truncate(_SIZE)
            self._memory = mmap.mmap(file.fileno(), _SIZE)
        self._decode = msgspec.msgpack.Decoder(kind).decode
        self._encode = msgspec.msgpack.Encoder(enc_hook=lambda value: value.tolist()).encode
        self._latest: Message | None = None

    def put(self, message: Message) -> None:
        content = self._encode(message)
        self._memory[: _HEAD.size + len(content)] = (
            _HEAD.pack(len(content), zlib.crc32(content)) + content
        )

    def get(self) -> Message | None:
        """The latest complete message, or None before the first."""
        size, checksum = _HEAD.unpack_from(self._memory)
        content = self._memory[_HEAD.size : _HEAD.size + size]
        if size and zlib.crc32(content) == checksum:
            self._latest = self._decode(content)
        return self._latest
