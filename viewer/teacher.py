"""The person at the page, as the teacher."""

from collections.abc import Iterator

from ..engine import Executor, Teacher
from ..engine.remote import RemoteTeacher


class PageTeacher(RemoteTeacher):
    """A teacher whose answers come from the page. `heard` keeps the messages for it to show."""

    def __init__(self) -> None:
        super().__init__()
        self.hands: Teacher | None = None
        """A simulated robot cannot be touched, so this teacher guides and helps there."""
        self.heard: list[str] = []

    def guide(self) -> Iterator[None]:
        return super().guide() if self.hands is None else self.hands.guide()

    def attend(self, executor: Executor) -> None:
        if self.hands is not None:
            self.hands.attend(executor)

    def hear(self, message: str) -> None:
        self.heard.append(message)
        if self.hands is not None:
            self.hands.hear(message)
