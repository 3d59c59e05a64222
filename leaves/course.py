"""Making an ordinary skill of a trajectory that was worked out a moment ago."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from ..cython_ext import rigid
from ..cython_ext.rigid import Chart
from ..model import Pose, Skill
from ..model.channels import N_STATES, RATE_COLUMNS, SIGNAL_FLOORS
from ..model.frame import Frame
from ..model.frozen import Array
from ..model.gripper import GripperAction
from ..model.mixture import Mixture
from ..model.motions import PathMotion
from ..model.path import PATH_STEP_S, Path, fading
from ..model.skill import Subgoal

ROWS_PER_COMPONENT = 5
TUBE_M = 0.01
EARLY_OR_LATE_ROWS = 10
NEVER_AMONG_RECORDINGS = 1e9
"""A floor for the density. Nobody showed this very path, so its tube alone says what is
familiar."""


class Course(NamedTuple):
    poses: Array
    """(M, 7) in the base frame, `PATH_STEP_S` apart."""
    felt: Array
    spreads: Array
    """(M, 8) the mean and standard deviation of wrench, gripper and grasp."""
    gripper: tuple[GripperAction, ...]
    within_m: float
    at_rest: bool = True
    holding: bool | None = None
    wrenches: Array | None = None
    """(M, 6) what the tool should bear against, if that is not what it should feel."""


def following(skill: Skill, course: Course) -> Skill:
    """The skill with a path, a monitor and a subgoal for this course, in the base frame."""
    poses, middle = course.poses, len(course.poses) // 2
    centre = Pose(*poses[middle].tolist()).quat_wxyz
    twists = rigid.differences(poses, np.vstack([poses[1:], poses[-1:]])) / PATH_STEP_S
    states, rates = Chart(Pose(), centre, skill.lever_m).trace(poses, twists, middle)
    mixture = _mixture(states, rates, course, may_return=skill.planned)
    return replace(
        skill,
        frame=Frame(),
        centre_wxyz=centre,
        path=Path(states, np.full(len(states), TUBE_M), fading(states), skill.path.reach_m, False),
        motion=PathMotion(course.felt[:, :6] if course.wrenches is None else course.wrenches),
        gripper=course.gripper,
        monitor=replace(skill.monitor, mixture=mixture, log_density_floor=NEVER_AMONG_RECORDINGS),
        subgoal=Subgoal(
            states[-1].copy(),
            np.eye(N_STATES) / course.within_m,
            course.at_rest,
            None,
            course.holding,
        ),
    )


def _mixture(states: Array, rates: Array, course: Course, *, may_return: bool) -> Mixture:
    """A component for each short stretch. A change in the signals may come a little off time."""
    padding = ((EARLY_OR_LATE_ROWS, EARLY_OR_LATE_ROWS), (0, 0))
    width = 2 * EARLY_OR_LATE_ROWS + 1
    felt, spreads = (
        sliding_window_view(np.pad(each, padding, "edge"), width, axis=0)[::ROWS_PER_COMPONENT]
        for each in (course.felt, course.spreads)
    )
    means = np.hstack([states, rates, course.felt])[::ROWS_PER_COMPONENT]
    steps_m = np.linalg.norm(rates[::ROWS_PER_COMPONENT], axis=1) * ROWS_PER_COMPONENT * PATH_STEP_S
    changes = np.ptp(felt, axis=2)
    if may_return:
        changes = np.maximum(changes, _other_passes(states, course.felt, TUBE_M + steps_m))
    deviations = np.hstack(
        [
            np.repeat(TUBE_M / 3 + steps_m[:, None] / 2, N_STATES, axis=1),
            np.tile(SIGNAL_FLOORS[RATE_COLUMNS], (len(means), 1)),
            np.hypot(spreads.max(axis=2), changes / 3),
        ]
    )
    covariances = np.square(deviations)[:, :, None] * np.eye(means.shape[1])
    return Mixture(np.full(len(means), 1 / len(means)), means, covariances)


def _other_passes(states: Array, felt: Array, reaches_m: Array) -> Array:
    """How differently each component's place feels at other times. The monitor goes by the pose,
    so it cannot tell the way down with an object from the way up without."""
    some, feelings = states[::ROWS_PER_COMPONENT], felt[::ROWS_PER_COMPONENT]
    near = np.linalg.norm(some[:, None] - some, axis=2) < np.maximum.outer(reaches_m, reaches_m)
    return np.asarray((np.abs(feelings[:, None] - feelings) * near[:, :, None]).max(axis=1))
