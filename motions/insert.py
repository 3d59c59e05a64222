"""The motion that feels a part into its seat (Mason's task frame, with a search across it)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, ClassVar

from msgspec.structs import replace

from ..model import Skill
from ..model.frozen import NotNegative
from ..model.skills.kinds import Context, Motion, Plan, register
from ..model.skills.seat import Seat
from ..model.storage.soundness.parts import require
from .seating import ahead_m, backed, backed_across, tilted, way_in
from .trajectory import following

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class InsertMotion(Motion, frozen=True, tag="insert"):
    """Goes by feel: onto the rim, across it until the part sinks, and in to a hard stop."""

    seat: Seat
    """In the skill's frame or, once the skill is planned, in the base frame."""
    lead_in_m: NotNegative
    """How far from the seat the demonstrations began."""
    holding: bool | None = None
    along_grip: tuple[float, float, float] | None = None
    """The seat's axis in the frame of the load, if that stays in the fingers as it was grasped."""
    sticks_out_m: float | None = None
    """How far along that axis the load was ahead of the tool, if it is tracked."""
    grip_depth_m: float | None = None
    """How far along the tool's own z axis the load was. Fingers centre a part only sideways."""

    fixed_path: ClassVar[bool] = False

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        from .insert_fitting import learn_insertion

        return learn_insertion(cls, examples)

    def plan(self, skill: Skill, context: Context) -> Plan:
        seat = self.seat.placed(context.origin)
        if self.along_grip is not None and context.grip is not None:
            pointing = (seat.pose @ context.grip).rotated(self.along_grip)
            seat = replace(seat, pose=tilted(seat.pose, pointing, seat.axis))
        if self.sticks_out_m is not None and context.grip is not None:
            further_m = ahead_m(seat.pose, context.grip, seat.axis) - self.sticks_out_m
            seat = replace(seat, pose=backed(seat.pose, further_m, seat.axis))
        if self.grip_depth_m is not None and context.grip is not None:
            deeper_m = context.grip.z - self.grip_depth_m
            seat = replace(seat, pose=backed_across(seat.pose, deeper_m, seat.axis))
        start = context.situation.tool
        way = way_in(seat, start, self.holding, context.load_n, skill.gripper)
        return Plan(replace(following(skill, way), motion=replace(self, seat=seat)))

    @property
    def inserts(self) -> bool:
        return True

    def check(self, skill: Skill) -> None:
        require(abs(math.hypot(*self.seat.axis) - 1) < 1e-3, "an insertion's direction is absurd")
