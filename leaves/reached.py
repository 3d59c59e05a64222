"""The leaf that ends a skill."""

from collections.abc import Sequence

from py_trees.common import Status

from ..model import Skill
from ..model.channels import GRASP, GRIPPER, POSITION
from ..runtime.cycle import Cycle
from ..runtime.departure import CLOSE_BY, PATIENCE_S, PRECISE_M, SETTLE_S, Approach, Departure
from ..runtime.gripping import Fingers
from .leaf import RUNNING, SkillLeaf

GRIPPER_PATIENCE_S = 0.6
"""The motion has waited for the gripper already."""


class Reached(SkillLeaf):
    """SUCCESS once the motion is over and tool and gripper are in the subgoal, RUNNING until then.

    FAILURE if they are still outside it some time after the motion. A replay has no motion to
    wait for: there it succeeds where the recording leaves this skill for one `following` it.
    """

    def __init__(self, cycle: Cycle, skill: Skill, following: Sequence[Skill] = ()) -> None:
        super().__init__(cycle, skill)
        self._following = following

    def initialise(self) -> None:
        super().initialise()
        self._approach = Approach(self.attempt)
        self._done_at: float | None = None
        if not self._state.driven:
            self._leaving = Departure(self._state, self.attempt, self._following)
            self._fingers = Fingers(self.skill, self.cycle.observation.t)
            self._gripper_was_right = False

    def update(self) -> Status:
        if self.attempt.over or (self._state.driven and not self.attempt.motion_done):
            return RUNNING
        status = self._arrival() if self._state.driven else self._departure()
        if status is Status.SUCCESS:
            self.cycle.gate.finish(self.skill)
        return status

    def _arrival(self) -> Status:
        subgoal, approach, t = self.attempt.skill.subgoal, self._approach, self.cycle.t
        self._done_at = t if self._done_at is None else self._done_at
        approach.update(t)
        unmet, patience_s = self._unmet_by_gripper(), GRIPPER_PATIENCE_S
        if subgoal.distance(self.attempt.state) > (1.0 if subgoal.at_rest else CLOSE_BY):
            unmet = (
                f"the tool stopped {100 * approach.distance_m:.1f} cm from the subgoal",
                POSITION,
            )
            patience_s = PATIENCE_S
        if unmet is not None:
            return (
                self.fail(*unmet)
                if t - self._done_at > patience_s * self._state.alarms.patience
                else Status.RUNNING
            )
        settled = approach.distance_m < PRECISE_M or t - approach.closer_at > SETTLE_S
        return Status.SUCCESS if settled or not subgoal.at_rest else Status.RUNNING

    def _departure(self) -> Status:
        over, met = self._leaving.is_over(), self._unmet_by_gripper() is None
        if len(self._following) > 1 and self.attempt.skill.works_gripper:
            # What they end up holding may decide the way.
            over &= self._fingers.are_still(self.cycle.observation)
        # A gripper that was right at the subgoal, and then moves, has begun the next skill.
        moved_on = self._gripper_was_right and not met
        self._gripper_was_right = met and self._leaving.came_close
        return Status.SUCCESS if (over and met) or moved_on else Status.RUNNING

    def _unmet_by_gripper(self) -> tuple[str, tuple[str, ...]] | None:
        subgoal, seen = self.attempt.skill.subgoal, self.cycle.observation
        if (
            subgoal.grasp is not None
            and seen.grasp is not None
            and bool(seen.grasp) != subgoal.grasp
        ):
            return f"the gripper {'holds nothing' if subgoal.grasp else 'has not let go'}", (GRASP,)
        if subgoal.opening is not None and seen.gripper is not None:
            least, most = subgoal.opening
            if not least <= seen.gripper <= most:
                return f"gripper is {seen.gripper:.3g}, expected {least:.3g} to {most:.3g}", (
                    GRIPPER,
                )
        return None
