"""The motion that feels a part into its seat (Mason's task frame, with a search across it)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import Pose, Skill
from ..model.channels import FORCES, HOLDING, N_MEASURED
from ..model.frozen import NotNegative
from ..model.gripper import GripperAction
from ..model.kinds import Context, Motion, Plan, register
from ..model.path import PATH_STEP_S
from ..model.seat import Seat
from ..model.soundness.parts import require
from .trajectory import Trajectory, following

if TYPE_CHECKING:
    from ..fitting import Examples

INSERTING_M_S = 0.025
THRESHOLD = 4.0
THRESHOLDS = {FORCES.name: THRESHOLD, HOLDING.name: THRESHOLD}
"""The thresholds of a skill whose forces are bounded and not predicted, in standard deviations."""
MOST_ASLANT_RAD = 0.25
OVERSHOOT = 2.0
"""The monitor allows for this many times the force with which the part is pushed home."""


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

        return learn_insertion(examples)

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


def ahead_m(tool: Pose, grip: Pose, axis: Sequence[float]) -> float:
    """How far a load, at `grip` in the tool frame, is ahead of the tool along a (3,) axis."""
    return float(np.dot(tool.rotated(grip.position), axis))


def backed(tool: Pose, by_m: float, axis: Sequence[float]) -> Pose:
    """The tool, drawn back along a (3,) axis."""
    return tool.moved((*(-by_m * each for each in axis), 0, 0, 0))


def backed_across(tool: Pose, by_m: float, axis: Sequence[float]) -> Pose:
    """The tool, drawn back along its own z axis, as far as that lies across a (3,) axis."""
    own = np.array(tool.rotated((0.0, 0.0, 1.0)))
    return backed(tool, by_m, (own - np.dot(own, axis) * np.array(axis)).tolist())


def tilted(tool: Pose, pointing: Sequence[float], wanted: Sequence[float]) -> Pose:
    """The tool, turned so that a load that is `pointing` one way points as `wanted`, both (3,).

    A load that is further off is not held as it was grasped, and is left alone.
    """
    turn = np.cross(pointing, wanted)
    aslant = np.dot(pointing, wanted) > math.cos(MOST_ASLANT_RAD)
    return tool.moved((0, 0, 0, *(turn * aslant).tolist()))


def way_in(
    seat: Seat,
    start: Pose,
    holding: bool | None,
    load_n: float = 0.0,
    gripper: tuple[GripperAction, ...] = (),
) -> Trajectory:
    """The straight way to the seat, for the monitor. Any force of a search is nominal on it."""
    count = max(math.ceil(start.distance_to(seat.pose) / INSERTING_M_S / PATH_STEP_S), 3) + 1
    steps = np.outer(np.linspace(0, 1, count), start.step_to(seat.pose))
    measured, spreads = np.zeros((count, N_MEASURED)), np.ones((count, N_MEASURED))
    measured[:, -1], spreads[:, -1] = bool(holding), 0.1 if holding else 1.0
    spreads[:, :3] = (OVERSHOOT * seat.pushing_n + seat.feeling_n + load_n) / THRESHOLD
    poses = rigid.displacements(start, steps)
    return Trajectory(poses, measured, spreads, gripper, seat.within_m, True, holding)
