"""Services for pedals and buttons. All are std_srvs/Trigger, so nothing needs building."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, get_args

import msgspec
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..engine import Answer, Executor
from ..engine.remote import RemoteTeacher
from ..engine.teacher import Choice
from ..model import KinetreeError
from .messages import LATCHED


class Panel(RemoteTeacher):
    """A teacher that is operated through the node's services and parameters.

    A button cannot type, so an answer's kind and skill come from the parameters `answer.kind` and
    `answer.back_to`. Left empty, they are a numbered name and the skill that failed.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node
        self._questions = node.create_publisher(String, "~/question", LATCHED)
        for name in ("answer.kind", "answer.back_to"):
            node.declare_parameter(name, "")
        for name, value in {"speed": 1.0, "breakpoints": "", "go_to.skill": ""}.items():
            node.declare_parameter(name, value, ParameterDescriptor(dynamic_typing=True))
        node.create_service(Trigger, "~/go_to", partial(_on_trigger, self._go_to_named_skill))
        node.add_on_set_parameters_callback(self._on_parameters)
        for button in self.BUTTONS:
            node.create_service(
                Trigger, f"~/{button}", partial(_on_trigger, partial(self.press, button))
            )
        for choice in get_args(Choice):
            node.create_service(
                Trigger,
                f"~/answer/{choice}",
                partial(_on_trigger, partial(self._on_choice, choice)),
            )

    def attach(self, executor: Executor) -> None:
        """Makes the services and parameters act on `executor`. Its speed becomes the lower of
        its own and the parameter `speed`, and the parameter's breakpoints are added to its own."""
        self.executor = executor
        speed = _number(self._node.get_parameter("speed").value)
        executor.speed = speed if not 0 < speed <= 1 else min(speed, executor.speed)
        self._node.set_parameters([Parameter("speed", value=executor.speed)])
        named = _skills(self._node.get_parameter("breakpoints").value)
        executor.breakpoints = [*executor.breakpoints, *named]

    def hear(self, message: str) -> None:
        self._node.get_logger().info(message)

    def announce(self) -> None:
        """Publishes the open question on `~/question`, and logs which services to call."""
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
        """The answer for a choice, with its kind and skill taken from the parameters."""
        kind, back_to = (
            str(self._node.get_parameter(f"answer.{name}").value) for name in ("kind", "back_to")
        )
        return Answer(choice, kind or super().completed(choice).kind, back_to)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for each in parameters:
                if self.executor is not None and each.name == "speed":
                    self.executor.speed = _number(each.value)
                elif self.executor is not None and each.name == "breakpoints":
                    self.executor.breakpoints = _skills(each.value)
        except KinetreeError as refusal:
            return SetParametersResult(successful=False, reason=str(refusal))
        return SetParametersResult(successful=True)

    def _go_to_named_skill(self) -> None:
        self.go_to(str(self._node.get_parameter("go_to.skill").value))

    def _on_choice(self, choice: Choice) -> None:
        self.choose(self.completed(choice))


def _skills(value: Any) -> list[str]:
    """The skills in a parameter that holds a name, a number or a list. Empty names are dropped."""
    values = [value] if isinstance(value, str | int | float) else value or ()
    return [str(each) for each in values if each != ""]


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) else math.nan


def _on_trigger(
    action: Callable[[], object], _: Trigger.Request, response: Trigger.Response
) -> Trigger.Response:
    """Runs `action` for a Trigger service, and reports a `KinetreeError` as a refusal."""
    try:
        action()
        response.success = True
    except KinetreeError as refusal:
        response.message = str(refusal)
    return response
