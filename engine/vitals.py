"""Whether each of a robot's signals is alive."""

import math
import time

from ..cython_ext import moving
from ..cython_ext.liveness import Liveness
from ..model import Observation, Pose
from ..model.channels import ZERO
from ..model.errors import Halt
from ..runtime.limits import Limits

NO_LEAP_M = 0.02
"""A tool that is reported at the base's very origin, from further away than this, is not there."""


class Vitals:
    """Checks that the clock runs, and that every signal which the robot has reported still comes,
    is finite and is not frozen."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._force = limits, Liveness(limits.stale_s)
        self._last = Observation(-math.inf, Pose())
        """The last observation that had every signal."""
        self._t, self._stopped_at = -math.inf, math.inf
        self._lacking_since: dict[str, float] = {}

    def check(self, seen: Observation, *, waits: bool = False) -> None:
        """Raises `Halt`, naming the signal, if one has died. The clock of a simulator that `waits`
        for a command may stand still."""
        last, wrench, pose = self._last, seen.wrench, seen.pose
        scalars = seen.t, seen.age_s, seen.gripper or 0.0, *seen.extras.values()
        if not moving.are_finite(scalars, pose, seen.twist, wrench or ZERO):
            raise Halt(f"a sensor gave a value that is not finite: {_not_finite(seen)}")
        if seen.age_s > self._limits.stale_s:
            raise Halt(f"stale sensor data: a measurement is {seen.age_s:.2f} s old")
        if not (pose.x and (pose.qw or pose.qx)) and _is_zeroed(pose, last.pose):
            raise Halt("the tool's pose has died: it reads zeros")
        if seen.t > self._t or (waits and seen.t == self._t):
            self._t, self._stopped_at = seen.t, math.inf
        else:
            self._check_clock(seen.t)
        if wrench is not None and (fault := self._force.fault(wrench, seen.t, seen.age_s)):
            raise Halt(dead_sensor_words(fault))
        if (
            (wrench is None and last.wrench is not None)
            or (seen.gripper is None and last.gripper is not None)
            or (last.extras and not last.extras.keys() <= seen.extras.keys())
        ):
            self._check_absence(seen)
        else:
            self._last = seen
            self._lacking_since.clear()

    def _check_clock(self, t: float) -> None:
        if t < self._t:
            raise Halt(f"the robot's clock jumped back by {self._t - t:.3g} s")
        self._stopped_at = min(self._stopped_at, time.monotonic())
        if time.monotonic() - self._stopped_at > self._limits.stale_s:
            raise Halt("stale sensor data: the robot's clock has stopped")

    def _check_absence(self, seen: Observation) -> None:
        """A signal may be left out for as long as it might have been old."""
        last, slow_s = self._last, self._limits.tracking_stale_s
        lacking = {
            f"the channel {name}": slow_s for name in last.extras.keys() - seen.extras.keys()
        }
        if seen.gripper is None and last.gripper is not None:
            lacking["the gripper's opening"] = slow_s
        if seen.wrench is None and last.wrench is not None:
            lacking["the wrench"] = self._limits.stale_s
        self._lacking_since = {name: self._lacking_since.get(name, seen.t) for name in lacking}
        for name, most_s in sorted(lacking.items()):
            if seen.t - self._lacking_since[name] >= most_s - 1e-6:
                raise Halt(f"{name} is lost: the robot no longer reports it")


def dead_sensor_words(fault: str) -> str:
    """The outcome of a run whose force sensor has died in the way that `fault` says."""
    return f"the force sensor has died: it {fault}. Check its cable and its driver"


def _is_zeroed(pose: Pose, before: Pose) -> bool:
    at_origin = not any(pose.position) and pose.distance_to(before) > NO_LEAP_M
    return at_origin or not any(pose.quat_wxyz)


def _not_finite(seen: Observation) -> str:
    """The name and the value of the first signal that is not finite."""
    signals = {
        "t": [seen.t],
        "age_s": [seen.age_s],
        "pose": seen.pose,
        "twist": seen.twist,
        "wrench": seen.wrench or ZERO,
        "gripper": [seen.gripper or 0.0],
    } | {name: [value] for name, value in seen.extras.items()}
    name = max(signals, key=lambda name: not moving.are_finite(signals[name]))
    return f"{name} is {', '.join(f'{value:.3g}' for value in signals[name])}"
