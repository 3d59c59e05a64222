"""Whether the arm obeys at all, by the word of the controller manager and the driver's status.

The command and sensor topics do not show that: an inactive controller still subscribes, and a
stopped arm goes on publishing.
"""

import contextlib
import time
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from ..model import RobotError
from .config import ControllerSettings, assignments
from .messages import BEST_EFFORT, LATCHED, message_type
from .services import DISCOVERY_TIMEOUT_S, call, is_served
from .streams import Inbox

ASKING_PERIOD_S = 0.1
"""How often the controller manager is asked. Only its newer versions publish changes."""


class Status:
    """Watches the controller that takes the commands on `topics`, and `controller.status`."""

    def __init__(self, node: Node, settings: ControllerSettings, topics: Sequence[str]) -> None:
        self._node, self._settings, self._topics = node, settings, topics
        self._fields: dict[str, dict[str, list[str]]] = {}
        """For each status topic, its watched fields with their good values."""
        for name, values in assignments(settings.status).items():
            topic, _, field = name.partition(".")
            self._fields.setdefault(topic, {})[field] = values.lower().split("|")
        self._inboxes: dict[str, Inbox] = {}
        self._stops: dict[str, str] = {}
        """For each status topic that was heard, the stop that it last told of, if any."""
        self._manager: _Manager | None = None
        self.stop = ""
        """Why the arm does not obey, and the way out, as of the last `poll`. Empty if it does."""

    @property
    def unheard(self) -> list[str]:
        """The status topics on which nothing has come."""
        return [topic for topic in self._fields if topic not in self._stops]

    def connect(self) -> None:
        """Subscribes to the status topics that are published, and asks the controller manager.
        What is not there, or whose message package is not installed, goes unwatched."""
        for topic in self._fields.keys() - self._inboxes.keys():
            for info in self._node.get_publishers_info_by_topic(topic)[:1]:
                module, _, name = info.topic_type.replace("/", ".").rpartition(".")
                latched = info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                with contextlib.suppress(RobotError):
                    kind, qos = message_type(module, name, ""), LATCHED if latched else BEST_EFFORT
                    self._inboxes[topic] = Inbox(self._node, kind, topic, qos)
        controllers = [*self._settings.active] or [
            f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for topic in self._topics
            for info in self._node.get_subscriptions_info_by_topic(topic)
        ]
        self._manager = self._manager or self._find_manager(controllers)
        if self._manager is not None:
            self._manager.watch(controllers)

    def poll(self, *, commanding: bool = True) -> str:
        """Updates `stop` without waiting, and returns it. Unless `commanding`, the controller need
        not be active."""
        for topic, inbox in self._inboxes.items():
            for message, _ in inbox.take():
                self._stops[topic] = _stop_in(message, topic, self._fields[topic])
        inactive = "" if self._manager is None else self._manager.poll(commanding)
        self.stop = next(filter(None, self._stops.values()), inactive)
        return self.stop

    def _find_manager(self, controllers: Sequence[str]) -> "_Manager | None":
        for namespace in sorted({name.rpartition("/")[0] for name in controllers}):
            if is_served(self._node, name := f"{namespace}/controller_manager/list_controllers"):
                user = "Checking that the controller is active"
                try:
                    kind = message_type("controller_manager_msgs.srv", "ListControllers", user)
                except RobotError as error:
                    self._node.get_logger().warning(str(error))
                    return None
                return _Manager(self._node.create_client(kind, name), namespace)
        return None


class _Manager:
    """A client of ros2_control's controller manager. Controllers are named as their nodes are."""

    def __init__(self, client: Any, namespace: str) -> None:
        self._client, self._namespace = client, namespace
        self._states: dict[str, str] = {}
        self._answer: Any = None
        self._asked_at = 0.0

    def watch(self, controllers: Sequence[str]) -> None:
        """Waits for the manager's list, and from now on watches those of `controllers` in it."""
        self._client.wait_for_service(DISCOVERY_TIMEOUT_S)
        listed = self._listed(call(self._client, self._request(), "list its controllers"))
        self._states = {name: listed[name] for name in controllers if name in listed}
        self._answer, self._asked_at = None, time.monotonic()

    def poll(self, commanding: bool) -> str:
        """A message if none of the watched controllers is active, and otherwise an empty one."""
        if not (commanding and self._states):
            self._answer = None  # It may tell of a controller that was rightly inactive.
            return ""
        if self._answer is None and time.monotonic() - self._asked_at >= ASKING_PERIOD_S:
            self._answer = self._client.call_async(self._request())
            self._asked_at = time.monotonic()
        if self._answer is not None and self._answer.done():
            listed, self._answer = self._listed(self._answer.result()), None
            self._states = {name: listed.get(name, "unloaded") for name in self._states}
        if "active" in self._states.values():
            return ""
        states = ", ".join(f"{name} is {state}" for name, state in self._states.items())
        return f"{states}. Clear any stop of the arm, and activate the controller"

    def _request(self) -> Any:
        return self._client.srv_type.Request()

    def _listed(self, response: Any) -> dict[str, str]:
        return {f"{self._namespace}/{each.name}": each.state for each in response.controller}


def _stop_in(message: Any, topic: str, fields: dict[str, list[str]]) -> str:
    """A message if one of `fields` has none of its good values, and otherwise an empty one."""
    for field, good in fields.items():
        if (value := getattr(message, field, None)) is None:
            return f"{topic} has no field {field}. Correct controller.status"
        if (text := str(value).lower()) not in good:
            kind = type(message)
            names = [n for n in dir(kind) if n.isupper() and getattr(kind, n) == value]
            return (
                f"{topic} says that the arm is stopped, with {field}: "
                f"{names[0] if len(names) == 1 else text}. Clear that on the arm's own panel"
            )
    return ""
