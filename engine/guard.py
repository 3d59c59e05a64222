"""Limits and watchdog, between the tree and the robot. Not a certified safety function."""

import math
import time

from ..cython_ext import moving, rigid
from ..model import Command, Observation, Pose
from ..model.channels import ZERO
from ..model.errors import Halt
from ..runtime.limits import Limits

IMPACT_S = 0.03
"""How long a wrench must exceed its limit to halt the run. The spike of an impact is over sooner
than a hold could act on it."""


class Guard:
    """Checks each observation against the limits, and clamps each command to them."""

    def __init__(self, limits: Limits, yields_after_s: float = 0.0) -> None:
        self._limits, self._impact_s = limits, IMPACT_S + yields_after_s
        self._last_t, self._overloaded_since = -math.inf, math.inf
        self._advanced_at = time.monotonic()

    def admit(self, observation: Observation) -> None:
        """Raises `Halt` unless the observation is fresh, finite and within the wrench limits."""
        limits, wrench = self._limits, observation.wrench or ZERO
        scalars = observation.t, observation.gripper or 0.0, *observation.extras.values()
        if not moving.are_finite(scalars, observation.pose, observation.twist, wrench):
            raise Halt(f"a sensor gave a value that is not finite: {observation}")
        if observation.age_s > limits.stale_s:
            raise Halt(f"stale sensor data: a measurement is {observation.age_s:.2f} s old")
        if observation.t < self._last_t:
            raise Halt(f"the robot's clock jumped back by {self._last_t - observation.t:.3g} s")
        if observation.t > self._last_t:
            self._last_t, self._advanced_at = observation.t, time.monotonic()
        elif time.monotonic() - self._advanced_at > limits.stale_s:
            raise Halt("stale sensor data: the robot's clock has stopped")
        if moving.share(wrench, limits.measured_force_n, limits.measured_torque_nm) == 1:
            self._overloaded_since = math.inf
            return
        self._overloaded_since = min(self._overloaded_since, observation.t)
        if observation.t - self._overloaded_since >= self._impact_s - 1e-6:
            force, torque = math.hypot(*wrench[:3]), math.hypot(*wrench[3:])
            raise Halt(
                f"a wrench of {force:.0f} N and {torque:.1f} Nm is over the limit of "
                f"{limits.measured_force_n:g} N or {limits.measured_torque_nm:g} Nm"
            )

    def limit(self, command: Command, before: Command, dt_s: float) -> Command:
        """`command`, clamped to the speed, wrench and force rate that may follow `before`.

        Raises `Halt` if the command is not finite or its target is outside the workspace.
        """
        limits = self._limits
        if not moving.are_finite(command.pose, command.wrench, (command.gripper or 0.0,)):
            raise Halt(f"a leaf commanded a value that is not finite: {command}")
        step = rigid.difference(before.pose, command.pose)
        share = moving.share(step, limits.speed_m_s * dt_s, limits.spin_rad_s * dt_s)
        pose = command.pose if share == 1 else before.pose.moved([share * part for part in step])
        if limits.workspace_m is not None:
            for axis, value, low, high in zip(
                "xyz", pose.position, *limits.workspace_m, strict=True
            ):
                if not low <= value <= high:
                    raise Halt(f"the target left the workspace: {axis} = {value:.3f} m")

        wrench = moving.ramped(
            before.wrench,
            command.wrench,
            limits.force_n,
            limits.torque_nm,
            limits.force_rate_n_s * dt_s,
        )
        return Command(pose, wrench, command.gripper, command.grasp)


def within(limits: Limits, pose: Pose, before: Pose, dt_s: float) -> Pose:
    """`pose`, clamped to the speed limits from `before`, and no further out of the workspace."""
    step = list(before.step_to(pose))
    for axis, (low, high) in enumerate(zip(*limits.workspace_m or (), strict=True)):
        step[axis] = min(max(step[axis], min(low - before[axis], 0)), max(high - before[axis], 0))
    share = moving.share(tuple(step), limits.speed_m_s * dt_s, limits.spin_rad_s * dt_s)
    return before.moved([share * part for part in step])
