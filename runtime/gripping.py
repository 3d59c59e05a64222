"""Commands the gripper as a motion passes the places of the demonstrated gripper actions."""

import numpy as np
from msgspec.structs import replace

from ..model import Observation, Skill
from ..model.objects.anchors import SMALLEST_ACTION, Anchors
from ..model.skills.gripper import GripperAction
from .attempt import Attempt

STILL_SHARE, ARRIVED_SHARE = 0.01, 0.1
"""Shares of the widest opening: fingers that move by less than the first are still, and have
arrived within the second of the commanded opening."""
SETTLE_S = 0.15
SLOW_START_S = 1.0
"""A gripper may take this long to begin moving."""
TIMEOUT_S = 5.0
ARRIVED_M, ARRIVING_S = 0.006, 1.0
"""A grasp waits until the tool is within `ARRIVED_M` of its place, for at most `ARRIVING_S`."""
RELEASE_M = 0.01
"""A load is released at most this far outside the places where the demonstrations released it."""


def lets_go(skill: Skill, action: GripperAction, opening: float | None) -> bool:
    """Whether the action frees a load that keeps the fingers `opening` apart."""
    squeezes = opening is not None and (
        action.opening < opening - SMALLEST_ACTION * min(skill.widest_opening, opening)
    )
    return not (action.grasp or squeezes)


class Fingers:
    """Tracks when the gripper's fingers last moved."""

    def __init__(self, skill: Skill, t: float) -> None:
        self._step, self.moved_at = STILL_SHARE * skill.widest_opening, t
        self._opening: float | None = None

    def are_still(self, observation: Observation) -> bool:
        """Takes an observation, and returns whether the fingers have been still for `SETTLE_S`.
        True if the robot reports no opening."""
        if (opening := observation.gripper) is None:
            return True
        if self._opening is None:
            self._opening = opening
        elif abs(opening - self._opening) > self._step:
            self._opening, self.moved_at = opening, observation.t
        return observation.t - self.moved_at >= SETTLE_S - 1e-6


class Gripping:
    """Commands the gripper actions of one attempt, each as a single step, which is all that most
    grippers accept."""

    def __init__(self, attempt: Attempt, anchors: Anchors, t: float) -> None:
        self._anchors = anchors
        self.action: GripperAction | None = None
        self.withheld_m = 0.0
        """While a release is withheld: how far the tool, or else the load, is from its place."""
        skill, progress_s = attempt.skill, attempt.progress_s + 1e-9
        self._attempt, self._first = (
            attempt,
            sum(a.start_s <= progress_s for a in skill.gripper[1:]),
        )
        self._ahead = list(skill.gripper[self._first :])
        self._commanded_at, self._fingers = t, Fingers(skill, t - SETTLE_S)
        self._settled = True
        self._due_at: float | None = None

    @property
    def done(self) -> bool:
        return self._settled and not self._ahead

    def must_wait(self, progress_s: float, observation: Observation, lag_m: float) -> bool:
        """Commands the action that is due, and returns whether the motion must wait for it. The
        tool is `lag_m` from where the motion has got to."""
        if not self._settled and self.action is not None:
            self._settled = self._has_settled(self.action, observation)
        while self._settled and self._ahead and self._ahead[0].start_s <= progress_s + 1e-9:
            due, first, holding = self._ahead[0], self.action is None, self._anchors.holding
            if holding and lets_go(self._attempt.skill, due, observation.gripper):
                self.withheld_m = self._outside_m(due) or self._attempt.misplaced_m
                if self.withheld_m:
                    return progress_s >= due.end_s
            elif holding and self._attempt.skill.subgoal.grasp is not False:
                due = replace(due, grasp=True)
            elif due.grasp and not first and self._is_arriving(observation.t, lag_m):
                return True
            self._command(due, observation.t)
            del self._ahead[0]
            self._attempt.actions_begun = len(self._attempt.skill.gripper) - len(self._ahead)
            if not first:
                self._fingers.moved_at = observation.t
            self._settled = first and self._has_settled(due, observation)
        return not self._settled and self.action is not None and progress_s >= self.action.end_s

    def _command(self, action: GripperAction, t: float) -> None:
        self.action, self._commanded_at, self.withheld_m, self._due_at = action, t, 0.0, None
        empty = self._attempt.skill.motion.shown and not (action.grasp or self._anchors.holding)
        self._anchors.known_empty = empty

    def _is_arriving(self, t: float, lag_m: float) -> bool:
        """Whether the tool has yet to get to the place of a grasp, and may still do so."""
        self._due_at = t if self._due_at is None else self._due_at
        return lag_m > ARRIVED_M and t - self._due_at < ARRIVING_S

    def _outside_m(self, action: GripperAction) -> float:
        """The tool's distance from where the action was demonstrated, or 0 if it is near enough."""
        path = self._attempt.skill.path
        rows = slice(path.index_at(action.start_s), path.index_at(action.end_s) + 1)
        away_m = np.linalg.norm(path.states[rows] - self._attempt.state, axis=1)
        return 0.0 if (away_m <= path.radii_m[rows] + RELEASE_M).any() else float(away_m.min())

    def _has_settled(self, action: GripperAction, observation: Observation) -> bool:
        waited_s, opening = observation.t - self._commanded_at, observation.gripper
        if waited_s < min(action.wait_s, TIMEOUT_S):
            return False
        if opening is None:
            return observation.grasp == action.grasp or waited_s > SLOW_START_S
        arrived = abs(opening - action.opening) < ARRIVED_SHARE * self._attempt.skill.widest_opening
        arrived = arrived or (action.grasp and bool(observation.grasp))
        still = self._fingers.are_still(observation)
        return (still and (arrived or waited_s > SLOW_START_S)) or waited_s > TIMEOUT_S
