"""Topics that the control loop reads for itself."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from rclpy.callback_groups import CallbackGroup
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node

from ..model import RobotError
from .messages import HEAR_ANYONE

Value = TypeVar("Value")

KEPT = 128
SAME_CLOCK_S = 0.25
"""A stamp further than this from the node's clock comes from another clock, or from none."""


class _NeverSpun(CallbackGroup):  # type: ignore[misc]
    def can_execute(self, entity: object) -> bool:
        return False

    def beginning_execution(self, entity: object) -> bool:
        return False

    def ending_execution(self, entity: object) -> None:
        pass


class Stream(Generic[Value]):
    """The recent values of a topic.

    No executor touches it, so values change only in `poll`, and no message costs a wait set.
    """

    def __init__(
        self, node: Node, kind: type, topic: str, value_of: Callable[[Any], Value]
    ) -> None:
        self._group, self._kind, self._value_of = _NeverSpun(), kind, value_of
        try:
            self._subscription = node.create_subscription(
                kind, topic, lambda _: None, HEAR_ANYONE, callback_group=self._group
            )
        except InvalidTopicNameException:
            raise RobotError(
                f"{topic!r} cannot name a topic. Use letters, digits, _ and /."
            ) from None
        self.topic: str = self._subscription.topic_name
        self.type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        self.samples: deque[tuple[float, Value]] = deque(maxlen=KEPT)
        """Each with its time on the node's clock."""
        self.count = 0
        self.frame_id = ""
        self._stamp: float | None = None
        self._fresh_at = 0.0

    @property
    def latest(self) -> Value:
        return self.samples[-1][1]

    @property
    def age_s(self) -> float:
        """By the wall clock, which runs on even if a simulator's has died with it."""
        return time.time() - self._fresh_at

    def poll(self, now_s: float) -> None:
        with self._subscription.handle:
            while (taken := self._subscription.handle.take_message(self._kind, False)) is not None:
                self._add(taken[0], taken[1], now_s)

    def at(self, t: float, between: Callable[[Value, Value, float], Value]) -> Value:
        later_t, later = self.samples[-1]
        for earlier_t, earlier in reversed(self.samples):
            if earlier_t <= t:
                span_s = later_t - earlier_t
                return between(earlier, later, (t - earlier_t) / span_s) if span_s > 0 else later
            later_t, later = earlier_t, earlier
        return later

    def _add(self, message: Any, info: dict[str, Any], now_s: float) -> None:
        stamp = 0.0
        if (header := getattr(message, "header", None)) is not None:
            stamp = header.stamp.sec + 1e-9 * header.stamp.nanosec
            self.frame_id = header.frame_id
        # A driver that has lost its sensor may go on repeating the last reading.
        if stamp and stamp == self._stamp:
            return
        self._stamp = stamp
        self._fresh_at = 1e-9 * info.get("received_timestamp", 0) or time.time()
        t = stamp if stamp and abs(stamp - now_s) < SAME_CLOCK_S else now_s - self.age_s
        self.samples.append((t, self._value_of(message)))
        self.count += 1
