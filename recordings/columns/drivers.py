"""The conventions of common drivers, which are known by the names that they use.

libfranka's `robot_state.h` says that `K_F_ext_hat_K` and `O_F_ext_hat_K` count what the robot
applies as positive, and franka_ros and franka_ros2 publish them unchanged. Universal Robots' RTDE
gives `actual_TCP_force` along the base's axes and about the flange. Their ROS drivers turn it into
the tool's axes.
"""

import re
from typing import NamedTuple

from ..tables.names import words


class Convention(NamedTuple):
    """How a driver reports its wrench: `sign` and `frame` are as `wrench_sign` and `wrench_frame`
    in a mapping, and `driver` is a phrase for messages."""

    driver: str
    sign: str
    frame: str


FRANKA_TOOL = Convention("a Franka's", "by_tool", "tool")
FRANKA_BASE = Convention("a Franka's", "by_tool", "base")
UR_RTDE = Convention("from a UR's RTDE", "on_tool", "base")

_WRENCHES = (
    (FRANKA_TOOL, re.compile(r" (k f ext hat k|external wrench in stiffness frame) ")),
    (FRANKA_BASE, re.compile(r" (o f ext hat k|external wrench in base frame) ")),
    (FRANKA_TOOL, re.compile(r" franka state controller f ext ")),
    (UR_RTDE, re.compile(r" actual tcp force ")),
)
_FRANKA_STIFFNESS_FRAME = re.compile(r".*(panda|fr3|fer|franka)\w*_K")
_FRANKA_POSE = re.compile(r" (o t ee|franka robot state broadcaster current pose) ")
_FRANKA_OTHER_POSES = re.compile(r" (o t ee [cd]|f t ee|f t ne|ne t ee|ee t k) ")


def wrench_convention(column: str, frame: str = "") -> Convention | None:
    """A known driver's convention, by the name of a wrench's column or its header's frame."""
    named = (convention for convention, name in _WRENCHES if name.search(_spaced(column)))
    return next(named, FRANKA_TOOL if _FRANKA_STIFFNESS_FRAME.fullmatch(frame) else None)


def may_be_frankas_wrench(column: str) -> bool:
    """Whether a column is named as labs shorten a Franka's wrench, whose sign is the reverse."""
    return " f ext " in _spaced(column)


def is_frankas_tool(name: str) -> bool:
    """Whether a pose is a Franka's measured one, of which it publishes several copies."""
    return bool(_FRANKA_POSE.search(_spaced(name))) and not is_frankas_other_pose(name)


def is_frankas_other_pose(name: str) -> bool:
    """Whether a pose is a Franka's desired or commanded one, or an offset between its frames."""
    return bool(_FRANKA_OTHER_POSES.search(_spaced(name)))


def _spaced(name: str) -> str:
    return f" {' '.join(words(name))} "
