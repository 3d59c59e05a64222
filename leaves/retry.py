"""Going back to an earlier skill (re-enactment: Wu et al., §5)."""

from collections.abc import Sequence

from msgspec.structs import replace
from py_trees.common import Status

from ..model import Command, Skill
from ..model.channels import FORCE, POSITION
from ..model.path import length
from .cycle import Cycle, Jump
from .move import FREE_LAG_M, STALL_S
from .recovering import AlarmLeaf
from .trail import gap_m
from .vigil import Lasting

SPEED_M_S, SPEEDING_UP_S = 0.12, 0.4
RESISTANCE_N = 20.0
"""More force than this, beyond what there was at the start, means that the way is blocked."""
BACK_M, REPLAY_PATIENCE_S = 0.015, 20.0


class Retry(AlarmLeaf):
    """Retraces the tool's own way to where an earlier skill began, and jumps to that skill.

    RUNNING on the way, then SUCCESS. FAILURE if the way is blocked. `targets` are in the order of
    the teacher's preference, and a second try in a row takes the second.
    """

    def __init__(self, cycle: Cycle, skill: Skill, targets: Sequence[Skill] = ()) -> None:
        self._targets = targets or [skill]
        super().__init__(
            cycle, skill, f"Retry from {' or '.join(t.name for t in self._targets[:2])}"
        )

    def initialise(self) -> None:
        cycle = self.cycle
        tried = cycle.tries.used(self.skill.id, (cycle.alarm and cycle.alarm.kind) or "", "retry")
        self._target = self._targets[min(max(tried - 1, 0), len(self._targets) - 1)]
        self._ahead = cycle.trail.way_back(self._target.id)[::-1]
        self._pose, self._began, self._moved_at = cycle.sent.pose, cycle.t, cycle.t
        self._limit_n = length(cycle.vigil.tare.wrench[:3]) + RESISTANCE_N
        self._resisted = Lasting()

    def update(self) -> Status:
        cycle, tool = self.cycle, self.cycle.observation.pose
        if not cycle.driven:
            if cycle.t - self._began > REPLAY_PATIENCE_S:
                return Status.FAILURE
            return (
                self._arrive()
                if not self._ahead or gap_m(tool, self._ahead[0]) < BACK_M
                else Status.RUNNING
            )
        if self._resisted.turns(length(cycle.vigil.tare.wrench[:3]) > self._limit_n, cycle.dt_s):
            return self._blocked(FORCE)
        if gap_m(tool, self._pose) < FREE_LAG_M:
            self._moved_at = cycle.t
            self._advance(SPEED_M_S * min((cycle.t - self._began) / SPEEDING_UP_S, 1) * cycle.dt_s)
        elif cycle.t - self._moved_at > STALL_S:
            return self._blocked(POSITION)
        cycle.command = Command(self._pose)
        return Status.RUNNING if self._ahead else self._arrive()

    def _advance(self, way_m: float) -> None:
        while self._ahead and (gap := gap_m(self._pose, self._ahead[-1])) <= way_m:
            self._pose, way_m = self._ahead.pop(), way_m - gap
        if self._ahead:
            self._pose = self._pose.moved(
                [part * way_m / gap for part in self._pose.step_to(self._ahead[-1])]
            )

    def _arrive(self) -> Status:
        self.cycle.jump = Jump(self._target.id)
        return Status.SUCCESS

    def _blocked(self, channels: tuple[str, ...]) -> Status:
        self.feedback_message = f"the way back to {self._target.name} is blocked"
        if (cycle := self.cycle).alarm is not None:
            # It is still the same anomaly that needs a way out, so its evidence stands.
            cycle.alarm = replace(
                cycle.alarm, t=cycle.t, message=self.feedback_message, channels=channels
            )
            cycle.events.append(cycle.alarm)
        return Status.FAILURE
