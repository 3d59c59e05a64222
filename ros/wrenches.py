"""The force sensor's topic, on which a new stamp need not mean a new reading."""

import numpy as np
from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node

from .messages import wrench_of
from .streams import Stream

FEWEST_REVERSALS = 10
"""Fewer changes of direction than this may be a simulated contact that settles, and not noise."""


class Wrenches(Stream[tuple[float, ...]]):
    """The recent (6,) readings of a force sensor.

    ros2_control's broadcaster stamps every cycle anew, even if the sensor has frozen. So once a
    sensor is known to be noisy, a message that repeats its last reading is dropped, and its age
    grows. Exact zeros are always kept, since a dead band gives them.
    """

    def __init__(self, node: Node, topic: str) -> None:
        super().__init__(node, WrenchStamped, topic, wrench_of)
        self._is_noisy = False

    def look_for_noise(self, least_hz: float) -> None:
        """Takes the sensor for noisy from now on, if each axis of the force in its recent readings
        has changed direction `least_hz` times a second. Call it while the tool is at rest."""
        span_s = self.samples[-1][0] - self.samples[0][0]
        changes = np.diff([reading[:3] for _, reading in self.samples], axis=0).T
        reversals = min(np.count_nonzero(np.diff(axis[axis != 0] > 0)) for axis in changes)
        self._is_noisy |= bool(reversals >= max(least_hz * span_s, FEWEST_REVERSALS))

    def keep(self, t: float, value: tuple[float, ...], received_at: float) -> None:
        if not (self._is_noisy and value == self.latest and any(value)):
            super().keep(t, value, received_at)
