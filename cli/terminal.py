"""The person at the keyboard, as the teacher."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat, takewhile

from ..engine import Answer, Executor, Question, Result, Teacher
from ..engine.signals import STOPPING_SIGNALS
from ..model import KinetreeError
from .keyboard import read_line
from .keys import Keys
from .output import tell

CHOICE_TEXTS = {
    "known": "it is a kind that you know",
    "retry": "go back to a skill and try again",
    "show": "I will demonstrate a recovery",
    "case": "it is a new case, and I will show you the rest",
    "correct": "I will show you how to go on from here",
    "fine": "that was fine, carry on",
    "abort": "stop the run",
}
"""The menu's text for each answer that the teacher can give."""
LISTEN_EVERY_S = 0.05
"""The shortest time between two polls of standard input."""


class TerminalTeacher(Teacher):
    """The person at the terminal, as the teacher.

    Enter flags a fault during a run, and ends a demonstration. `Keys` has the other commands. A
    simulated robot cannot be touched, so the teacher `hands` guides and helps there. A
    demonstration also ends when the iterator that `pedal` returns does.
    """

    def __init__(
        self,
        hands: Teacher | None = None,
        pedal: Callable[[], Iterator[None]] = lambda: repeat(None),
        toggle_gripper: Callable[[], None] | None = None,
    ) -> None:
        self._hands, self._pedal, self._toggle_gripper = hands, pedal, toggle_gripper
        self._listened_at, self._keys = time.monotonic(), Keys()

    def answer(self, question: Question) -> Answer:
        tell("")
        tell(f"{question.alarm.skill}: {question.alarm.message}", "bold red")
        tell(f"The robot is holding. {question.why}")
        try:
            words = [CHOICE_TEXTS[each] for each in question.choices]
            choice = question.choices[_choose(question.choices, words)]
            if choice == "known":
                return Answer(choice, question.kinds[_choose(question.kinds)])
            while choice == "case":
                if name := ask("What do you call this case?"):
                    return Answer(choice, name)
            if choice not in ("retry", "show"):
                return Answer(choice)
            kind = _ask_for_kind(question)
            return Answer(
                choice, kind, question.skills[_choose(question.skills)] if choice == "retry" else ""
            )
        except EOFError:
            return Answer("abort")

    def guide(self) -> Iterator[None]:
        if self._hands is not None:
            return self._hands.guide()
        try:
            ask("Take hold of the robot, then press Enter to free it")
        except EOFError:
            raise KinetreeError("Nobody is at the terminal. Use --teacher services.") from None
        tell("Guide it. Press Enter when you are done.")
        if self._toggle_gripper is not None:
            tell("Type g and Enter to close or open the gripper.")
        return takewhile(lambda _: not self._has_ended_guiding(), self._pedal())

    def approves(self, result: Result) -> bool:
        try:
            return (
                _choose(["yes", "no"], title=f"The run ended: {result.outcome}. Learn from it?")
                == 0
            )
        except EOFError:
            return False

    def attend(self, executor: Executor) -> None:
        if self._hands is not None:
            self._hands.attend(executor)
        # In simulation, piped input holds the answers to later questions, not commands.
        listens = self._hands is None or executor.paused or sys.stdin.isatty()
        if not executor.guided:
            self._keys.report(executor)
            if listens and (line := self._poll_line()):
                self._keys.obey(executor, line)

    def hear(self, message: str) -> None:
        tell(message, "bold")
        if self._hands is not None:
            self._hands.hear(message)

    def _poll_line(self) -> str:
        """A line that has been typed, or "" if there is none or it is too soon to poll again."""
        if (now := time.monotonic()) - self._listened_at < LISTEN_EVERY_S:
            return ""
        self._listened_at = now
        return read_line(0)

    def _has_ended_guiding(self) -> bool:
        """Whether Enter has ended the demonstration. A typed g toggles the gripper instead."""
        line = self._poll_line()
        if self._toggle_gripper is not None and line.strip().lower() == "g":
            self._toggle_gripper()
            return False
        return bool(line)


@contextlib.contextmanager
def terminating_like_ctrl_c() -> Iterator[None]:
    """Makes SIGTERM and SIGHUP act like Ctrl-C, so that `finally` clauses put the robot back."""
    before = {each: signal.signal(each, signal.default_int_handler) for each in STOPPING_SIGNALS}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def _ask_for_kind(question: Question) -> str:
    suggested = question.alarm.kind if question.alarm.kind in question.kinds else ""
    hint = (
        f" [{suggested}]"
        if suggested
        else f" (known: {', '.join(question.kinds)})"
        if question.kinds
        else ""
    )
    while not (kind := ask(f"What do you call what went wrong?{hint}") or suggested):
        pass
    return kind


def _choose(names: Sequence[str], meanings: Sequence[str] = (), title: str = "") -> int:
    """Prints a menu, and returns the index of the name chosen: in full, by prefix or by number."""
    if title:
        tell(title)
    # A skill's name begins with its own number, which then serves as its menu key.
    keys = [name.split()[0] if name.split()[0].isdigit() else "" for name in names]
    for index, name in enumerate(names):
        number = "" if keys[index] else f"{index + 1} "
        tell(f"  {number}{name}{': ' + meanings[index] if meanings else ''}")
    while True:
        typed = ask("Which").lower()
        exact = [
            i for i, name in enumerate(names) if typed in (name.lower(), keys[i] or str(i + 1))
        ]
        by_prefix = [i for i, name in enumerate(names) if typed and name.lower().startswith(typed)]
        if exact or len(by_prefix) == 1:
            return (exact or by_prefix)[0]
        tell("Type a number or a name from the list.")


def ask(prompt: str) -> str:
    """Prompts for one line, and returns it stripped. Raises `EOFError` once input has ended."""
    tell(f"{prompt}> ", end="")
    if not (line := read_line()):
        raise EOFError
    return line.strip()
