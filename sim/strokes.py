"""Strokes and efforts, with which a scene scripts what a person does."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model import Pose
from ..model.frozen import Array

DOWN = Pose(qw=0.0, qx=1.0)
"""`frame @ DOWN` is a tool that points against the frame's z axis."""


class Effort(NamedTuple):
    """One moment of a stroke in which the force matters."""

    pose: Pose
    push: Array = np.zeros(3)
    """(3,) the force that the person makes the tool exert, in N."""
    tug: Array = np.zeros(3)
    """(3,) the force that someone else exerts on the tool, in N."""
    arm: Array = np.zeros(3)
    """(3,) the lever arm from the sensor to where `push` and `tug` act, in m."""


class Stroke(NamedTuple):
    """One thing that a person does with the tool."""

    label: str
    to: Pose | None = None
    """The tool's goal pose in the base frame. With None, the tool stays where it is."""
    seconds: float = 1.0
    precision_m: float = 0.01
    """How far from `to` the person's aim may be."""
    grasp: bool | None = None
    """True closes the gripper as the stroke begins, and False opens it."""
    until_n: float | None = None
    """The stroke stops short of `to` once the contact force exceeds this."""
    until: Callable[[], bool] | None = None
    """The stroke ends as soon as this is true."""
    along: Callable[[float], Effort] | None = None
    """Replaces `to`: maps the share of the stroke that is done to the effort at that moment."""


def turned(x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0) -> Pose:
    """An upright frame at (x, y, z) in m, pitched about y and then turned about z, in rad."""
    return Pose(x, y, z).moved((0, 0, 0, 0, pitch, 0)).moved((0, 0, 0, 0, 0, yaw))
