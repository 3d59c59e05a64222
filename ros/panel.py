"""Services for pedals and buttons. All are std_srvs/Trigger, so nothing needs building."""

from collections.abc import Callable
from functools import partial
from typing import get_args

import msgspec
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..engine import Answer
from ..engine.remote import RemoteTeacher
from ..engine.teacher import Choice
from ..model import KinetreeError
from .messages import LATCHED


class Panel(RemoteTeacher):
    """A button cannot type, so an answer's kind and skill come from the parameters `answer.kind`
    and `answer.back_to`. Left empty, they are a numbered name and the skill that failed.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node
        self._questions = node.create_publisher(String, "~/question", LATCHED)
        for name in ("answer.kind", "answer.back_to"):
            node.declare_parameter(name, "")
        for button in self.BUTTONS:
            node.create_service(
                Trigger, f"~/{button}", partial(_pressed, partial(self.press, button))
            )
        for choice in get_args(Choice):
            node.create_service(
                Trigger, f"~/answer/{choice}", partial(_pressed, partial(self._chosen, choice))
            )

    def hear(self, message: str) -> None:
        self._node.get_logger().info(message)

    def announce(self) -> None:
        question = self.question
        self._questions.publish(
            String(data=msgspec.json.encode(question).decode() if question else "")
        )
        if question is not None:
            self.hear(f"{question.message} Call ~/answer/{{{','.join(question.choices)}}}.")
        elif self.demonstration == "awaited":
            self.hear(
                "Take hold of the arm and call ~/start_demonstration, later ~/end_demonstration."
            )

    def completed(self, choice: Choice) -> Answer:
        kind, back_to = (
            str(self._node.get_parameter(f"answer.{name}").value) for name in ("kind", "back_to")
        )
        return Answer(choice, kind or super().completed(choice).kind, back_to)

    def _chosen(self, choice: Choice) -> None:
        self.choose(self.completed(choice))


def _pressed(
    action: Callable[[], object], _: Trigger.Request, response: Trigger.Response
) -> Trigger.Response:
    try:
        action()
        response.success = True
    except KinetreeError as refusal:
        response.message = str(refusal)
    return response
