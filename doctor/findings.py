"""What the doctor is told of a set-up, whom it asks, and what it finds."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from ..engine import Limits, Robot
from ..model.frozen import Array

UNCHECKED = "not checked"


class Finding(NamedTuple):
    subject: str
    found: str
    change: str = ""
    """What to do about it. Empty if all is well."""


class Setup(NamedTuple):
    robot: Robot
    limits: Limits
    stiff_arm: Robot | None = None
    """The arm without its admittance control, which a wrong sign would make run at the hand."""
    settings: dict[str, object] = {}  # noqa: RUF012 (never changed)
    """The robot's description by dotted names, so that advice can name the value to set."""


class Assistant(ABC):
    """The person beside the robot. A simulated one acts in the iterators, once per cycle."""

    @abstractmethod
    def agrees(self, question: str) -> bool: ...

    @abstractmethod
    def push(self, words: str, direction: Array) -> Iterator[None]:
        """Asks for a push on the tool along `direction` (3,), in the base frame."""

    @abstractmethod
    def guide(self, words: str) -> Iterator[None]:
        """Asks for the freed tool to be moved to and fro."""
