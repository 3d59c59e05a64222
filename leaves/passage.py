"""When a recording leaves a skill. Unlike a run, it does not wait until it has arrived."""

import math

import numpy as np

from ..model import Skill
from ..model.skill import PATH_STEP_S, length
from .attempt import Attempt
from .cycle import Cycle
from .recogniser import Recogniser

CLOSE_BY = 3.0
"""Passing within this many times the subgoal region counts as reaching it..."""
HOME_STRETCH_M, HOME_STRETCH_SHARE = 0.04, 0.2
"""...on the last part of the path, which may have come by before."""
PRECISE_M = 0.002
RECEDING_M = 0.005
SETTLE_S = 0.15
PATIENCE_S = 2.0
FEWEST_LOOPS_SHARE = 0.3


class Approach:
    """How close the tool has come to the subgoal, and when it last came markedly closer."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self.distance_m = self.closest_m = self.closer_at = math.inf

    def update(self, t: float) -> None:
        self.distance_m = length(self._attempt.state - self._attempt.skill.subgoal.state)
        if self.distance_m < self.closest_m - PRECISE_M / 2:
            self.closest_m, self.closer_at = self.distance_m, t


class Passage:
    """A recording leaves a skill where it comes closest to the subgoal.

    The number of loops in a skill varies, so one with loops is left when the skill that follows
    it explains the recording better.
    """

    def __init__(self, cycle: Cycle, attempt: Attempt, following: Skill | None) -> None:
        self._cycle, self._attempt, self._approach = cycle, attempt, Approach(attempt)
        skill, path = attempt.skill, attempt.skill.path
        distances_m = np.linalg.norm(path.states - skill.subgoal.state, axis=1)
        self._to_go_m = np.maximum.accumulate(distances_m[::-1])[::-1]
        self._linger_s = max(SETTLE_S, np.sum(self._to_go_m < PRECISE_M) * PATH_STEP_S)
        left_m = np.linalg.norm(np.diff(path.states, axis=0), axis=1)[::-1].cumsum()
        last_m = max(HOME_STRETCH_M, HOME_STRETCH_SHARE * left_m[-1])
        self._home_stretch = len(left_m) - np.searchsorted(left_m, last_m)

        self._following = None if following is None else Recogniser(following)
        self._own = Recogniser(skill) if path.loops and following is not None else None
        self._likelier_s = 0.0

    @property
    def came_close(self) -> bool:
        return self._approach.closest_m < math.inf

    def is_over(self) -> bool:
        attempt, approach, cycle = self._attempt, self._approach, self._cycle
        t, own, following = cycle.t, self._own, self._following
        if own is not None and following is not None and self._is_likelier(following, than=own):
            return True
        close_by = attempt.skill.subgoal.distance(attempt.state) <= CLOSE_BY
        if not self.came_close and not (close_by and attempt.index >= self._home_stretch):
            return False
        approach.update(t)
        if following is not None and cycle.vigil.score > 1 and not cycle.vigil.anomalous.holds:
            # Either the next skill has begun, or a fault has, which belongs to this one.
            return following.accepts(cycle, cycle.anchors.origin(following.skill.frame))
        to_go_m = self._to_go_m[attempt.index]
        receding = approach.distance_m > max(approach.closest_m, to_go_m) + RECEDING_M
        if own is not None:
            return bool(receding and attempt.skill.subgoal.distance(attempt.state) > CLOSE_BY * 2)
        linger_s = self._linger_s if to_go_m < RECEDING_M else PATIENCE_S
        return bool(receding or t - approach.closer_at >= linger_s)

    def _is_likelier(self, following: Recogniser, than: Recogniser) -> bool:
        cycle, attempt = self._cycle, self._attempt
        if attempt.index < FEWEST_LOOPS_SHARE * len(self._to_go_m):
            return False
        theirs = following.log_likelihood(cycle, cycle.anchors.origin(following.skill.frame))
        likelier = theirs > than.log_likelihood(cycle, attempt.origin)
        self._likelier_s = self._likelier_s + cycle.dt_s if likelier else 0.0
        return self._likelier_s >= SETTLE_S
