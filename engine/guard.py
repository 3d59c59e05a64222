"""The limits on what the robot feels and on what it is sent."""

import math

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
        self._overloaded_since = math.inf

    def admit(self, observation: Observation) -> None:
        """Raises `Halt` once the measured wrench has been beyond its limit for too long."""
        limits, wrench = self._limits, observation.wrench or ZERO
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
