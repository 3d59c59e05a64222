"""Converts standard ROS messages to and from plain values, and holds the QoS profiles.

Every number is cast: a field that is set to an int or a float32 serialises as garbage, silently.
"""

import importlib
import math
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..model import Pose, RobotError

BEST_EFFORT = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Receives from both kinds of publisher. A reliable subscriber gets nothing from a best-effort
one."""
BEST_EFFORT_DEEP = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort with a longer queue, for a topic that many nodes share."""
RECENT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Keeps recent messages for late subscribers, as a run begins before all have been discovered."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def message_type(module: str, name: str, user: str) -> Any:
    """Imports a type that not every ROS install has. `user` is the setting that needs it."""
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError):
        package = module.partition(".")[0]
        raise RobotError(
            f"{user} needs {name} of {package}. "
            f"Install ros-$ROS_DISTRO-{package.replace('_', '-')}, "
            "or source the workspace that has it."
        ) from None


def pose_of(message: PoseStamped) -> Pose:
    """The message's pose. All NaN if its quaternion is far from unit length, as in a message
    that was never filled in."""
    p, q = message.pose.position, message.pose.orientation
    if not abs((norm := math.hypot(q.w, q.x, q.y, q.z)) - 1) < 0.05:
        return Pose(*[math.nan] * 7)
    return Pose(p.x, p.y, p.z, q.w / norm, q.x / norm, q.y / norm, q.z / norm)


def wrench_of(message: WrenchStamped) -> tuple[float, ...]:
    """(6,) the message's force in N and torque in Nm."""
    f, t = message.wrench.force, message.wrench.torque
    return f.x, f.y, f.z, t.x, t.y, t.z


def fill_pose(message: PoseStamped, pose: Pose, stamp: Time) -> PoseStamped:
    """Writes a pose and a stamp into `message`, and returns it."""
    p, q = message.pose.position, message.pose.orientation
    p.x, p.y, p.z, q.w, q.x, q.y, q.z = map(float, pose)
    message.header.stamp = stamp
    return message


def fill_wrench(message: WrenchStamped, wrench: Sequence[float], stamp: Time) -> WrenchStamped:
    """Writes a (6,) wrench in N and Nm and a stamp into `message`, and returns it."""
    f, t = message.wrench.force, message.wrench.torque
    f.x, f.y, f.z, t.x, t.y, t.z = map(float, wrench)
    message.header.stamp = stamp
    return message
