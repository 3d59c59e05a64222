"""Keeps targets off the robot's own base, where they land if a frame's pose is left at zero."""

import math

import numpy as np

from ..model import Pose
from ..model.objects.frame import Frame
from ..model.objects.world import base_radius_m
from ..model.skills.written import WrittenStep
from .attempt import Attempt
from .state import RunState

LEAVING_SHARE = 0.9
"""A tool that is at the base already may leave, but come no nearer than this share of its way."""


def unlocated_storages(state: RunState) -> set[str]:
    """The storages that the run uses, and whose poses only the robot can give."""
    world = state.task.world
    storages = {n for n, each in world.storages.items() if each.needs_tracking(_radius_m(state))}
    if not storages:
        return storages
    used = {goal.frame for goal in state.setup.goals}.union(*(s.objects for s in state.task.skills))
    return storages & {name.partition("/")[0] for name in used}


def written_at_base(state: RunState) -> str | None:
    """Which goal or written target lies at the robot's base, as far as its frame is known yet."""
    composition = state.task.composition
    targets = [
        (f"the goal of {goal.object}", Frame(goal.frame or None), Pose(*goal.position))
        for goal in state.setup.goals
    ] + [
        (f"the target of {step.name}", step.frame, leg.to)
        for step in (composition.steps if composition else ())
        if isinstance(step.source, WrittenStep)
        for leg in step.source.legs
        if not leg.relative
    ]
    for what, frame, pose in targets:
        if frame.object is None or state.anchors.has_pose_of(frame.object):
            away_m = math.hypot(*(state.anchors.origin(frame) @ pose).position)
            if away_m < _radius_m(state):
                return _in_words(what, away_m, frame)
    return None


def path_at_base(state: RunState, attempt: Attempt, frame: Frame) -> str | None:
    """Refuses an attempt, at a skill in `frame`, whose path would lead into the robot's base."""
    if not state.driven:
        return None
    positions = attempt.skill.path.states[attempt.index :, :3]
    away_m = float(np.linalg.norm(positions - attempt.origin.inverse().position, axis=1).min())
    now_m = math.hypot(*state.observation.pose.position)
    if away_m < min(_radius_m(state), LEAVING_SHARE * now_m):
        return _in_words("its path", away_m, frame)
    return None


def _radius_m(state: RunState) -> float:
    return base_radius_m(
        min(state.task.nearest_to_base_m, math.hypot(*state.anchors.first_position))
    )


def _in_words(what: str, away_m: float, frame: Frame) -> str:
    remedy = f"check the pose of {frame.object}" if frame.object else "check its numbers and frame"
    return f"{what} is in the robot's own base, {100 * away_m:.0f} cm from the origin; {remedy}"
