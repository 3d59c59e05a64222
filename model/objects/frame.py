"""The frames that skills are learned in."""

import math
from typing import Literal

from ..frozen import Frozen
from ..measurements.pose import Pose

CONTACT = "contact "

Symmetry = Literal[0, 1, 2, 4]
"""How many turns about the vertical leave an object the same. 0 is for a round one: all do."""


def contact_of(skill_id: int) -> str:
    """The name of the contact point that a guarded move finds. Later skills use it as a frame."""
    return f"{CONTACT}{skill_id}"


def heading_rad(pose: Pose) -> float:
    """The angle about the vertical of a pose's x axis or, if that is upright, of its y axis."""
    x, y, z = pose.rotated((1.0, 0.0, 0.0))
    if abs(z) > 0.9:
        x, y, _ = pose.rotated((0.0, 1.0, 0.0))
    return math.atan2(y, x)


def yaw_rad(turn: Pose) -> float:
    """The part of a rotation that is about the z axis."""
    return 2 * math.atan2(turn.qz, turn.qw)


class Frame(Frozen, frozen=True, eq=True):
    """The frame of a skill: the robot's base, or an object as it lay when the skill began."""

    object: str | None = None
    oriented: bool = True
    """False if only the object's position matters, as for something round."""
    from_tool: bool = False
    """True if the origin is moved to where the tool was, as for backing away from something."""
    sideways: tuple[float, float, float] | None = None
    """If given, the only direction in which the frame follows the object, as for a push to a fixed
    line: a unit vector in the base frame."""
    symmetry: tuple[Literal[2, 4], float] | None = None
    """For an object that is the same after a half or a quarter turn about the vertical: 2 or 4, and
    a heading in rad. Of its equivalent poses, the one whose x axis is nearest to that is used."""
    by_tool: bool = False
    """Whether that heading counts from the tool's, so that the side it is turned to is taken."""

    def placed(self, pose: Pose, tool: Pose, was: Pose | None = None) -> Pose:
        """The frame's pose when its object is at `pose`, allowing for `oriented` and `symmetry`.

        A symmetric object keeps the side that it `was` taken by, until the tool is near another.
        """
        if not self.oriented:
            return Pose(*pose.position)
        if self.symmetry is None:
            return pose
        wanted_rad = self.symmetry[1] + self.by_tool * heading_rad(tool)
        if was is not None:
            wanted_rad += math.remainder(heading_rad(was) - wanted_rad, math.tau) / 3
        step_rad = math.tau / self.symmetry[0]
        turns = round((wanted_rad - heading_rad(pose)) / step_rad)
        return pose.moved((0.0, 0.0, 0.0, 0.0, 0.0, turns * step_rad))

    def __str__(self) -> str:
        if self.from_tool:
            return "start"
        if self.sideways is not None:
            return f"{self.object} (sideways)"
        if self.object is None:
            return "base"
        if self.symmetry is not None:
            return f"{self.object} ({self.symmetry[0]}-fold)"
        return (
            self.object
            if self.oriented or self.object.startswith(CONTACT)
            else f"{self.object} (position)"
        )
