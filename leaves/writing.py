"""Laying out a step that was written by hand."""

import math

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import Pose, Skill
from ..model.channels import LEVER_M, N_FELT
from ..model.frozen import Array
from ..model.gripper import GripperAction
from ..model.motions import TouchMotion
from ..model.path import PATH_STEP_S, length
from ..model.written import Leg, OwnMotion, WrittenMotion
from .course import Course, following

LIMIT = 4.0
"""Of every modality that a written step watches, in standard deviations."""
SPEEDING_UP_S = 0.4
SPIRAL_TURNS_PER_S = 1.5


def laid_out(skill: Skill, motion: WrittenMotion | OwnMotion, start: Pose, origin: Pose) -> Skill:
    """`origin` is the skill's frame, and `start` the tool's present target."""
    if isinstance(motion, OwnMotion):
        motion = WrittenMotion(force_n=motion.force_n)
    resting = max(round(motion.wait_s / PATH_STEP_S), 0 if motion.legs else 3) + 1
    parts, pushes = [np.tile(start, (resting, 1))], [np.zeros((resting, 3))]
    for leg in motion.legs:
        poses, push = _along(leg, Pose(*parts[-1][-1].tolist()), origin)
        parts.append(poses)
        pushes.append(push)
    poses = np.vstack(parts)

    felt, spreads = np.zeros((2, len(poses), N_FELT))
    weight = np.array([0.0, 0.0, -motion.load_n])
    felt[:, :3], felt[:, -1] = _in_tool(poses, weight), bool(motion.holding)
    # A load may rest on something, so any share of its weight may be missing.
    spreads[:, :3] = (motion.force_n + motion.load_n) / LIMIT
    spreads[:, 3:] = 1.0
    spreads[:, -1] = 0.1 if motion.holding and motion.opening is None else 1.0
    wrenches = np.hstack([_in_tool(poses, weight - np.vstack(pushes)), np.zeros((len(poses), 3))])
    gripper: tuple[GripperAction, ...] = ()
    if motion.opening is not None:
        action = GripperAction(0.0, 0.0, motion.opening, motion.grasp)
        gripper = action, replace(action, start_s=PATH_STEP_S, end_s=PATH_STEP_S)
    course = Course(poses, felt, spreads, gripper, motion.within_m, True, motion.holding, wrenches)
    laid = following(skill, course)
    if not motion.touch_n:
        return laid

    first, direction = len(poses) - len(parts[-1]), parts[-1][-1, :3] - parts[-2][-1, :3]
    x, y, z = (direction / length(direction)).tolist()
    usual_s = (first + len(parts[-1]) // 2) * PATH_STEP_S
    touching = TouchMotion(wrenches, (x, y, z), (first - 1) * PATH_STEP_S, usual_s, motion.touch_n)
    return replace(laid, motion=touching)


def _along(leg: Leg, start: Pose, origin: Pose) -> tuple[Array, Array]:
    """The poses after `start`, and the force to exert at each."""
    end = (
        start.moved((*origin.rotated(leg.to.position), 0, 0, 0))
        if leg.relative
        else origin @ leg.to
    )
    step = np.array(start.step_to(end if leg.turns else Pose(*end.position, *start.quat_wxyz)))
    way_m = math.hypot(length(step[:3]), LEVER_M * length(step[3:]))
    t = (
        np.arange(1, math.ceil((way_m / leg.speed_m_s + SPEEDING_UP_S) / PATH_STEP_S) + 1)
        * PATH_STEP_S
    )
    speeds = np.minimum(np.minimum(t, t[::-1]), SPEEDING_UP_S)
    shares = speeds.cumsum() / speeds.sum()
    steps, direction = np.outer(shares, step), step[:3] / (length(step[:3]) + 1e-12)
    if leg.spiral_m:
        across = np.linalg.svd(direction[None])[2][1:]
        angles, radii_m = math.tau * SPIRAL_TURNS_PER_S * t, leg.spiral_m * np.sin(np.pi * shares)
        steps[:, :3] += (
            radii_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]) @ across
        )
    return rigid.displacements(start, steps), np.outer(shares, leg.push_n * direction)


def _in_tool(poses: Array, vectors: Array) -> Array:
    turned_back = poses * (0, 0, 0, 1, -1, -1, -1)
    unturned = np.hstack(
        [np.broadcast_to(vectors, (len(poses), 3)), np.tile(Pose()[3:], (len(poses), 1))]
    )
    return rigid.compositions(turned_back, unturned)[:, :3]
