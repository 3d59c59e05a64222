"""Builds the path, envelope and subgoal of a trajectory that is planned or written, not
demonstrated."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from ..cython_ext import rigid
from ..cython_ext.rigid import Chart
from ..model import Pose, Skill
from ..model.channels import LEVER_M, N_STATES, RATE_COLUMNS, SIGNAL_FLOORS
from ..model.frozen import Array
from ..model.objects.frame import Frame
from ..model.skills.envelope import PRIOR_MARGIN_M, Envelope
from ..model.skills.gripper import GripperAction
from ..model.skills.kinds import Monitor, Motion, kind_named
from ..model.skills.path import PATH_STEP_S, Path, fading
from ..model.skills.skill import Subgoal
from ..model.statistics.mixture import Mixture
from .path import PathMotion

if TYPE_CHECKING:
    from ..fitting import Examples

REACH_M = 0.3
"""After a recovery, such a skill goes on from up to this far from its path."""
ROWS_PER_COMPONENT = 5
"""The envelope's mixture has one component for this many rows of the path."""
TUBE_M = 0.01
"""The radius of the tube around the path."""
EARLY_OR_LATE_ROWS = 10
"""A change in the signals may come this many rows early or late."""
NEVER_AMONG_RECORDINGS = 1e9
"""A floor for the log density that no pose reaches. Nobody demonstrated this very path, so its tube
alone says what is familiar."""


class Trajectory(NamedTuple):
    """Timed poses of the tool, with the signals that are expected along them."""

    poses: Array
    """(M, 7) in the base frame, `PATH_STEP_S` apart."""
    measured: Array
    """(M, 8) the expected wrench in N and Nm, gripper as a share of its widest opening, and
    grasp."""
    spreads: Array
    """(M, 8) the standard deviations of those signals."""
    gripper: tuple[GripperAction, ...]
    within_m: float
    """The radius of the subgoal around the last pose."""
    at_rest: bool = True
    holding: bool | None = None


def following(skill: Skill, trajectory: Trajectory, *, may_return: bool = False) -> Skill:
    """The skill as it is run along `trajectory`. If that `may_return` to a place, the signals of
    either pass are expected there."""
    centre, path, subgoal, mixture = _layout(trajectory, skill.lever_m, may_return)
    return replace(
        skill,
        frame=Frame(),
        centre_wxyz=centre,
        path=replace(path, reach_m=skill.path.reach_m),
        motion=PathMotion(trajectory.measured[:, :6].copy()),
        gripper=trajectory.gripper,
        envelope=replace(skill.envelope, mixture=mixture, tube=None),
        subgoal=subgoal,
    )


def skill_along(
    trajectory: Trajectory,
    examples: Examples,
    motion: Motion,
    thresholds: dict[str, float],
    *,
    lever_m: float = LEVER_M,
    widest_opening: float = 1.0,
    drift_n: float = 0.0,
) -> Skill:
    """A skill that is laid out anew for each pass, with `trajectory` as its typical one."""
    from ..fitting.thresholds import HEADROOM

    centre, path, subgoal, mixture = _layout(trajectory, lever_m, motion.plans)
    worst = {modality: threshold / HEADROOM for modality, threshold in thresholds.items()}
    return Skill(
        id=examples.id,
        name=examples.name,
        spans=tuple(examples.spans),
        frame=examples.frame,
        centre_wxyz=centre,
        lever_m=lever_m,
        widest_opening=widest_opening,
        path=path,
        motion=motion,
        gripper=trajectory.gripper,
        envelope=Envelope(
            mixture, thresholds, worst, NEVER_AMONG_RECORDINGS, PRIOR_MARGIN_M, drift_n
        ),
        monitor=kind_named(Monitor, "gmr")(),
        subgoal=subgoal,
    )


def _layout(
    trajectory: Trajectory, lever_m: float, may_return: bool
) -> tuple[tuple[float, float, float, float], Path, Subgoal, Mixture]:
    """The centre orientation, the path, the subgoal and the envelope's mixture for a trajectory."""
    poses, middle = trajectory.poses, len(trajectory.poses) // 2
    centre = Pose(*poses[middle].tolist()).quat_wxyz
    twists = rigid.differences(poses, np.vstack([poses[1:], poses[-1:]])) / PATH_STEP_S
    states, rates = Chart(Pose(), centre, lever_m).trace(poses, twists, middle)
    path = Path(states, np.full(len(states), TUBE_M), fading(states), REACH_M, False)
    whitener = np.eye(N_STATES) / trajectory.within_m
    subgoal = Subgoal(states[-1].copy(), whitener, trajectory.at_rest, None, trajectory.holding)
    return centre, path, subgoal, mixture_along(states, rates, trajectory, may_return=may_return)


def mixture_along(
    states: Array, rates: Array, trajectory: Trajectory, *, may_return: bool
) -> Mixture:
    """The envelope's mixture, with a component for each short stretch of the path. Its spreads
    allow a change in the signals to come a little early or late.

    Args:
        states: (M, 6) the path, in m.
        rates: (M, 6) the states' rates, in m/s.
    """
    padding = ((EARLY_OR_LATE_ROWS, EARLY_OR_LATE_ROWS), (0, 0))
    width = 2 * EARLY_OR_LATE_ROWS + 1
    measured, spreads = (
        sliding_window_view(np.pad(each, padding, "edge"), width, axis=0)[::ROWS_PER_COMPONENT]
        for each in (trajectory.measured, trajectory.spreads)
    )
    means = np.hstack([states, rates, trajectory.measured])[::ROWS_PER_COMPONENT]
    steps_m = np.linalg.norm(rates[::ROWS_PER_COMPONENT], axis=1) * ROWS_PER_COMPONENT * PATH_STEP_S
    changes = np.ptp(measured, axis=2)
    if may_return:
        changes = np.maximum(changes, _other_passes(states, trajectory.measured, TUBE_M + steps_m))
    deviations = np.hstack(
        [
            np.repeat(TUBE_M / 3 + steps_m[:, None] / 2, N_STATES, axis=1),
            np.tile(SIGNAL_FLOORS[RATE_COLUMNS], (len(means), 1)),
            np.hypot(spreads.max(axis=2), changes / 3),
        ]
    )
    covariances = np.square(deviations)[:, :, None] * np.eye(means.shape[1])
    return Mixture(np.full(len(means), 1 / len(means)), means, covariances)


def _other_passes(states: Array, measured: Array, reaches_m: Array) -> Array:
    """(K, 8) by how much the signals differ at each component's place on other passes.

    The monitor goes by the pose, so it cannot tell the descent with an object from the ascent
    without.

    Args:
        states: (M, 6) the path, in m.
        measured: (M, 8) wrench, gripper and grasp, as in a `Trajectory`.
        reaches_m: (K,) how near another component must be to count as the same place.
    """
    centres, own_signals = states[::ROWS_PER_COMPONENT], measured[::ROWS_PER_COMPONENT]
    near = np.linalg.norm(centres[:, None] - centres, axis=2) < np.maximum.outer(
        reaches_m, reaches_m
    )
    return np.asarray((np.abs(own_signals[:, None] - own_signals) * near[:, :, None]).max(axis=1))
