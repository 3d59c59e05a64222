"""Between a controller's frames and signs and kinetree's.

The controller reports and takes the pose of its own end effector. kinetree's tool sits at
`tool_offset` from that, and all its wrenches are in the tool frame.
"""

import math

from ..model import Command, Pose
from ..model.channels import ZERO
from .config import Axes, Config

Wrench = tuple[float, ...]

MOST_DEFLECTION_M, MOST_DEFLECTION_RAD = 0.05, 0.3
"""If the contact is missing, the tool travels this far for a force that is sent as a pose."""


def carried(wrench: Wrench, source: Pose, target: Pose) -> Wrench:
    """A wrench in the frame `source`, as seen in the frame `target`."""
    x, y, z, *quat_wxyz = target.inverse() @ source
    turn = Pose(0.0, 0.0, 0.0, *quat_wxyz)
    (fx, fy, fz), (tx, ty, tz) = (
        (turn @ Pose(*half)).position for half in (wrench[:3], wrench[3:])
    )
    return fx, fy, fz, tx + y * fz - z * fy, ty + z * fx - x * fz, tz + x * fy - y * fx


def sensed(config: Config, reading: Wrench, end_effector: Pose) -> Wrench:
    """What the environment exerts on the tool."""
    return _signed(
        config,
        carried(reading, _sensor(config, end_effector), end_effector @ config.tool_in_end_effector),
    )


def as_reading(config: Config, wrench: Wrench, end_effector: Pose) -> Wrench:
    """The inverse of `sensed`."""
    return _signed(
        config,
        carried(wrench, end_effector @ config.tool_in_end_effector, _sensor(config, end_effector)),
    )


def targets(config: Config, command: Command, end_effector: Pose) -> tuple[Pose, Wrench]:
    """The pose and the wrench to send to the controller."""
    pose = command.pose @ config.tool_in_end_effector.inverse()
    tool = end_effector @ config.tool_in_end_effector
    target = config.target
    if target.wrench_topic:
        return pose, carried(command.wrench, tool, _frame(target.wrench_axes, end_effector))
    if target.stiffness is None:
        return pose, ZERO
    # A controller that takes no wrench exerts one all the same when its spring is stretched.
    wrench = carried(command.wrench, tool, _frame("base", end_effector))
    step = []
    halves = wrench[:3], wrench[3:]
    for half, stiffness, most in zip(
        halves, target.stiffness, (MOST_DEFLECTION_M, MOST_DEFLECTION_RAD), strict=True
    ):
        step += [part / max(stiffness, math.hypot(*half) / most) for part in half]
    return pose.moved(step), ZERO


def as_command(config: Config, pose: Pose, wrench: Wrench, end_effector: Pose) -> Command:
    """What a controller makes of `targets`."""
    source = _frame(config.target.wrench_axes, end_effector)
    return Command(
        pose @ config.tool_in_end_effector,
        carried(wrench, source, end_effector @ config.tool_in_end_effector),
    )


def _sensor(config: Config, end_effector: Pose) -> Pose:
    return _frame(config.wrench.axes, end_effector @ Pose(*config.wrench.offset))


def _frame(axes: Axes, own: Pose) -> Pose:
    return own if axes == "own" else Pose(*own.position) if axes == "base" else Pose()


def _signed(config: Config, wrench: Wrench) -> Wrench:
    return wrench if config.wrench.sign == "on_tool" else tuple(-part for part in wrench)
