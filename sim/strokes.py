"""The words that a scene describes a person's work in."""

from typing import NamedTuple

from ..model import Pose

DOWN = Pose(qw=0.0, qx=1.0)
"""`frame @ DOWN` is a tool that points against the frame's z axis."""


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


def turned(x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0) -> Pose:
    """An upright frame, pitched about y and then turned about z."""
    return Pose(x, y, z).moved((0, 0, 0, 0, pitch, 0)).moved((0, 0, 0, 0, 0, yaw))
