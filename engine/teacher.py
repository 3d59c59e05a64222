"""Whoever answers the robot's questions and guides it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Literal

import msgspec

from ..model.events import Event
from .executor import Executor
from .result import Result

Choice = Literal["known", "retry", "show", "case", "correct", "fine", "abort"]

SHOW_THE_REST = "Show the rest of the task, to its end."
PUT_BACK = (
    "Put everything back as it was at the start, and guide the robot to where it began. "
    "It will then repeat the task while you watch."
)
"""What the teacher hears before being asked to guide for a new case."""


class Question(msgspec.Struct, frozen=True):
    """The robot holds until it is answered."""

    alarm: Event
    why: str
    """Why the robot cannot deal with it alone."""
    choices: tuple[Choice, ...]
    kinds: tuple[str, ...]
    """Those taught so far."""
    skills: tuple[str, ...]
    """Those that it can go back to, the one that failed last."""
    tried: bool = False
    """What was taught for this kind has been tried, and has not helped."""


class Answer(msgspec.Struct, frozen=True):
    choice: Choice
    """known: it is `kind`, so do what was taught for that. retry: it is `kind`, so go `back_to` a
    skill. show: it is `kind`, and I will guide you out. case: it is the new case `kind`, and I will
    show the rest of the task. correct: likewise, but it needs no name and no repetition. fine:
    nothing is wrong, so carry on."""
    kind: str = ""
    back_to: str = ""


class Teacher(ABC):
    @abstractmethod
    def answer(self, question: Question) -> Answer: ...

    @abstractmethod
    def guide(self) -> Iterator[None]:
        """Yields once per cycle for as long as a demonstration lasts."""

    @abstractmethod
    def approves(self, result: Result) -> bool:
        """Whether a supervised run was good enough to learn from."""

    def attend(self, executor: Executor) -> None:  # noqa: B027
        """Called after every cycle. It may help the robot, or call `executor.flag()`."""

    def hear(self, message: str) -> None:  # noqa: B027
        """What was learned from an answer, or why nothing could be."""
