"""Checks the controller's own parameters, and sets its stiffness to zero for hand-guiding."""

from collections.abc import Iterator, Sequence
from typing import Any

from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from ..model import RobotError
from .config import Config
from .messages import fill_wrench, message_type
from .services import call

DISCOVERY_TIMEOUT_S = 1.0
SERVO_TWIST, SERVO_POSE = 1, 2


class Controller:
    """A client of the arm's controller. Settings of the section `controller` that are empty are
    skipped, as are parameters that its node does not report."""

    def __init__(self, node: Node, config: Config) -> None:
        self._node, self._config, settings = node, config, config.controller
        self._get = self._set = self._stiffness = None
        if settings.node:
            from rcl_interfaces.srv import GetParameters, SetParametersAtomically

            self._get = node.create_client(GetParameters, f"{settings.node}/get_parameters")
            name = f"{settings.node}/set_parameters_atomically"
            self._set = node.create_client(SetParametersAtomically, name)
        if settings.stiffness_topic:
            self._stiffness = node.create_publisher(WrenchStamped, settings.stiffness_topic, 1)
        self._stiff_values: dict[str, Any] = {}
        self.unchecked: list[str] = []
        """The expected parameters that the controller did not report at the last call of
        `problems`."""

    def problems(self) -> Iterator[str]:
        """A message for each parameter that differs from `controller.expected`, and for a
        stiffness of zero."""
        settings = self._config.controller
        expected = dict(entry.partition("=")[::2] for entry in settings.expected)
        reported = self._parameters([*expected, *settings.stiffness_parameters])
        self.unchecked = [name for name in expected if reported.get(name) is None]
        if self.unchecked:
            self._node.get_logger().warning(
                f"{settings.node} does not tell {', '.join(self.unchecked)}. Check that "
                "yourself, or correct controller.node."
            )
        if settings.stiffness_parameters and all(
            reported.get(n) == 0 for n in settings.stiffness_parameters
        ):
            yield (
                f"{settings.node} has no stiffness, as after a demonstration that was killed. "
                "Support the arm, and load the controller again."
            )
        for name in expected:
            if (value := reported.get(name)) is not None and not _matches(value, expected[name]):
                yield (
                    f"{settings.node} has {name}: {str(value).lower()}. Set it to "
                    f"{expected[name]} in the controller's own configuration, and load it again."
                )

    def prepare(self) -> None:
        """Sets the configured stiffness and MoveIt Servo's command type, as a run begins."""
        settings = self._config.controller
        if settings.servo_service:
            kind = message_type("moveit_msgs.srv", "ServoCommandType", "controller.servo_service")
            mode = SERVO_TWIST if self._config.target.twist_topic else SERVO_POSE
            self._call(
                kind, settings.servo_service, kind.Request(command_type=mode), "take commands"
            )
        if settings.stiffness_service and not self._is_served(settings.stiffness_service):
            self._node.get_logger().warning(
                f"Nobody serves {settings.stiffness_service}. Set the controller's stiffness "
                "yourself."
            )
        else:
            self._send_stiffness(1.0)

    def loosen(self, loose: bool) -> None:
        """Sets the controller's stiffness to zero, or back to what it was."""
        self._send_stiffness(0.0 if loose else 1.0)
        names = self._config.controller.stiffness_parameters
        if loose and names and not self._stiff_values:
            self._stiff_values = {k: v for k, v in self._parameters(names).items() if v is not None}
            if len(self._stiff_values) < len(names):
                self._node.get_logger().warning(
                    f"{self._config.controller.node} does not tell all of {', '.join(names)}, so "
                    "the arm may drag. Correct controller.node."
                )
        if self._stiff_values:
            values = {k: type(v)(0) if loose else v for k, v in self._stiff_values.items()}
            changes = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
            assert self._set is not None, "it has told its parameters"
            request = self._set.srv_type.Request(parameters=changes)
            if not (result := call(self._set, request, "set the stiffness").result).successful:
                raise RobotError(f"The controller's stiffness was not set: {result.reason}.")
            self._stiff_values = self._stiff_values if loose else {}

    def _send_stiffness(self, share: float) -> None:
        """Sends `share` of the configured stiffness to its topic or service, if there is one."""
        settings = self._config.controller
        values = [share * each for each in settings.stiffness or () for _ in range(3)]
        if self._stiffness is not None:
            stamp = self._node.get_clock().now().to_msg()
            self._stiffness.publish(fill_wrench(WrenchStamped(), values, stamp))
        if settings.stiffness_service:
            user = "controller.stiffness_service"
            kind = message_type("franka_msgs.srv", "SetCartesianStiffness", user)
            request = kind.Request(cartesian_stiffness=values)
            self._call(kind, settings.stiffness_service, request, "set the stiffness")

    def _call(self, kind: type, name: str, request: object, purpose: str) -> None:
        client = self._node.create_client(kind, name)
        try:
            client.wait_for_service(DISCOVERY_TIMEOUT_S)
            call(client, request, purpose)
        finally:
            self._node.destroy_client(client)

    def _is_served(self, service: str) -> bool:
        return service in dict(self._node.get_service_names_and_types())

    def _parameters(self, names: Sequence[str]) -> dict[str, Any]:
        if not names or self._get is None or not self._get.wait_for_service(DISCOVERY_TIMEOUT_S):
            return {}
        # A node answers with nothing at all if it lacks any one of the names.
        requests = {name: self._get.srv_type.Request(names=[name]) for name in names}
        answers = {k: call(self._get, each, "tell its parameters") for k, each in requests.items()}
        return {k: parameter_value_to_python(a.values[0]) for k, a in answers.items() if a.values}


def _matches(value: object, text: str) -> bool:
    """Whether a parameter's value equals `text`: as a number, or else ignoring case."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        return text.replace(".", "", 1).lstrip("-").isdecimal() and float(text) == value
    return str(value).lower() == text.lower()
