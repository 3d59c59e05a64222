"""The leaves as they act in a replay, where the recording moves the tool and nothing can stop it.

Whoever makes a leaf for a replay gets its stand-in. That bears the same name, so that the tree
looks the same.
"""

import numpy as np
from py_trees.common import Status

from ..model import Pose, Skill
from ..model.measurements.events import UNKNOWN, Event
from ..model.tasks.graph import END
from ..runtime.departure import Departure
from ..runtime.gripping import Fingers
from ..runtime.matching import SkillMatch
from ..runtime.trail import gap_m
from . import ask_teacher, decide, insert, move, plan, reached, ready, retry, switch, touched, watch
from .leaf import RUNNING, STAND_INS

ARRIVED_M, TIMEOUT_S = 0.015, 20.0
"""A tool that is retried must come this near to the earlier skill's start, within this time."""


class Move(move.Move):
    """RUNNING, and commands nothing. FAILURE if the gate firmly refuses the skill."""

    def _drive(self) -> Status:
        return RUNNING


class Reached(reached.Reached):
    """SUCCESS where the recording leaves this skill for one that follows, RUNNING until then.

    Objects that are not as demonstrated raise an alarm there, which does not stop the replay.
    """

    def initialise(self) -> None:
        super().initialise()
        self._leaving = Departure(self._state, self.attempt, self._following)
        self._fingers = Fingers(self.skill, self.cycle.observation.t)
        self._gripper_was_right = False

    def update(self) -> Status:
        if self.attempt.over:
            return RUNNING
        if self._contact is not None:
            self._feel(self._contact)
        over, met = self._leaving.is_over(), self._unmet_by_gripper() is None
        if len(self._following) > 1 and self.attempt.skill.works_gripper:
            # What the fingers end up holding may decide the branch.
            over &= self._fingers.are_still(self.cycle.observation)
        # A gripper that was right at the subgoal, and then moves, has begun the next skill.
        moved_on = self._gripper_was_right and not met
        self._gripper_was_right = met and self._leaving.came_close
        if not ((over and met) or moved_on):
            return RUNNING
        if self.attempt.skill.subgoal.at_rest and (effect := self._unmet_effect()):
            self._state.anomaly(self.skill, *effect)
        if not self._state.alarms.alarm and (missing := self._missing_contact()):
            self._state.anomaly(self.skill, *missing)
        self.cycle.gate.finish(self.skill)
        return Status.SUCCESS


class Insert(Reached, insert.Insert):
    """Ends where the recording has brought the part to its seat, as `Reached` does."""


class Touched(touched.Touched):
    """SUCCESS at the first contact. FAILURE if the recorded tool ends its search without one."""

    def _has_searched(self) -> bool:
        return self.attempt.progress_s >= self.attempt.skill.path.duration_s - touched.EARLY_S

    def _back_off(self, contact: Pose) -> Status:
        self.cycle.gate.finish(self.skill, contact=contact)
        return Status.SUCCESS


class Watch(watch.Watch):
    """Reports every alarm. Only one of a known kind is a FAILURE, as its recovery may follow."""

    alarms_stop = False

    def _stops_for(self, alarm: Event) -> bool:
        return alarm.kind != UNKNOWN


class Ready(ready.Ready):
    """FAILURE only if the gate refuses firmly."""

    alarms_stop = False


class Decide(decide.Decide):
    """Takes the nearest branch or, if no measurement decides, the one that the recording shows."""

    alarms_stop = False

    def _blind_choice(self, counted: int) -> int:
        state, task = self._state, self._state.task

        def likelihood(skill: Skill) -> float:
            return SkillMatch(skill).log_likelihood(state, state.anchors.origin(skill.frame))

        skills = [task.skill(each) for each in task.graph.targets[self.fork.source] if each != END]
        if (hindsight := state.setup.hindsight) is not None:
            misfits = {
                skill.id: hindsight.misfit(task, skill, state.anchors.origin(skill.frame), state.t)
                for skill in skills
            }
            if min(misfits.values()) < np.inf:
                return min(misfits, key=misfits.__getitem__)
        return counted if counted == END else max(skills, key=likelihood).id


class Plan(plan.Plan):
    """Plans as in a run, wherever the recording begins."""

    def _left_at(self) -> None:
        return None


class Retry(retry.Retry):
    """SUCCESS once the recorded tool is back where the earlier skill began. FAILURE if it does not
    go there, or the gate refuses."""

    def _go_back(self) -> Status:
        self._spent_s += self._state.dt_s
        if self._spent_s > TIMEOUT_S:
            return Status.FAILURE
        tool = self._state.observation.pose
        there = not self._remaining or gap_m(tool, self._remaining[0]) < ARRIVED_M
        return self._arrive() if there else RUNNING


class Switch(switch.Switch):
    """Jumps to any other branch that fits, since the recorded tool may have left this one."""

    def _still_fits(self) -> bool:
        return False


class AskTeacher(ask_teacher.AskTeacher):
    """Has nobody to ask, and resumes the skill."""

    def update(self) -> Status:
        if self.alarm is None:
            return Status.FAILURE
        self.feedback_message = self.alarm.message
        self.cycle.gate.resume()
        return RUNNING


STAND_INS.update(
    (each.__bases__[-1], each)
    for each in (
        Move,
        Reached,
        Insert,
        Touched,
        Watch,
        Ready,
        Decide,
        Plan,
        Retry,
        Switch,
        AskTeacher,
    )
)
