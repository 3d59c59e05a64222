"""Subscriptions that the control loop polls itself, without an rclpy executor."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ..model import RobotError
from .history import History, Value
from .messages import BEST_EFFORT


class _NeverSpun(CallbackGroup):  # type: ignore[misc]
    """A callback group whose subscriptions every executor skips."""

    def can_execute(self, entity: object) -> bool:
        return False

    def beginning_execution(self, entity: object) -> bool:
        return False

    def ending_execution(self, entity: object) -> None:
        pass


class Inbox:
    """A subscription that no executor touches, so that no message costs a wait set."""

    def __init__(self, node: Node, kind: type, topic: str, qos: QoSProfile) -> None:
        self._group, self._kind = _NeverSpun(), kind
        try:
            self._subscription = node.create_subscription(
                kind, topic, lambda _: None, qos, callback_group=self._group
            )
        except InvalidTopicNameException:
            raise RobotError(
                f"{topic!r} cannot name a topic. Use letters, digits, _ and /."
            ) from None
        self.topic: str = self._subscription.topic_name

    def take(self) -> Iterator[tuple[Any, float]]:
        """Yields each waiting message, with the time of its arrival by the wall clock."""
        with self._subscription.handle:
            while (taken := self._subscription.handle.take_message(self._kind, False)) is not None:
                yield taken[0], 1e-9 * taken[1].get("received_timestamp", 0) or time.time()


class Stream(History[Value]):
    """The recent values of a topic. A message for which `value_of` returns None is skipped."""

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        value_of: Callable[[Any], Value | None],
        qos: QoSProfile = BEST_EFFORT,
    ) -> None:
        self._inbox, self._value_of = Inbox(node, kind, topic, qos), value_of
        super().__init__(self._inbox.topic)
        self.type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"

    def poll(self, now_s: float) -> None:
        for message, received_at in self._inbox.take():
            if (value := self._value_of(message)) is not None:
                self.add(value, getattr(message, "header", None), now_s, received_at)
