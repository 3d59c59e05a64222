"""Goals: the poses that objects are to be brought to."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ..errors import KinetreeError
from ..frozen import Frozen, Positive
from ..measurements.pose import Pose


class Goal(Frozen, frozen=True, eq=True, omit_defaults=True):
    """The pose that an object should end in, with its tolerances."""

    object: str
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)
    quat_wxyz: tuple[float, float, float, float] | None = None
    """None if any orientation will do."""
    frame: str = ""
    """The object in whose frame the pose is given. Empty for the base frame."""
    within_m: Positive = 0.02
    within_rad: Positive = 0.26

    @classmethod
    def parse(cls, text: str) -> Goal:
        """Reads a goal from OBJECT=FRAME, or OBJECT=[FRAME:]x,y,z[,qw,qx,qy,qz]."""
        name, _, where = (part.strip() for part in text.partition("="))
        frame, _, numbers = where.rpartition(":") if "," in where else (where, "", "0,0,0")
        try:
            values = [float(each) for each in numbers.split(",")]
        except ValueError:
            values = []
        if not (name and where and len(values) in (3, 7)):
            raise KinetreeError(
                f"{text!r} is no goal. Write OBJECT=x,y,z, OBJECT=x,y,z,qw,qx,qy,qz or "
                "OBJECT=OTHER. OBJECT=OTHER:x,y,z gives the pose in the frame of another object."
            )
        pose = Pose.checked(values, text)
        return cls(name, pose.position, pose.quat_wxyz if len(values) == 7 else None, frame.strip())

    def miss(self, objects: Mapping[str, Pose]) -> tuple[float, str]:
        """The object's error as a multiple of the tolerance (met up to 1), and in words."""
        frame = objects[self.frame] if self.frame else Pose()
        step = (frame @ Pose(*self.position, *(self.quat_wxyz or ()))).step_to(objects[self.object])
        away_m = math.hypot(*step[:3])
        turned_rad = math.hypot(*step[3:]) * bool(self.quat_wxyz)
        return max(
            (away_m / self.within_m, f"{self.object} {100 * away_m:.1f} cm from its goal"),
            (
                turned_rad / self.within_rad,
                f"{self.object} turned {math.degrees(turned_rad):.0f}° from its goal",
            ),
        )
