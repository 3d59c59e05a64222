"""The recent values of a sensor, each with its time on the node's clock."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ..model import Pose

Value = TypeVar("Value")

MAX_SAMPLES = 128
SAME_CLOCK_S = 0.25
"""A stamp further than this from the node's clock comes from another clock, or from none."""


class History(Generic[Value]):
    """A sensor's latest samples, as (time in s, value). They change only in `poll`."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.samples: deque[tuple[float, Value]] = deque(maxlen=MAX_SAMPLES)
        self.count, self.frame_id, self.fresh_at = 0, "", 0.0
        self.hint = ""
        """Advice for when no samples come. Empty for a plain topic, which preflight diagnoses."""
        self._stamp: float | None = None

    @property
    def latest(self) -> Value:
        return self.samples[-1][1]

    @property
    def age_s(self) -> float:
        """The time since the last sample arrived, by the wall clock, which runs on even if a
        simulator's clock has died."""
        return time.time() - self.fresh_at

    def poll(self, now_s: float) -> None:
        """Adds the samples that have arrived. `now_s` is the time on the node's clock."""

    def at(self, t: float, interpolate: Callable[[Value, Value, float], Value]) -> Value:
        """The value at time `t`, interpolated between samples. Beyond them, the nearest is used."""
        later_t, later = self.samples[-1]
        for earlier_t, earlier in reversed(self.samples):
            if earlier_t <= t:
                span_s = later_t - earlier_t
                return (
                    interpolate(earlier, later, (t - earlier_t) / span_s) if span_s > 0 else later
                )
            later_t, later = earlier_t, earlier
        return later

    def add(self, value: Value, header: Any, now_s: float, received_at: float) -> None:
        """Stores a message's value at its header's stamp, or else at its time of arrival. A
        message that repeats the last stamp is dropped."""
        stamp = 0.0
        if header is not None:
            stamp, self.frame_id = stamp_of(header), header.frame_id
        # A driver that has lost its sensor may go on repeating the last reading.
        if not stamp or stamp != self._stamp:
            self._stamp = stamp
            self.keep(on_nodes_clock(stamp, now_s, received_at), value, received_at)

    def keep(self, t: float, value: Value, received_at: float) -> None:
        """Stores a value at `t` on the node's clock. `received_at` is by the wall clock."""
        self.samples.append((t, value))
        self.count, self.fresh_at = self.count + 1, received_at


def stamp_of(header: Any) -> float:
    """The stamp of a std_msgs/Header, in s."""
    return float(header.stamp.sec + 1e-9 * header.stamp.nanosec)


def on_nodes_clock(stamp: float, now_s: float, received_at: float) -> float:
    """A message's time on the node's clock: its `stamp` if that is near `now_s`, and otherwise its
    arrival. `received_at` is by the wall clock."""
    is_near = stamp and abs(stamp - now_s) < SAME_CLOCK_S
    return stamp if is_near else now_s - (time.time() - received_at)


def pose_between(first: Pose, second: Pose, share: float) -> Pose:
    """Interpolates from `first`, at a share of 0, to `second`, at 1."""
    return first.moved([share * part for part in first.step_to(second)])
