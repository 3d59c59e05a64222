"""Working the gripper as a motion passes the places where it was worked."""

from ..model import Observation, Skill
from ..model.gripper import GripperAction

STILL_SHARE, ARRIVED_SHARE = 0.01, 0.1
"""Of the widest opening."""
SETTLE_S = 0.15
SLOW_START_S = 1.0
"""A gripper may take this long to begin moving."""
PATIENCE_S = 5.0


class Fingers:
    """When they last moved."""

    def __init__(self, skill: Skill, t: float) -> None:
        self._step, self.moved_at = STILL_SHARE * skill.widest_opening, t
        self._opening: float | None = None

    def are_still(self, observation: Observation) -> bool:
        if (opening := observation.gripper) is None:
            return True
        if self._opening is None:
            self._opening = opening
        elif abs(opening - self._opening) > self._step:
            self._opening, self.moved_at = opening, observation.t
        return observation.t - self.moved_at >= SETTLE_S - 1e-6


class Gripping:
    """Each action is commanded as one step, which is all that most grippers accept."""

    def __init__(self, skill: Skill, progress_s: float, t: float) -> None:
        self._widest = skill.widest_opening
        begun = [action for action in skill.gripper if action.start_s <= progress_s]
        self._ahead = list(skill.gripper[len(begun) :])
        self.action: GripperAction | None = begun[-1] if begun else None
        self._commanded_at, self._fingers = t, Fingers(skill, t - SETTLE_S)
        self._settled = False

    @property
    def done(self) -> bool:
        return self.action is None or (self._settled and not self._ahead)

    def holds_up(self, progress_s: float, observation: Observation) -> bool:
        """Moves on to the action that is due, and says whether the motion must wait for it."""
        if self.action is None:
            return False
        self._settled = self._settled or self._has_settled(self.action, observation)
        if self._settled and self._ahead and self._ahead[0].start_s <= progress_s:
            self.action, self._settled = self._ahead.pop(0), False
            self._commanded_at = self._fingers.moved_at = observation.t
        return not self._settled and progress_s >= self.action.end_s

    def _has_settled(self, action: GripperAction, observation: Observation) -> bool:
        waited_s, opening = observation.t - self._commanded_at, observation.gripper
        if opening is None:
            return observation.grasp == action.grasp or waited_s > SLOW_START_S
        arrived = abs(opening - action.opening) < ARRIVED_SHARE * self._widest
        arrived = arrived or (action.grasp and bool(observation.grasp))
        still = self._fingers.are_still(observation)
        return (still and (arrived or waited_s > SLOW_START_S)) or waited_s > PATIENCE_S
