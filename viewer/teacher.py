"""The person at the page, as the teacher."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import repeat

from ..engine import Executor, Teacher
from ..engine.remote import RemoteTeacher
from ..model import KinetreeError


class PageTeacher(RemoteTeacher):
    """A teacher whose answers come from the page. `heard` keeps the messages for it to show."""

    BUTTONS = (*RemoteTeacher.BUTTONS, "gripper")

    def __init__(self) -> None:
        super().__init__()
        self.hands: Teacher | None = None
        """A simulated robot cannot be touched, so this teacher guides and helps there."""
        self.pedal: Callable[[], Iterator[None]] | None = None
        """A demonstration also ends when the iterator that this returns does."""
        self.toggle_gripper: Callable[[], None] | None = None
        self.heard: list[str] = []
        self._toggles = False

    def press(self, button: str) -> None:
        if button != "gripper":
            return super().press(button)
        if self.toggle_gripper is None or self.demonstration != "running":
            raise KinetreeError("The page works the gripper only while a Franka is guided.")
        self._toggles = True
        return None

    def until_ended(self) -> Generator[None, None, None]:
        with closing(super().until_ended()) as guiding:
            for _ in zip(guiding, self.pedal() if self.pedal else repeat(None), strict=False):
                if self._toggles and self.toggle_gripper is not None:
                    self._toggles = False
                    self.toggle_gripper()
                yield

    def guide(self) -> Iterator[None]:
        return super().guide() if self.hands is None else self.hands.guide()

    def attend(self, executor: Executor) -> None:
        if self.hands is not None:
            self.hands.attend(executor)

    def hear(self, message: str) -> None:
        self.heard.append(message)
        if self.hands is not None:
            self.hands.hear(message)
