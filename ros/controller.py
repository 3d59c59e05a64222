"""Checks the controller's own parameters, and sets its stiffness to zero for hand-guiding."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node

from ..model import RobotError
from .config import Config, assignments
from .messages import fill_wrench, message_type
from .parameters import Parameters
from .services import DISCOVERY_TIMEOUT_S, call, is_served

SERVO_TWIST, SERVO_POSE = 1, 2


class Controller:
    """A client of the arm's controller. Settings of the section `controller` that are empty are
    skipped, as are parameters that its node does not report."""

    def __init__(self, node: Node, config: Config) -> None:
        self._node, self._config, settings = node, config, config.controller
        self._parameters = Parameters(node, settings.node) if settings.node else None
        self._stiffness = None
        if settings.stiffness_topic:
            self._stiffness = node.create_publisher(WrenchStamped, settings.stiffness_topic, 1)
        self._stiff_values: dict[str, Any] = {}
        """While the arm is free, the values that the stiffness parameters are to get back."""
        self._not_overridden: list[str] = []
        self.unchecked: list[str] = []
        """The expected parameters that the controller did not report at the last call of
        `problems`."""

    def problems(self) -> Iterator[str]:
        """A message for each parameter that differs from `controller.expected`, and for a
        stiffness of zero."""
        settings = self._config.controller
        expected = assignments(settings.expected)
        others = [text[1:] for text in expected.values() if text.startswith("$")]
        reported = self._get([*expected, *others, *settings.stiffness_parameters])
        self.unchecked = [name for name in (*expected, *others) if name not in reported]
        self._warn_of_untold(self.unchecked, "Check that yourself")
        if settings.stiffness_parameters and all(
            reported.get(n) == 0 for n in settings.stiffness_parameters
        ):
            yield (
                f"{settings.node} has no stiffness, as after a demonstration that was killed. "
                "Support the arm, and load the controller again."
            )
        for name, text in expected.items():
            value, wanted = reported.get(name), reported.get(text[1:]) if text[:1] == "$" else text
            if value is not None and wanted is not None and not _matches(value, str(wanted)):
                shown = str(value).lower() if isinstance(value, bool) else value
                yield (
                    f"{settings.node} has {name}: {shown}. Set it to {wanted} in the controller's "
                    "own configuration, and load it again."
                )

    def prepare(self) -> None:
        """Sets MoveIt Servo's command type, `controller.overrides` and the configured stiffness."""
        settings = self._config.controller
        if settings.servo_service:
            kind = message_type("moveit_msgs.srv", "ServoCommandType", "controller.servo_service")
            mode = SERVO_TWIST if self._config.target.twist_topic else SERVO_POSE
            self._call(
                kind, settings.servo_service, kind.Request(command_type=mode), "take commands"
            )
        self._override_parameters()
        if settings.stiffness_service and not is_served(self._node, settings.stiffness_service):
            self._node.get_logger().warning(
                f"Nobody serves {settings.stiffness_service}. Set the controller's stiffness "
                "yourself."
            )
        else:
            self._send_stiffness(1.0)

    def loosen(self, loose: bool) -> None:
        """Sets the controller's stiffness to zero, or back to what it was. Call `prepare` first."""
        settings = self._config.controller
        if loose and self._not_overridden:
            raise RobotError(
                f"The arm was not freed, as it might move by itself: {settings.node} does not take "
                f"{', '.join(self._not_overridden)}. Correct controller.node."
            )
        self._send_stiffness(0.0 if loose else 1.0)
        if loose and not self._stiff_values:
            self._stiff_values = self._get(names := settings.stiffness_parameters)
            untold = [name for name in names if name not in self._stiff_values]
            self._warn_of_untold(untold, "Expect the arm to drag")
        self._set({k: type(v)(0) if loose else v for k, v in self._stiff_values.items()})
        self._stiff_values = self._stiff_values if loose else {}

    def _override_parameters(self) -> None:
        """Sets `controller.overrides`, and with them the stiffness parameters if
        `controller.stiffness` is given: a controller may read all of them on any change."""
        settings, names = self._config.controller, self._config.controller.stiffness_parameters
        wanted: dict[str, object] = {**(overrides := assignments(settings.overrides))}
        if settings.stiffness:
            wanted |= {n: settings.stiffness[2 * i // len(names)] for i, n in enumerate(names)}
        present = self._get(wanted)
        self._not_overridden = [name for name in overrides if name not in present]
        self._warn_of_untold(self._not_overridden, "Set that yourself")
        for name, value in present.items():
            try:
                present[name] = msgspec.convert(wanted[name], type(value), strict=False)
            except msgspec.ValidationError:
                raise RobotError(
                    f"{settings.node} has {name}: {value}, and cannot take {wanted[name]!r}. "
                    "Give it a value of that type in the section controller."
                ) from None
        self._set(present)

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

    def _get(self, names: Iterable[str]) -> dict[str, Any]:
        return {} if self._parameters is None else self._parameters.get(names)

    def _set(self, values: dict[str, Any]) -> None:
        if self._parameters is not None:
            self._parameters.set(values)

    def _warn_of_untold(self, names: list[str], advice: str) -> None:
        if names:
            self._node.get_logger().warning(
                f"{self._config.controller.node} does not tell {', '.join(names)}. {advice}, or "
                "correct controller.node."
            )


def _matches(value: object, text: str) -> bool:
    """Whether a parameter's value equals `text`: as a number, or else ignoring case."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        return text.replace(".", "", 1).lstrip("-").isdecimal() and float(text) == value
    return str(value).lower() == text.lower()
