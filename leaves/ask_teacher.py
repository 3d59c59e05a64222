"""The leaf that hands an alarm to the teacher when no recovery or retry applies."""

from py_trees.common import Status

from ..model import Skill
from ..runtime.cycle import Cycle
from ..runtime.standing import standing_at
from .leaf import AlarmLeaf


class AskTeacher(AlarmLeaf):
    """RUNNING until the teacher's answer makes the tree jump. FAILURE if there is no teacher."""

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "ask the teacher")

    def update(self) -> Status:
        state, alarm = self._state, self.alarm
        if alarm is None or not state.attended:
            return Status.FAILURE
        self.feedback_message = alarm.message
        self.cycle.command = standing_at(state.observation.pose, state.bearing)
        return Status.RUNNING
