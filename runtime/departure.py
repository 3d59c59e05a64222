"""Decides when a replayed recording leaves a skill. Unlike a run, it does not wait to arrive."""

import math
from collections.abc import Sequence

import numpy as np

from ..model import Pose, Skill
from ..model.skills.path import PATH_STEP_S, arc_lengths, length
from .attempt import Attempt
from .matching import SkillMatch
from .state import RunState

CLOSE_BY = 3.0
"""Passing within this many times the subgoal region counts as reaching it, on the home stretch."""
HOME_STRETCH_M, HOME_STRETCH_SHARE = 0.04, 0.2
"""The home stretch is the path's last part: this length or this share, whichever is more. Earlier
parts may pass close to the subgoal too."""
PRECISE_M = 0.002
RECEDING_M = 0.005
"""The tool is leaving the subgoal once it is this much further off than at its closest, and than
the rest of the path is."""
SETTLE_S = 0.15
TIMEOUT_S = 2.0
AT_REST_M_S = 0.005
UNDER_WAY_SHARE = 0.3
"""The share of the path's states that must be passed before the next skill can take over."""


class Approach:
    """How close the tool has come to the subgoal, and when it last came markedly closer."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self.distance_m = self.closest_m = self.closer_at = math.inf

    def update(self, t: float) -> None:
        self.distance_m = length(self._attempt.state - self._attempt.skill.subgoal.state)
        if self.distance_m < self.closest_m - PRECISE_M / 2:
            self.closest_m, self.closer_at = self.distance_m, t


class Departure:
    """Finds the moment at which a replayed recording leaves a skill.

    That is where hindsight shows it going on as the demonstrations did. Where hindsight shows
    nothing, as in a stream or after the last skill, it leaves where it comes closest to the
    subgoal, or once a following skill explains it better.
    """

    def __init__(self, run: RunState, attempt: Attempt, following: Sequence[Skill]) -> None:
        self._run, self._attempt, self._approach = run, attempt, Approach(attempt)
        skill, path = attempt.skill, attempt.skill.path
        distances_m = np.linalg.norm(path.states - skill.subgoal.state, axis=1)
        self._remaining_m = np.maximum.accumulate(distances_m[::-1])[::-1]
        self._linger_s = max(SETTLE_S, np.sum(self._remaining_m < PRECISE_M) * PATH_STEP_S)
        left_m = arc_lengths(path.states[::-1])[1:]
        last_m = max(HOME_STRETCH_M, HOME_STRETCH_SHARE * left_m[-1])
        self._home_stretch = len(left_m) - np.searchsorted(left_m, last_m)
        self._own = SkillMatch(skill)
        self._following = [SkillMatch(skill) for skill in following]
        self._likelier_s = self._inside_s = 0.0
        self._left_s = run.setup.replayed.duration_s - run.t if run.setup.replayed else 0.0
        """How much of the recording was left as the skill began."""
        hindsight = run.setup.hindsight if following and not attempt.first_index else None
        end_s = hindsight.end_s(run.task, skill, attempt.origin, run.t) if hindsight else None
        self._breaks_off = end_s == math.inf
        self._end_s = None if self._breaks_off else end_s

    @property
    def came_close(self) -> bool:
        """Whether the tool has come close to the subgoal or, with hindsight, the skill's end is
        near."""
        if self._end_s is not None:
            return self._run.t > self._end_s - TIMEOUT_S / 2
        return self._approach.closest_m < math.inf

    def is_over(self) -> bool:
        """Whether the recording has left the skill. Call it once per cycle, as it keeps timers."""
        attempt, approach, run = self._attempt, self._approach, self._run
        if self._end_s is not None:
            return run.t >= self._end_s - 1e-6
        regions = attempt.skill.subgoal.distance(attempt.state)
        loops = attempt.skill.path.loops
        under_way = attempt.index >= UNDER_WAY_SHARE * len(self._remaining_m)
        if self._next_has_begun(under_way and regions <= CLOSE_BY * (1 + loops)):
            return True
        open_ended = loops or not self._following
        replayed = run.setup.replayed
        ended = replayed is not None and run.t > replayed.duration_s and not self._following
        # Where a path returns on itself, only the time that it took shows that it was followed.
        ended = ended and not (loops and self._left_s < attempt.skill.path.duration_s / 2)
        there = ((under_way or ended) and regions <= CLOSE_BY) or self._is_whole_turns_off()
        if self._has_come_to_rest(open_ended and there):
            return True
        if not self.came_close and (regions > CLOSE_BY or attempt.index < self._home_stretch):
            return False
        approach.update(run.t)
        alarmed = run.alarms.anomalous.holds
        if self._following and run.alarms.score > 1 and (self._breaks_off or not alarmed):
            # Either the next skill has begun, or a fault has, which belongs to this one.
            return not self._breaks_off and self._next_accepts()
        if loops:
            return not run.alarms.familiar
        remaining_m = self._remaining_m[attempt.index]
        receding = approach.distance_m > max(approach.closest_m, remaining_m) + RECEDING_M
        linger_s = self._linger_s if remaining_m < RECEDING_M else TIMEOUT_S
        return bool(receding or (run.t - approach.closer_at >= linger_s and self._next_accepts()))

    def _is_whole_turns_off(self) -> bool:
        """Whether the tool is at the subgoal but for whole turns, in a skill whose demonstrations
        differ by much of a turn."""
        attempt, skill = self._attempt, self._attempt.skill
        if not 0 < skill.lever_m * math.pi / 2 < skill.path.radii_m.max():
            return False
        state = attempt.chart.state(self._run.observation.pose, skill.subgoal.state)
        return skill.subgoal.distance(state) <= CLOSE_BY and length(state - attempt.state) > 0.01

    def _next_accepts(self) -> bool:
        return not self._following or bool(self._accepting())

    def _accepting(self) -> list[tuple[SkillMatch, Pose]]:
        placed = [(each, self._run.anchors.origin(each.skill.frame)) for each in self._following]
        return [(each, origin) for each, origin in placed if each.accepts(self._run, origin)]

    def _next_has_begun(self, possible: bool) -> bool:
        run, likelier = self._run, False
        if possible and (accepting := self._accepting()):
            own = self._own.log_likelihood(run, self._attempt.origin)
            likelier = any(each.log_likelihood(run, origin) > own for each, origin in accepting)
        self._likelier_s = self._likelier_s + run.dt_s if likelier else 0.0
        return self._likelier_s >= SETTLE_S

    def _has_come_to_rest(self, inside: bool) -> bool:
        """Whether the tool has rested at the subgoal for `TIMEOUT_S`, by whichever path it came."""
        still = inside and math.hypot(*self._run.observation.twist[:3]) < AT_REST_M_S
        self._inside_s = self._inside_s + self._run.dt_s if still else 0.0
        return self._inside_s >= TIMEOUT_S
