"""The teacher's interface: questions after an alarm, their answers, and hand-guiding."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Literal

import msgspec

from ..model import KinetreeError
from ..model.measurements.events import Event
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
    """What the teacher is asked after an alarm. The robot holds until it is answered."""

    alarm: Event
    why: str
    """Why the robot cannot deal with the alarm alone."""
    choices: tuple[Choice, ...]
    kinds: tuple[str, ...]
    """The kinds of anomaly that have been taught so far."""
    skills: tuple[str, ...]
    """The skills that a retry can go back to, ending with the one that failed."""
    tried: bool = False
    """Whether what was taught for this kind has not helped, or a retry was just refused."""


class Answer(msgspec.Struct, frozen=True):
    """The teacher's reply to a `Question`."""

    choice: Choice
    """One of the question's `choices`:

        known: The anomaly is of `kind`, so do what was taught for that.
        retry: The anomaly is of `kind`, so go back to the skill `back_to`.
        show: The anomaly is of `kind`, and the teacher will demonstrate a recovery.
        case: This is the new case `kind`, and the teacher will demonstrate the rest of the task.
        correct: As `case`, but with no name and no supervised repetition.
        fine: Nothing is wrong, so carry on.
        abort: End the run.
    """
    kind: str = ""
    back_to: str = ""


class Teacher(ABC):
    """Whoever answers the robot's questions and guides it: a person, or a script."""

    is_present: bool = True
    """False for one who only hears what is learned. An alarm then ends the run, unasked."""

    @abstractmethod
    def answer(self, question: Question) -> Answer:
        """Decides what to do about an alarm. The robot holds until this returns."""

    def guide(self) -> Iterator[None]:
        """Yields once per cycle for as long as a demonstration lasts. By default there is none."""
        raise KinetreeError(f"{type(self).__name__} cannot demonstrate. Give it a method guide.")

    def approves(self, result: Result) -> bool:
        """Whether a supervised run was good enough to learn from. By default none is."""
        return False

    def attend(self, executor: Executor) -> None:  # noqa: B027
        """Called after every cycle. It may help the robot, or call `executor.flag()`."""

    def hear(self, message: str) -> None:  # noqa: B027
        """Receives a message on what was learned from an answer, or on why nothing could be."""
