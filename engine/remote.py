"""A teacher whose buttons are pressed from another thread."""

import queue
import time
from collections.abc import Callable, Generator, Iterator
from typing import Literal

import msgspec

from ..model import KinetreeError
from ..model.errors import Halt
from .executor import Executor
from .result import Result
from .teacher import Answer, Choice, Question, Teacher

POLL_S, VERDICT_S = 0.02, 2.0
"""The interval between polls, and the timeout for the gate's verdict on a `go_to`."""


class Asked(msgspec.Struct, frozen=True):
    """A pending question, in the form in which a page or a panel displays it."""

    message: str
    choices: tuple[Choice, ...]
    why: str = ""
    skill: str = ""
    kind: str | None = None
    kinds: tuple[str, ...] = ()
    skills: tuple[str, ...] = ()


class RemoteTeacher(Teacher):
    """A teacher that another thread operates, with buttons and answers.

    `press` and `choose` raise a `KinetreeError` when they come at the wrong moment.
    """

    BUTTONS: tuple[str, ...] = (
        "start",
        "step",
        "pause",
        "stop",
        "flag",
        "start_demonstration",
        "end_demonstration",
    )

    def __init__(self) -> None:
        self.executor: Executor | None = None
        self.question: Asked | None = None
        self.demonstration: Literal["awaited", "running"] | None = None
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._begun = self._ended = self._cancelled = False

    @property
    def running(self) -> Executor:
        """The executor of the run in progress. Raises `KinetreeError` if there is none."""
        if self.executor is None or self.executor.outcome is not None:
            raise KinetreeError("No task is running.")
        return self.executor

    def announce(self) -> None:
        """Called when `question` or `demonstration` has changed."""

    def press(self, button: str) -> None:
        """Acts on one of `BUTTONS`."""
        if button == "end_demonstration":
            self._ended = True
        elif button == "start_demonstration":
            # At a question, one press of a pedal is both the answer and the start.
            if self.question is not None:
                self.choose(self.completed("show"))
            elif self.demonstration != "awaited" and self._answers.empty():
                raise KinetreeError("No demonstration is awaited.")
            self._begun = True
        elif button == "stop" and self.executor is None and self.demonstration == "awaited":
            self._cancelled = True
        elif button == "stop":
            self.running.stop("stopped by the teacher")
        else:
            run = self.running
            {"start": run.resume, "step": run.step, "pause": run.pause, "flag": run.flag}[button]()

    def go_to(self, skill: str | int) -> None:
        """Makes that skill the next of the paused run, and waits for the gate's verdict."""
        (executor := self.running).go_to(skill)
        deadline = time.monotonic() + VERDICT_S
        while executor.refusal is None:
            if time.monotonic() > deadline:
                executor.cycle.state.controls.chosen = None
                raise KinetreeError("The run did not answer. Try again.")
            time.sleep(POLL_S)
        if executor.refusal:
            raise KinetreeError(f"Refused: {executor.refusal}.")

    def choose(self, answer: Answer) -> None:
        """Answers the pending question."""
        if (question := self.question) is None:
            raise KinetreeError("No question is pending.")
        if answer.choice not in question.choices:
            raise KinetreeError(f"Choose {', '.join(question.choices)}.")
        self.question = None
        self._answers.put(answer)

    def completed(self, choice: Choice) -> Answer:
        """An answer with the likeliest kind of anomaly, for a teacher who cannot name one."""
        kinds, kind = (self.question.kinds, self.question.kind) if self.question else ((), None)
        if kind is not None and kind in kinds:
            return Answer(choice, kind)
        only = choice == "known" and len(kinds) == 1
        return Answer(choice, kinds[0] if only else f"anomaly {len(kinds) + 1}")

    def answer(self, question: Question) -> Answer:
        alarm = question.alarm
        return self._ask(
            Asked(
                alarm.message,
                question.choices,
                question.why,
                alarm.skill,
                alarm.kind,
                question.kinds,
                question.skills,
            )
        )

    def approves(self, result: Result) -> bool:
        asked = Asked(
            f"The run ended: {result.outcome}.",
            ("fine", "abort"),
            "If it was fine, it is learned from.",
        )
        try:
            return self._ask(asked).choice == "fine"
        except Halt:
            return False

    def guide(self) -> Iterator[None]:
        self.demonstration = "awaited"
        self.announce()
        try:
            self._wait_until(lambda: self._begun or self._cancelled)
            if self._cancelled:
                raise KinetreeError("The demonstration was called off.")
        finally:
            self._begun, self._cancelled, self.demonstration = False, False, None
        return self.until_ended()

    def until_ended(self) -> Generator[None, None, None]:
        """Yields once per cycle until `end_demonstration` is pressed."""
        self._ended, self.demonstration = False, "running"
        try:
            while not self._ended:
                yield
        finally:
            self.demonstration = None

    def _ask(self, question: Asked) -> Answer:
        self.question = question
        self.announce()
        try:
            self._wait_until(lambda: not self._answers.empty())
        finally:
            self.question = None
            self.announce()
        return self._answers.get()

    def _wait_until(self, done: Callable[[], bool]) -> None:
        while not done():
            if self.executor is not None and self.executor.stop_reason is not None:
                raise Halt(self.executor.stop_reason)
            time.sleep(POLL_S)
