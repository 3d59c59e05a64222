"""The leaf that drives the robot."""

import math

import numpy as np
from py_trees.common import Status

from ..cython_ext import moving
from ..model import Command, Pose, Skill
from ..model.channels import POSITION
from ..model.frozen import Array
from ..model.path import PATH_STEP_S, length
from .cycle import Cycle
from .gripping import Gripping
from .leaf import RUNNING, SkillLeaf
from .motions import start_motion

FREE_LAG_M, FULL_LAG_M = 0.02, 0.045
"""The motion slows as the tool falls behind its target, and stops at the second distance."""
STALL_S = 3.0
"""A motion must cover one step of its path in this time, so that every skill ends."""
UNHURRIED_M_S = 0.1
"""Bending a path never makes it faster than its own top speed, or than this."""


class Move(SkillLeaf):
    """RUNNING while it commands the skill's motion, FAILURE once that makes no progress."""

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, f"Move ({skill.motion_name} in {skill.frame_name})")

    def initialise(self) -> None:
        super().initialise()
        attempt, path = self.attempt, self.attempt.skill.path
        progress_s = attempt.first_index * PATH_STEP_S
        self._target = attempt.chart.state(self.cycle.sent.pose, attempt.state)
        self._offset = self._target - path.states[attempt.first_index]
        self._paces = self._paces_for(np.outer(attempt.funnel, self._offset))
        self._motion, self._duration_s = start_motion(attempt.skill, progress_s), path.duration_s
        self._gripping = Gripping(attempt.skill, progress_s, self.cycle.observation.t)
        self._milestone_s, self._milestone_at = progress_s, self.cycle.t
        # The force in the demonstration of an escape was that fault's, not this one's.
        self._most_n = length(self.cycle.vigil.tare.wrench[:3]) if self.skill.escaping else math.inf

    def update(self) -> Status:
        cycle, attempt, motion, gripping = self.cycle, self.attempt, self._motion, self._gripping
        if not cycle.driven or attempt.over:
            return RUNNING
        progress_s, lag_m = motion.progress_s, moving.gap(self._target, attempt.state)
        waiting = gripping.holds_up(progress_s, cycle.observation)
        pace = 0.0 if waiting else self._paces[round(progress_s / PATH_STEP_S)]
        if lag_m > FREE_LAG_M:
            pace *= max((FULL_LAG_M - lag_m) / (FULL_LAG_M - FREE_LAG_M), 0.0)
        motion.step(pace * cycle.dt_s)
        progress_s = motion.progress_s
        moving.bend(
            self._target, motion.state, self._offset, attempt.funnel, progress_s / PATH_STEP_S
        )
        attempt.motion_done = progress_s >= self._duration_s and gripping.done

        if waiting or attempt.motion_done or progress_s >= self._milestone_s + PATH_STEP_S:
            self._milestone_s, self._milestone_at = progress_s, cycle.t
        elif (
            stuck_s := cycle.t - self._milestone_at
        ) > STALL_S and stuck_s > STALL_S * cycle.patience:
            behind = f"the tool is stuck {100 * lag_m:.1f} cm behind its target"
            return self.fail(f"no progress for {stuck_s:.0f} s: {behind}", POSITION)
        cycle.command = self._command()
        return RUNNING

    def _command(self) -> Command:
        pose = Pose._make(self.attempt.chart.pose(self._target))
        if not self.skill.lever_m:
            pose = Pose(*pose.position, *self.cycle.sent.pose.quat_wxyz)
        wrench = moving.opposing(self._motion.wrench, self._most_n)
        if (action := self._gripping.action) is None:
            return Command(pose, wrench)
        return Command(pose, wrench, action.opening, action.grasp)

    def _paces_for(self, bend: Array) -> list[float]:
        path = self.attempt.skill.path
        taught, bent = (
            np.linalg.norm(path.slopes(states), axis=1)
            for states in (path.states, path.states + bend)
        )
        top_speed = max(taught.max(), UNHURRIED_M_S)
        paces: list[float] = (top_speed / np.maximum(bent, top_speed)).tolist()
        return paces
