"""Converts between a controller's frames and signs and kinetree's.

The controller reports and takes the pose of its own end effector. kinetree's tool sits at
`tool_offset` from that, and all its wrenches are in the tool frame.
"""

import math

from ..model import Command, Pose
from ..model.channels import ZERO
from .config import Axes, Config

Wrench = tuple[float, ...]
"""(6,) force in N and torque in Nm."""

MAX_DEFLECTION_M, MAX_DEFLECTION_RAD = 0.05, 0.3
"""The largest offset of the target for a force that is sent as a pose. If the contact is
missing, the tool travels this far."""


def transform_wrench(wrench: Wrench, source: Pose, target: Pose) -> Wrench:
    """Re-expresses a wrench in the frame `source` along the axes and about the origin of
    `target`. Both frames are poses in the base frame."""
    x, y, z, *quat_wxyz = target.inverse() @ source
    rotation = Pose(0.0, 0.0, 0.0, *quat_wxyz)
    (fx, fy, fz), (tx, ty, tz) = (
        (rotation @ Pose(*half)).position for half in (wrench[:3], wrench[3:])
    )
    return fx, fy, fz, tx + y * fz - z * fy, ty + z * fx - x * fz, tz + x * fy - y * fx


def sensed(config: Config, reading: Wrench, end_effector: Pose) -> Wrench:
    """The wrench that the environment exerts on the tool, in the tool frame, from a driver's
    reading."""
    return _signed(
        config,
        transform_wrench(
            reading, _sensor_frame(config, end_effector), end_effector @ config.tool_in_end_effector
        ),
    )


def as_reading(config: Config, wrench: Wrench, end_effector: Pose) -> Wrench:
    """The reading that the driver would publish for a wrench on the tool: the inverse of
    `sensed`."""
    return _signed(
        config,
        transform_wrench(
            wrench, end_effector @ config.tool_in_end_effector, _sensor_frame(config, end_effector)
        ),
    )


def targets(config: Config, command: Command, end_effector: Pose) -> tuple[Pose, Wrench]:
    """The end effector's target pose and the wrench to send to the controller, for a command."""
    pose = command.pose @ config.tool_in_end_effector.inverse()
    tool = end_effector @ config.tool_in_end_effector
    target = config.target
    if target.wrench_topic:
        return pose, transform_wrench(
            command.wrench, tool, _frame(target.wrench_axes, end_effector)
        )
    if target.stiffness is None:
        return pose, ZERO
    # A controller that takes no wrench exerts one all the same when its spring is stretched.
    wrench = transform_wrench(command.wrench, tool, _frame("base", end_effector))
    step = []
    halves = wrench[:3], wrench[3:]
    for half, stiffness, max_deflection in zip(
        halves, target.stiffness, (MAX_DEFLECTION_M, MAX_DEFLECTION_RAD), strict=True
    ):
        step += [part / max(stiffness, math.hypot(*half) / max_deflection) for part in half]
    return pose.moved(step), ZERO


def as_command(config: Config, pose: Pose, wrench: Wrench, end_effector: Pose) -> Command:
    """The command that a controller carries out when it receives the result of `targets`."""
    source = _frame(config.target.wrench_axes, end_effector)
    return Command(
        pose @ config.tool_in_end_effector,
        transform_wrench(wrench, source, end_effector @ config.tool_in_end_effector),
    )


def _sensor_frame(config: Config, end_effector: Pose) -> Pose:
    return _frame(config.wrench.axes, end_effector @ Pose(*config.wrench.offset))


def _frame(axes: Axes, own: Pose) -> Pose:
    """The frame that `axes` names, as a pose in the base frame. `own` is the sensor or end
    effector."""
    return own if axes == "own" else Pose(*own.position) if axes == "base" else Pose()


def _signed(config: Config, wrench: Wrench) -> Wrench:
    return wrench if config.wrench.sign == "on_tool" else tuple(-part for part in wrench)
