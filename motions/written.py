"""The motion of a step that is written in a task file (Eiband, ch. 8)."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import Pose, Skill
from ..model.channels import LEVER_M, N_MEASURED
from ..model.frozen import Array
from ..model.measurements.tool import DOWN, Direction
from ..model.skills.gripper import GripperAction
from ..model.skills.kinds import Context, Motion, Plan, register
from ..model.skills.path import PATH_STEP_S, length
from ..model.skills.seat import Seat
from ..model.skills.written import Leg, WrittenStep
from ..model.storage.soundness.sources import check_written
from .insert import InsertMotion
from .seating import THRESHOLD, THRESHOLDS
from .touch import TouchMotion
from .trajectory import Trajectory, following, skill_along

if TYPE_CHECKING:
    from ..fitting import Examples

SPEEDING_UP_S = 0.4
"""The time that a leg takes to reach its speed, and to stop."""
SEATED_M, TURN_RAD = 0.003, 0.05
"""How near to its place a written insertion must be stopped, and how far it turns the part."""


@register
class WrittenMotion(Motion, frozen=True, tag="written", omit_defaults=True):
    """Straight legs, which are laid out from wherever the tool is as the skill begins."""

    step: WrittenStep
    found: Pose | None = None
    """Where runs have found the seat of an insertion, in the skill's frame."""

    shown: ClassVar[bool] = False
    fixed_path: ClassVar[bool] = False

    @classmethod
    def learn(cls, examples: Examples) -> Skill:
        """Builds the skill from the written step. Good runs teach it only to tolerate the forces
        that they measured, and where an insertion's seat really is."""
        from .insert_fitting import where_found

        step = examples.source
        assert isinstance(step, WrittenStep)
        step = replace(step, force_n=max(step.force_n, examples.most_force_n))
        motion = cls(step)
        if motion.inserts:
            motion = cls(step, where_found(_seat_of(step.legs[-1]), examples))
        start = next((leg.to for leg in step.legs if not leg.relative), Pose())
        return skill_along(laid_out(step, start, Pose())[0], examples, motion, THRESHOLDS)

    def plan(self, skill: Skill, context: Context) -> Plan:
        step = replace(self.step, load_n=self.step.load_n or context.load_n)
        if self.inserts:
            seat = _seat_of(step.legs[-1])
            inserting = InsertMotion(replace(seat, pose=self.found or seat.pose), 0.0, step.holding)
            return inserting.plan(skill, context._replace(load_n=step.load_n))
        trajectory, last_leg = laid_out(step, context.target, context.origin, context.down)
        laid, poses = following(skill, trajectory), trajectory.poses
        if not self.guarded:
            return Plan(laid)
        direction = poses[-1, :3] - poses[last_leg - 1, :3]
        x, y, z = (direction / length(direction)).tolist()
        from_s, usual_s = (last_leg - 1) * PATH_STEP_S, (last_leg + len(poses)) // 2 * PATH_STEP_S
        touch = TouchMotion(
            trajectory.measured[:, :6].copy(), (x, y, z), from_s, usual_s, self.step.touch_n
        )
        return Plan(replace(laid, motion=touch))

    @property
    def guarded(self) -> bool:
        return self.step.touch_n > 0

    @property
    def inserts(self) -> bool:
        return any(leg.push_n for leg in self.step.legs)

    @property
    def anchored(self) -> bool:
        return any(not leg.relative for leg in self.step.legs)

    def check(self, skill: Skill) -> None:
        check_written(self.step)


def _seat_of(leg: Leg) -> Seat:
    """The seat that a leg pushes into."""
    radius_m = leg.spiral_m and max(2 * leg.spiral_m, leg.spiral_m + SEATED_M)
    return Seat(leg.to, leg.axis, leg.push_n / 2, leg.push_n, radius_m, SEATED_M, TURN_RAD)


def laid_out(
    step: WrittenStep, start: Pose, origin: Pose, down: Direction = DOWN
) -> tuple[Trajectory, int]:
    """The step's trajectory from `start`, with its frame at `origin`; and the first row of its last
    leg. A load weighs along `down`, in the base frame."""
    resting = max(round(step.wait_s / PATH_STEP_S), 0 if step.legs else 3) + 1
    parts = [np.tile(start, (resting, 1))]
    for leg in step.legs:
        parts.append(_leg_samples(leg, Pose(*parts[-1][-1].tolist()), origin))
    poses = np.vstack(parts)

    measured, spreads = np.zeros((2, len(poses), N_MEASURED))
    weight = np.multiply(down, step.load_n)
    measured[:, :3], measured[:, -1] = _in_tool(poses, weight), bool(step.holding)
    # A load may rest on something, so any share of its weight may be missing.
    spreads[:, :3] = (step.force_n + step.load_n) / THRESHOLD
    spreads[:, 3:] = 1.0
    spreads[:, -1] = 0.1 if step.holding and step.opening is None else 1.0
    gripper: tuple[GripperAction, ...] = ()
    if step.opening is not None:
        action = GripperAction(0.0, 0.0, step.opening, step.grasp)
        gripper = action, replace(action, start_s=PATH_STEP_S, end_s=PATH_STEP_S)
    trajectory = Trajectory(poses, measured, spreads, gripper, step.within_m, True, step.holding)
    return trajectory, len(poses) - len(parts[-1])


def split_step(
    step: WrittenStep, start: Pose, stop: Pose, origin: Pose
) -> tuple[WrittenStep, WrittenStep] | None:
    """Splits a step at the pose `stop`: the part from `start` up to there, and the rest. None if
    the step is a search or an insertion, has no legs, or ends there."""
    corners = [start]
    for leg in step.legs:
        corners.append(_end_of(leg, corners[-1], origin))
    if (
        step.touch_n
        or not step.legs
        or step.legs[-1].push_n
        or stop.distance_to(corners[-1]) <= step.within_m
    ):
        return None
    detours = [
        a.distance_to(stop) + stop.distance_to(b) - a.distance_to(b) for a, b in pairwise(corners)
    ]
    leg = rest = step.legs[index := int(np.argmin(detours))]
    to = origin.inverse() @ stop
    if leg.relative:
        to = Pose(*origin.inverse().rotated(corners[index].step_to(stop)[:3]))
        rest = replace(leg, to=Pose(*to.step_to(leg.to)[:3]))
    first = replace(step, legs=(*step.legs[:index], replace(leg, to=to)))
    return first, replace(step, legs=(rest, *step.legs[index + 1 :]), opening=None)


def _end_of(leg: Leg, start: Pose, origin: Pose) -> Pose:
    if leg.relative:
        return start.moved((*origin.rotated(leg.to.position), 0, 0, 0))
    return origin @ leg.to


def _leg_samples(leg: Leg, start: Pose, origin: Pose) -> Array:
    """(N, 7) the poses along one leg after `start`, `PATH_STEP_S` apart, in the base frame."""
    end = _end_of(leg, start, origin)
    step = np.array(start.step_to(end if leg.turns else Pose(*end.position, *start.quat_wxyz)))
    distance_m = math.hypot(length(step[:3]), LEVER_M * length(step[3:]))
    t = (
        np.arange(1, math.ceil((distance_m / leg.speed_m_s + SPEEDING_UP_S) / PATH_STEP_S) + 1)
        * PATH_STEP_S
    )
    speeds = np.minimum(np.minimum(t, t[::-1]), SPEEDING_UP_S)
    return rigid.displacements(start, np.outer(speeds.cumsum() / speeds.sum(), step))


def _in_tool(poses: Array, vectors: Array) -> Array:
    """Rotates (3,) or (N, 3) vectors from the base frame into the tool frames of (N, 7) poses.
    Returns (N, 3), in the vectors' unit."""
    turned_back = poses * (0, 0, 0, 1, -1, -1, -1)
    unturned = np.hstack(
        [np.broadcast_to(vectors, (len(poses), 3)), np.tile(Pose()[3:], (len(poses), 1))]
    )
    return rigid.compositions(turned_back, unturned)[:, :3]
