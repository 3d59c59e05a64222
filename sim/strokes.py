"""The words that a scene describes a person's work in."""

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
    """What the person makes the tool exert."""
    tug: Array = np.zeros(3)
    """What someone else exerts on the tool."""
    arm: Array = np.zeros(3)
    """From the sensor to where those act."""


class Stroke(NamedTuple):
    """One thing that a person does with the tool."""

    label: str
    to: Pose | None = None
    """None stays put."""
    seconds: float = 1.0
    precision_m: float = 0.01
    """How far from `to` the person's aim may be."""
    grasp: bool | None = None
    """Closes or opens the gripper first."""
    until_n: float | None = None
    """Stops short of `to` on feeling this force."""
    along: Callable[[float], Effort] | None = None
    """Instead of `to`: the effort, from the share of the stroke that is done."""


def turned(x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0) -> Pose:
    """An upright frame, pitched about y and then turned about z."""
    return Pose(x, y, z).moved((0, 0, 0, 0, pitch, 0)).moved((0, 0, 0, 0, 0, yaw))
