"""The leaf that ends a guarded move."""

from py_trees.common import Status

from ..model import Command, Pose
from ..model.channels import FORCE
from ..motions.touch import TouchMotion
from ..runtime.standing import standing_at
from .leaf import SkillLeaf

EARLY_S = 0.3
"""A contact up to this long before the search begins counts as the one searched for."""
MIN_CONTACT_S, TIMEOUT_S = 0.02, 0.5
"""How long a contact must last, and how long it is waited for at the end of the search."""


class Touched(SkillLeaf):
    """SUCCESS once the tool makes contact during the search, RUNNING until then.

    FAILURE if the search ends without contact. A dry run measures no force, and finds the contact
    at its usual place.
    """

    def initialise(self) -> None:
        super().initialise()
        self._contact_s = self._done_s = 0.0
        self._contact: Pose | None = None
        self._target: Pose | None = None

    def update(self) -> Status:
        state, attempt, motion = self._state, self.attempt, self.attempt.skill.motion
        assert isinstance(motion, TouchMotion)
        if self._contact is not None:
            return self._back_off(self._contact)
        if attempt.over or state.stalled or attempt.progress_s < motion.from_s - EARLY_S:
            return Status.RUNNING
        seen, path = state.observation, attempt.skill.path
        force = seen.pose.rotated(state.alarms.tare.wrench[:3] - motion.wrenches[attempt.index, :3])
        ahead = attempt.origin.rotated(motion.direction)
        resisted = -sum(a * b for a, b in zip(force, ahead, strict=True)) > motion.force_n
        self._contact_s = self._contact_s + state.dt_s if resisted else 0.0
        dry = seen.wrench is None and attempt.progress_s >= motion.usual_s
        if dry or self._contact_s >= MIN_CONTACT_S - 1e-6:
            self._contact, attempt.over = seen.pose, True
            return self._back_off(seen.pose)

        self._done_s += state.dt_s * self._has_searched()
        if self._done_s <= TIMEOUT_S * state.alarms.timeout_factor:
            return Status.RUNNING
        searched_m = Pose(*path.states[path.index_at(motion.from_s), :3]).distance_to(
            Pose(*path.states[-1, :3])
        )
        return self.fail(f"it touched nothing in a search of {100 * searched_m:.0f} cm", FORCE)

    def _has_searched(self) -> bool:
        return self.attempt.motion_done

    def _back_off(self, contact: Pose) -> Status:
        """Brings the target back to the contact, and then finishes the skill.

        The target has run on into the surface, and the next skill would press from there.
        """
        cycle = self.cycle
        self._target = self._target or standing_at(contact, self._state.bearing).pose
        if cycle.sent.pose.distance_to(self._target) < 1e-6:
            cycle.gate.finish(self.skill, contact=contact)
            return Status.SUCCESS
        cycle.command = Command(self._target, cycle.sent.wrench)
        return Status.RUNNING
