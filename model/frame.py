"""The frames that skills are learned in."""

import math
from typing import Literal

from .frozen import Frozen
from .pose import Pose

CONTACT = "contact "


def contact_of(skill_id: int) -> str:
    """The place where a guarded move met something. Later skills follow it as they do an object."""
    return f"{CONTACT}{skill_id}"


def heading_rad(pose: Pose) -> float:
    """Of its x axis, about the vertical."""
    x, y, _ = pose.rotated((1.0, 0.0, 0.0))
    return math.atan2(y, x)


class Frame(Frozen, frozen=True, eq=True):
    """The robot's base or an object, as it lay when the skill began."""

    object: str | None = None
    oriented: bool = True
    """False if only the object's position matters, as for something round."""
    from_tool: bool = False
    """True if the origin is moved to where the tool was, as for backing away from something."""
    sideways: tuple[float, float, float] | None = None
    """If given, the one direction of the base in which it follows the object, as for a push to a
    fixed line."""
    symmetry: tuple[Literal[2, 4], float] | None = None
    """If the object is the same after a half or a quarter turn about the vertical: 2 or 4, and the
    heading of its x axis that it is taken to lie nearest to."""

    def placed(self, pose: Pose) -> Pose:
        """Its axes, with its object at `pose`."""
        if not self.oriented:
            return Pose(*pose.position)
        if self.symmetry is None:
            return pose
        step_rad = math.tau / self.symmetry[0]
        turns = round((self.symmetry[1] - heading_rad(pose)) / step_rad)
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
