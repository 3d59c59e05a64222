"""The leaf that ends a skill."""

import math
from collections.abc import Sequence

import numpy as np
from py_trees.common import Status

from ..model import Skill
from ..model.channels import FORCE, GRASP, GRIPPER, POSITION
from ..model.objects.handling import Vector
from ..runtime.cycle import Cycle
from ..runtime.departure import CLOSE_BY, PRECISE_M, SETTLE_S, TIMEOUT_S, Approach
from ..runtime.effects import Finding, has_had_its_effect, unmet_effect, worst_surprise
from .leaf import RUNNING, SkillLeaf

GRIPPER_TIMEOUT_S = 0.6
"""Shorter than the tool's timeout, because the motion has already waited for the gripper."""
CLOSER = 0.02
"""An object gets closer to its place if it gains this share of its tolerance."""
FELT_SHARE = 0.3
"""A contact is missing if less than this share of its least demonstrated force was felt."""


class Reached(SkillLeaf):
    """SUCCESS once the motion is over, tool and gripper are in the subgoal, and the objects are as
    demonstrated. RUNNING until then, and FAILURE after a timeout from the motion's end.

    `following` are the skills that may come next.
    """

    def __init__(self, cycle: Cycle, skill: Skill, following: Sequence[Skill] = ()) -> None:
        super().__init__(cycle, skill)
        self._following = following
        self._missed: set[str] = set()
        """The channels that the skill has failed on as it ended. A teacher may excuse those."""

    def initialise(self) -> None:
        super().initialise()
        self._approach = Approach(self.attempt)
        self._done_at: float | None = None
        self._least_surprise, self._better_at = math.inf, 0.0
        self._contact, self._felt_n = self.attempt.skill.envelope.contact_n, 0.0

    def update(self) -> Status:
        if self._contact is not None:
            self._feel(self._contact)
        if self.attempt.over or not self.attempt.motion_done:
            return RUNNING
        if (status := self._arrival()) is Status.SUCCESS:
            if (missing := self._missing_contact()) and not self._state.alarms.lenient:
                return self.fail(*missing)
            if missing:
                self._state.anomaly(self.skill, *missing)
            self._missed.clear()
            self.cycle.gate.finish(self.skill)
        return status

    def _arrival(self) -> Status:
        """The status once the motion is over."""
        state, approach, aim = self._state, self._approach, self.cycle.gate.aim
        self._done_at = state.t if self._done_at is None else self._done_at
        if state.stalled and state.observation.wrench is not None:
            self._done_at = state.t
            return RUNNING
        waited_s = state.t - self._done_at
        approach.update(state.t)
        by_gripper = self._unmet_by_gripper()
        findings = filter(None, (self._unmet_effect(), self._unmet_by_tool(), by_gripper))
        excused = self._missed - {GRASP} if state.alarms.excused else set()
        if unmet := next((each for each in findings if excused.isdisjoint(each[1])), None):
            timeout_s = GRIPPER_TIMEOUT_S if unmet is by_gripper else TIMEOUT_S
            if waited_s <= timeout_s * state.alarms.timeout_factor:
                return RUNNING
            self._missed.update(unmet[1])
            return self.fail(*unmet)
        closing_in = (state.servo.working or (aim and aim.moving)) and waited_s < TIMEOUT_S
        settled = approach.distance_m < PRECISE_M or state.t - approach.closer_at > SETTLE_S
        passing = not self.attempt.skill.subgoal.at_rest
        done = passing or (settled and not closing_in) or self._objects_get_no_closer()
        return Status.SUCCESS if done else RUNNING

    def _objects_get_no_closer(self) -> bool:
        """Whether the skill has objects to place, and they have stopped nearing their places."""
        state, aim = self._state, self.cycle.gate.aim
        surprise = None if aim is None else worst_surprise(state, self.attempt.skill, aim.anchor)
        if surprise is not None and surprise < self._least_surprise - CLOSER:
            self._least_surprise, self._better_at = surprise, state.t
        return surprise is not None and state.t - self._better_at > SETTLE_S

    def _unmet_by_tool(self) -> Finding | None:
        """Why the tool is outside the subgoal, if it is.

        Its position is ignored once the objects show that the skill has had its effect.
        """
        here, skill, aim = self.attempt.state, self.attempt.skill, self.cycle.gate.aim
        if aim is not None and has_had_its_effect(self._state, skill, aim.anchor):
            here = np.concatenate([skill.subgoal.state[:3], here[3:]])
        if skill.subgoal.distance(here) <= (1.0 if skill.subgoal.at_rest else CLOSE_BY):
            return None
        away_cm = 100 * self._approach.distance_m
        return f"the tool stopped {away_cm:.1f} cm from the subgoal", POSITION

    def _feel(self, contact: Vector) -> None:
        """Notes the most force so far along the `contact` that the skill demands."""
        along = float(self._state.alarms.tare.wrench[:3] @ contact) / math.hypot(*contact)
        self._felt_n = max(self._felt_n, along)

    def _missing_contact(self) -> Finding | None:
        """What was felt, if a whole pass has lacked the contact that every recording had."""
        attempt, contact = self.attempt, self._contact
        if contact is None or attempt.first_index or self.cycle.observation.wrench is None:
            return None
        if self._felt_n > FELT_SHARE * (least_n := math.hypot(*contact)):
            return None
        words = f"it felt {self._felt_n:.0f} N where every good run felt {least_n:.0f}"
        return words, (FORCE[int(np.abs(contact).argmax())],)

    def _unmet_effect(self) -> Finding | None:
        state, aim = self._state, self.cycle.gate.aim
        if state.setup.dry or aim is None:
            return None
        return unmet_effect(state, self.attempt.skill, aim.anchor)

    def _unmet_by_gripper(self) -> Finding | None:
        subgoal, seen = self.attempt.skill.subgoal, self.cycle.observation
        if (
            subgoal.grasp is not None
            and seen.grasp is not None
            and bool(seen.grasp) != subgoal.grasp
        ):
            return f"the gripper {'holds nothing' if subgoal.grasp else 'has not let go'}", (GRASP,)
        if self.skill.object_effects and not self.skill.works_gripper:
            return None  # Contact moves the fingers too, and the objects are better evidence.
        if subgoal.opening is not None and seen.gripper is not None:
            least, most = subgoal.opening
            if not least <= seen.gripper <= most:
                words = f"gripper is {seen.gripper:.3g}, expected {least:.3g} to {most:.3g}"
                return words, (GRIPPER,)
        return None
