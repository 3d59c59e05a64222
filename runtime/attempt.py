"""One pass through a skill."""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from ..cython_ext.alignment import Aligner
from ..model import Observation, Pose, Skill
from ..model.frozen import Array
from ..model.objects.handling import Vector
from ..model.skills.path import PATH_STEP_S, length, shortened

ON_PATH_M = 0.01
"""A tool this close to the tube begins where it is, not at the skill's start."""
FEELING_S, MOST_FELT_M = 0.08, 0.015
"""The path follows a surface with this time constant, and this far at most."""


class Attempt:
    """Where the tool is along a skill. The skill's leaves share it.

    A skill rarely begins where its recordings did. The difference is `offset`, and the path is
    bent by it: fully at first, and not at all from where the recordings converge.
    """

    def __init__(
        self,
        skill: Skill,
        origin: Pose,
        observation: Observation,
        progress_s: float | None = None,
        felt: Vector = (0.0, 0.0, 0.0),
    ) -> None:
        self.skill, self.felt = skill, felt
        """`felt` is how far from their demonstrated places the skill's surfaces have been felt, in
        the base frame. The path is moved by as much."""
        self.move_to(origin)
        path = skill.path
        self.index = 0 if progress_s is None else _row_to_go_on_at(skill, progress_s)
        """The row of the path that the tool has reached."""
        self.state = self.chart.state(observation.pose, path.states[self.index])
        """(6,) the tool's state in the skill's frame, in m."""
        if progress_s is None:
            self.index = _first_row(skill, self.state)
        self.first_index = self.index

        self.offset = self.state - path.states[self.index]
        """(6,) the tool's offset from the path as the attempt began, in m."""
        self.reach_m = path.reach_m
        """How much of `offset` may be due to where the objects lie, and so is familiar."""
        self.funnels = np.column_stack([_funnel_from(each, self.index) for each in path.funnels.T])
        """(M, 6) the share of `offset` that is left at each state, for each coordinate."""
        self.funnel = self.funnels.max(axis=1)
        """(M,) the largest of those shares at each state."""
        self.motion_done = self.over = False
        self.actions_begun = 0
        """How many of the skill's gripper actions have been commanded."""
        self.misplaced_m = 0.0
        """How far the load is from its place in the gripper if that is too far to release it, or
        else 0."""
        self.motion_s = 0.0
        """The time along the path that the target has reached."""
        self.pace = 1.0
        """Seconds of the skill's own time per second of the robot's."""
        self.hidden_contact_n: list[float] = []
        """For each state, the largest contact force in N that the guiding hand may have hidden from
        the sensor. Usually empty."""
        self.afresh = False
        """False if the previous skill led here without an alarm."""
        # Within the tube, a recording tends to keep to the side that it began on.
        inside = shortened(self.offset, path.radii_m[self.index])
        bend = self.funnels * (self.offset - inside)
        bend += np.outer(np.minimum(path.radii_m / path.radii_m[self.index], 1.0), inside)
        self.planned = path.states + bend
        """(M, 6) the states that this pass sets out to go through, in m."""
        self._aligner = Aligner(self.planned, self.index)
        self._aligned_at = observation.t
        self._turns = length(np.ptp(path.states[:, 3:], axis=0)) > skill.lever_m * math.pi / 4

    @property
    def progress_s(self) -> float:
        """The time along the path that the tool has reached."""
        return self.index * PATH_STEP_S

    @property
    def resume_s(self) -> float:
        """The time along the path at which to resume after an interruption. It agrees with the
        gripper actions begun so far, which the pose alone cannot tell."""
        firsts = [math.ceil(action.start_s / PATH_STEP_S) for action in self.skill.gripper]
        begun, ahead = firsts[: self.actions_begun], firsts[self.actions_begun :]
        index = min([self.index, *(first - 1 for first in ahead if begun)])
        return max([index, *begun]) * PATH_STEP_S

    @property
    def is_familiar(self) -> bool:
        """Whether the attempt begins among the recordings, or within reach of the path."""
        path, envelope = self.skill.path, self.skill.envelope
        if length(self.offset) <= path.radii_m[self.index] + envelope.margin_m + path.reach_m:
            return True
        (regressor := envelope.mixture.regressor()).query(self.state)
        return bool(regressor.log_density >= envelope.log_density_floor)

    def follow(self, last: "Attempt") -> None:
        """Reduces `reach_m` to the gap between the end of the `last` skill's path and this path.
        That gap explains an offset at the start; having strayed does not."""
        if not last.skill.motion.guarded and self.skill.envelope.tube is not None:
            due = Pose._make(last.chart.pose(last.skill.subgoal.state))
            start = self.skill.path.states[self.index]
            self.reach_m = min(self.reach_m, length(self.chart.state(due, start) - start))

    def keep_offset(self) -> None:
        """Makes the pass stay as far from its path as it began: it acts where a seat was felt."""
        self.funnels, self.funnel = np.ones_like(self.funnels), np.ones_like(self.funnel)

    def move_to(self, origin: Pose) -> None:
        """Moves the skill's frame to `origin`, a pose in the base frame."""
        self.origin = origin
        self.chart = self.skill.chart(
            origin.moved((*self.felt, 0, 0, 0)) if any(self.felt) else origin
        )

    def feel(self, tool: Pose, force: Sequence[float], dt_s: float) -> None:
        """Moves the path along with a surface that the tool touches, by the (3,) `force` in N in
        the tool frame."""
        assert self.skill.surfaces is not None
        x, y, z, height_m = self.skill.surfaces[self.index].tolist()
        normal, scale = self.origin.rotated((x, y, z)), self.skill.scale
        if sum(map(mul, normal, tool.rotated(force))) < scale.untouched_n:
            return
        above_m = sum(map(mul, (x, y, z), self.state.tolist())) - height_m
        step_m = above_m * dt_s / (FEELING_S + dt_s)
        x, y, z = (was + step_m * part for was, part in zip(self.felt, normal, strict=True))
        if math.hypot(x, y, z) < MOST_FELT_M * scale.length:
            self.felt = x, y, z
            self.move_to(self.origin)

    def locate(self, observation: Observation) -> None:
        """Updates `state` from the observation and, once per path step, `index`."""
        self.state = self.chart.state(observation.pose, self.state)
        if observation.t - self._aligned_at >= PATH_STEP_S - 1e-6:
            self._aligned_at = observation.t
            self.index = self._aligner.advance(self.state)
            if self._turns:
                # A whole turn more than was demonstrated leaves the tool in the same pose.
                self.state = self.chart.state(observation.pose, self.skill.path.states[self.index])


def _row_to_go_on_at(skill: Skill, progress_s: float) -> int:
    """The row at that time, or one just before the path's end: an offset is shed along the path,
    so some of it must be left. No gripper action that was begun is made again."""
    begun = [math.ceil(a.start_s / PATH_STEP_S) for a in skill.gripper if a.start_s <= progress_s]
    return min(skill.path.index_at(progress_s), max([len(skill.path.states) - 3, 0, *begun]))


def _first_row(skill: Skill, state: Array) -> int:
    """The row of the path at which a tool at `state`, (6,) in m, begins. That is 0, unless the
    skill may start midway and the tool is on a later part of its path."""
    path = skill.path
    if not skill.motion.starts_midway or skill.works_gripper:
        return 0
    if length(state - path.states[0]) <= path.radii_m[0] + ON_PATH_M:
        return 0
    nearest = path.nearest(state)
    return (
        nearest if length(state - path.states[nearest]) <= path.radii_m[nearest] + ON_PATH_M else 0
    )


def _funnel_from(funnel: Array, index: int) -> Array:
    """The (M,) shares of `funnel`, rescaled to be 1 at `index`. If half or less is left there, a
    linear ramp from `index` to the end takes their place."""
    if funnel[index] > 0.5:
        return np.minimum(funnel / float(funnel[index]), 1.0)
    left = np.arange(len(funnel))[::-1]
    return np.minimum(left / max(left[index], 1), 1.0)
