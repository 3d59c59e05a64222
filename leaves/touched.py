"""The leaf that ends a guarded move."""

from py_trees.common import Status

from ..model import Command, Pose
from ..model.channels import FORCE
from ..motions.touch import TouchMotion
from .leaf import SkillLeaf

EARLY_S = 0.3
"""A contact this shortly before the search is the one that was looked for."""
LASTING_S, TIMEOUT_S = 0.02, 0.5


class Touched(SkillLeaf):
    """SUCCESS on meeting something during the search, RUNNING until then.

    FAILURE if the search ends without. A dry run feels nothing, and finds it where it usually is.
    """

    def initialise(self) -> None:
        super().initialise()
        self._felt_s = self._done_s = 0.0
        self._met: Pose | None = None

    def update(self) -> Status:
        state, attempt, motion = self._state, self.attempt, self.attempt.skill.motion
        assert isinstance(motion, TouchMotion)
        if self._met is not None:
            return self._easing_off(self._met)
        if attempt.over or attempt.progress_s < motion.from_s - EARLY_S:
            return Status.RUNNING
        seen, path = state.observation, attempt.skill.path
        force = seen.pose.rotated(state.alarms.tare.wrench[:3] - motion.wrenches[attempt.index, :3])
        ahead = attempt.origin.rotated(motion.direction)
        resisted = -sum(a * b for a, b in zip(force, ahead, strict=True)) > motion.force_n
        self._felt_s = self._felt_s + state.dt_s if resisted else 0.0
        dry = seen.wrench is None and attempt.progress_s >= motion.usual_s
        if dry or self._felt_s >= LASTING_S - 1e-6:
            self._met, attempt.over = seen.pose, True
            return self._easing_off(seen.pose)

        at_the_end = (
            attempt.motion_done if state.driven else attempt.progress_s >= path.duration_s - EARLY_S
        )
        self._done_s += state.dt_s * at_the_end
        if self._done_s <= TIMEOUT_S * state.alarms.timeout_factor:
            return Status.RUNNING
        searched_m = Pose(*path.states[path.index_at(motion.from_s), :3]).distance_to(
            Pose(*path.states[-1, :3])
        )
        return self.fail(f"it touched nothing in a search of {100 * searched_m:.0f} cm", FORCE)

    def _easing_off(self, met: Pose) -> Status:
        """The target has run on into what was met, and the next skill would press from there."""
        cycle = self.cycle
        if not self._state.driven or cycle.sent.pose.distance_to(met) < 1e-6:
            cycle.gate.finish(self.skill, contact=met)
            return Status.SUCCESS
        cycle.command = Command(met, cycle.sent.wrench)
        return Status.RUNNING
