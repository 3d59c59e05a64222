"""The doctor's types: the set-up that it examines, the person who assists, and its findings."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from ..engine import Limits, Robot
from ..model.frozen import Array

UNCHECKED = "not checked"


class Finding(NamedTuple):
    """The result of one check: what was checked, what was found, and what to change."""

    subject: str
    found: str
    change: str = ""
    """What the user should change. Empty if all is well."""


class Setup(NamedTuple):
    """The robot to examine, with its limits and its settings."""

    robot: Robot
    limits: Limits
    stiff_arm: Robot | None = None
    """The arm without its admittance control, which a wrong sign would drive into the person's
    hand."""
    settings: dict[str, object] = {}  # noqa: RUF012 (never changed)
    """The robot's description by dotted names, so that advice can name the value to set."""


class Assistant(ABC):
    """The person beside the robot. A simulated one acts in the iterators, once per cycle."""

    @abstractmethod
    def agrees(self, question: str) -> bool:
        """Asks a yes-or-no question before a check, and returns the answer."""

    @abstractmethod
    def push(self, words: str, direction: Array) -> Iterator[None]:
        """Asks for a push on the tool along `direction`, a (3,) unit vector in the base frame."""

    @abstractmethod
    def guide(self, words: str) -> Iterator[None]:
        """Asks for the freed tool to be moved to and fro."""
