"""The leaves of a loop over objects or places."""

from py_trees.common import Status

from ..model import Skill
from ..model.measurements.events import ROUND, SKIPPED
from ..model.objects.roles import Loop
from ..runtime.casting import begin_lap, next_of
from ..runtime.cycle import Cycle
from .leaf import RUNNING, Leaf
from .retry import Retry

LEFT_OVER_S = 1.0
"""A replay begins another round or lap only if more than this is left of its recording."""


class Next(Leaf):
    """Chooses the object or place of a loop's next lap, and then is SUCCESS. `has_chosen` is false
    if nothing is left.

    After a lap it is RUNNING for one tick, so that no cycle belongs to two laps.
    """

    def __init__(self, cycle: Cycle, loop: Loop) -> None:
        super().__init__(cycle, "Next")
        self.loop, self.has_chosen = loop, False

    def update(self) -> Status:
        state, progress = self.cycle.state, self.cycle.state.progress
        first, *_, last = [*state.task.skills_in(self.loop)] * 2
        self.cycle.command = self.cycle.command or state.sent
        if progress.loop == self.loop and not progress.lap_is_over:
            state.report("decision", last, f"done with {progress.each or 'one'}", ROUND)
            state.laps, progress.lap_is_over = state.laps + 1, True
            return RUNNING
        if progress.loop == self.loop:
            progress.handled.add((self.loop, progress.each))
        each = next_of(state, self.loop) if state.driven else self._replayed(first, last)
        self.has_chosen = each is not None or self.cycle.gate.is_lost
        if not (self.has_chosen or progress.loop):
            state.report("decision", first, f"nothing of {self.loop.over} is there to be done")
        progress.loop, progress.each, progress.step = None, "", None
        if each is not None:
            begin_lap(state, self.loop, each)
        self.feedback_message = "nothing is left" if each is None else each
        return Status.SUCCESS

    def _replayed(self, first: Skill, last: Skill) -> str | None:
        """An empty name if the recording goes on with another lap. It shows each as taught."""
        state, hindsight = self.cycle.state, self.cycle.state.setup.hindsight
        if state.setup.replayed and state.setup.replayed.duration_s - state.t <= LEFT_OVER_S:
            return None
        if hindsight is None or state.progress.loop is None:
            return ""

        def misfit(skill: Skill) -> float:
            return hindsight.misfit(state.task, skill, state.anchors.origin(skill.frame), state.t)

        return "" if min([first, *state.task.following(last)], key=misfit) is first else None


class Skip(Retry):
    """Gives a failed lap up: retraces the tool's path to where the lap began, and is then SUCCESS.

    FAILURE if the gripper holds something, or the path is blocked.
    """

    def __init__(self, cycle: Cycle, first: Skill) -> None:
        super().__init__(cycle, first)
        self.name = "Skip"

    def initialise(self) -> None:
        super().initialise()
        self._refusal, self._target = None, self.skill
        self._retrace()

    def update(self) -> Status:
        stays = self._state.anchors.holding or self.cycle.gate.is_lost
        return Status.FAILURE if stays or not self._state.progress.each else super().update()

    def _arrive(self) -> Status:
        state, alarm = self._state, self.cycle.alarm
        why = f": {alarm.message}" if alarm else ""
        state.report("decision", self.skill, f"skipped {state.progress.each}{why}", SKIPPED)
        self.cycle.gate.give_up_lap(self.skill)
        return Status.SUCCESS
