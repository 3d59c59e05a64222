"""The way that the tool will take through a skill, cut where it grips or presses."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cython_ext import rigid
from ..model import Observation, Pose, Skill
from ..model.channels import FORCES, LEVER_M, SIGNALS
from ..model.frozen import Array
from ..model.measurements.tool import Direction
from ..model.skills.path import PATH_STEP_S, arc_lengths
from ..motions.touch import TouchMotion
from ..runtime.attempt import Attempt

CHECKED_M = 0.008
"""A way is checked at poses this far apart, with 4° as 1 cm."""


class Section(NamedTuple):
    """Rows of a way, from `first` to `last`, in which the gripper stays as it is."""

    first: int
    last: int
    is_free: bool
    """Whether nothing is touched, so that any other path between the same ends would do."""
    grasp: bool | None
    """Whether the gripper has been closed or opened by then in this skill, if either."""


class Way(NamedTuple):
    """A skill's path in a frame at `origin`, bent to where the tool will be as it begins."""

    skill: Skill
    origin: Pose
    first: int
    """The row at which it is entered."""
    states: Array
    """(M, 6) in m."""

    @classmethod
    def of(cls, skill: Skill, origin: Pose, tool: Pose, progress_s: float | None) -> "Way":
        attempt = Attempt(skill, origin, Observation(0.0, tool), progress_s)
        return cls(
            skill, origin, attempt.index, skill.path.states + attempt.funnels * attempt.offset
        )

    def poses(self, states: Array) -> Array:
        """(N, 7) the poses in the base frame of (N, 6) states."""
        chart = self.skill.chart(self.origin)
        return np.array([chart.pose(each) for each in np.ascontiguousarray(states)])

    def shown_m(self, stretch: Section) -> tuple[float, float]:
        """How far from its start, and from its end, a stretch keeps within the skill's tube."""
        rows, path = slice(stretch.first, stretch.last + 1), self.skill.path
        states = self.states[rows]
        is_within = np.linalg.norm(states - path.states[rows], axis=1) <= path.radii_m[rows]

        def reach_m(step: int) -> float:
            kept = states[::step][np.logical_and.accumulate(is_within[::step]), :3]
            return float(np.linalg.norm(kept - kept[:1], axis=1).max(initial=0.0))

        return reach_m(1), reach_m(-1)

    def expected(self) -> Array:
        """(M, signals) what the skill's envelope expects along its path."""
        states, regressor = self.skill.path.states, self.skill.envelope.mixture.regressor()
        return regressor.query_batch(states, np.zeros((len(states), len(SIGNALS))))[0]

    def stretches(self, down: Direction) -> Iterator[Section]:
        """The stretches in order. Neighbours share a row. A touch's search is left out."""
        skill, count = self.skill, len(self.states)
        if isinstance(skill.motion, TouchMotion):
            count = skill.path.index_at(skill.motion.from_s) + 1
        free, worked = np.logical_not(self._touching(down)[:count]), np.zeros(count, dtype=int)
        for number, action in enumerate(skill.gripper[1:], 1):
            begun, over = int(action.start_s / PATH_STEP_S), math.ceil(action.end_s / PATH_STEP_S)
            free[begun : over + 1], worked[min(over, count - 1) :] = False, number
        changes = np.flatnonzero(np.diff(free) | (np.diff(worked) != 0)) + 1
        firsts = [self.first, *changes[changes > self.first].tolist()] * (self.first < count)
        for first, last in zip(firsts, [*firsts[1:], count - 1], strict=False):
            grasp = skill.gripper[worked[first]].grasp if worked[first] else None
            yield Section(first, last, bool(free[first]), grasp)

    def _touching(self, down: Direction) -> NDArray[np.bool_]:
        """(M,) whether the skill expects a contact: any force but a load's weight."""
        skill = self.skill
        pushes = any(each.pushed for each in skill.object_effects) and skill.load is None
        if pushes or skill.guided or skill.escaping or skill.motion.inserts or skill.motion.guarded:
            return np.ones(len(self.states), dtype=bool)
        turns, forces = self.poses(self.states), np.zeros((len(self.states), 7))
        turns[:, :3], forces[:, :3], forces[:, 3] = 0.0, self.expected()[:, FORCES.columns], 1.0
        in_base = rigid.compositions(turns, forces)[:, :3]
        in_base -= np.outer((in_base @ down).clip(0), down)
        touching: NDArray[np.bool_] = np.linalg.norm(in_base, axis=1) > skill.scale.contact_n
        return touching if skill.surfaces is None else touching | np.any(skill.surfaces, axis=1)


def spaced(poses: Array, step_m: float = CHECKED_M) -> tuple[Array, Array]:
    """(K, 7) poses at even steps along (N, 7) ones, ends included, and (K,) their rows there."""
    steps = rigid.differences(poses, np.vstack([poses[1:], poses[-1:]]))
    scaled = np.vstack([np.zeros(6), steps[:-1] * np.repeat([1.0, LEVER_M], 3)])
    arcs = arc_lengths(scaled.cumsum(axis=0))
    wanted = np.linspace(0, arcs[-1], math.ceil(arcs[-1] / step_m) + 1)
    rows = np.interp(wanted, arcs, np.arange(len(poses)))
    before = rows.astype(int)
    return rigid.displacements(poses[before], steps[before] * (rows - before)[:, None]), rows
