"""The controller's own settings: checking them, and taking its stiffness away for hand-guiding."""

from collections.abc import Iterator, Sequence
from typing import Any

from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from ..model import RobotError
from .config import Config
from .messages import fill_wrench, message_type
from .services import call

FINDING_S = 1.0
SERVO_TWIST, SERVO_POSE = 1, 2


class Controller:
    """Whatever of the section `controller` is not set, or does not answer, is passed over."""

    def __init__(self, node: Node, config: Config) -> None:
        self._node, self._config, own = node, config, config.controller
        self._get = self._set = self._stiffness = None
        if own.node:
            from rcl_interfaces.srv import GetParameters, SetParametersAtomically

            self._get = node.create_client(GetParameters, f"{own.node}/get_parameters")
            name = f"{own.node}/set_parameters_atomically"
            self._set = node.create_client(SetParametersAtomically, name)
        if own.stiffness_topic:
            self._stiffness = node.create_publisher(WrenchStamped, own.stiffness_topic, 1)
        self._stiff_values: dict[str, Any] = {}
        self.unchecked: list[str] = []
        """The expected parameters that its node did not tell, when `problems` last asked."""

    def problems(self) -> Iterator[str]:
        """Each parameter that is not as `controller.expected` says, and a stiffness of zero."""
        own = self._config.controller
        expected = dict(entry.partition("=")[::2] for entry in own.expected)
        told = self._parameters([*expected, *own.stiffness_parameters])
        self.unchecked = [name for name in expected if told.get(name) is None]
        if self.unchecked:
            self._node.get_logger().warning(
                f"{own.node} does not tell {', '.join(self.unchecked)}. Check that yourself, or "
                "correct controller.node."
            )
        if own.stiffness_parameters and all(told.get(n) == 0 for n in own.stiffness_parameters):
            yield (
                f"{own.node} has no stiffness, as after a demonstration that was killed. Support "
                "the arm, and load the controller again."
            )
        for name in expected:
            if (value := told.get(name)) is not None and not _is(value, expected[name]):
                yield (
                    f"{own.node} has {name}: {str(value).lower()}. Set it to {expected[name]} in "
                    "the controller's own configuration, and load it again."
                )

    def prepare(self) -> None:
        """Before the first command: the stiffness that kinetree counts on, and Servo's mode."""
        own = self._config.controller
        if own.servo_service:
            kind = message_type("moveit_msgs.srv", "ServoCommandType", "controller.servo_service")
            mode = SERVO_TWIST if self._config.target.twist_topic else SERVO_POSE
            self._call(kind, own.servo_service, kind.Request(command_type=mode), "take commands")
        if own.stiffness_service and not self._offered(own.stiffness_service):
            self._node.get_logger().warning(
                f"Nobody serves {own.stiffness_service}. Set the controller's stiffness yourself."
            )
        else:
            self._send_stiffness(1.0)

    def loosen(self, loose: bool) -> None:
        """Sets its stiffness to zero, or back to what it was."""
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
        own = self._config.controller
        values = [share * each for each in own.stiffness or () for _ in range(3)]
        if self._stiffness is not None:
            stamp = self._node.get_clock().now().to_msg()
            self._stiffness.publish(fill_wrench(WrenchStamped(), values, stamp))
        if own.stiffness_service:
            user = "controller.stiffness_service"
            kind = message_type("franka_msgs.srv", "SetCartesianStiffness", user)
            request = kind.Request(cartesian_stiffness=values)
            self._call(kind, own.stiffness_service, request, "set the stiffness")

    def _call(self, kind: type, name: str, request: object, purpose: str) -> None:
        client = self._node.create_client(kind, name)
        client.wait_for_service(FINDING_S)
        call(client, request, purpose)

    def _offered(self, service: str) -> bool:
        return service in dict(self._node.get_service_names_and_types())

    def _parameters(self, names: Sequence[str]) -> dict[str, Any]:
        if not names or self._get is None or not self._get.wait_for_service(FINDING_S):
            return {}
        # A node answers with nothing at all if it lacks any one of the names.
        requests = {name: self._get.srv_type.Request(names=[name]) for name in names}
        answers = {k: call(self._get, each, "tell its parameters") for k, each in requests.items()}
        return {k: parameter_value_to_python(a.values[0]) for k, a in answers.items() if a.values}


def _is(value: object, spelled: str) -> bool:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return spelled.replace(".", "", 1).lstrip("-").isdecimal() and float(spelled) == value
    return str(value).lower() == spelled.lower()
