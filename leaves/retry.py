"""Going back to an earlier skill (re-enactment: Wu et al., §5)."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace
from py_trees.common import Status

from ..model import Skill
from ..model.channels import FORCE, LEVER_M, POSITION
from ..model.skills.path import length
from ..runtime.alarms import Debounce
from ..runtime.answering import retry_start
from ..runtime.cycle import Cycle
from ..runtime.gate import Refusal
from ..runtime.preconditions import Entry
from ..runtime.standing import standing_at, tool_under
from ..runtime.trail import gap_m
from .leaf import RUNNING, AlarmLeaf
from .move import FREE_LAG_M, STALL_S

SPEED_M_S, RAMP_S = 0.12, 0.4
"""The tool's speed while retracing its path, and the time in which it ramps up to that."""
RESISTANCE_N = 20.0
"""The path back is blocked if the force exceeds its value at the start by more than this."""


class Retry(AlarmLeaf):
    """Retraces the tool's path to where an earlier skill began, and jumps to that skill.

    RUNNING while moving, then SUCCESS. FAILURE if the path is blocked, or the gate refuses.
    `targets` are in the teacher's order of preference, and a second try in a row takes the second.
    Those that the gate refuses are passed over. A load is kept: the tool then goes back only as far
    as the first skill that carries it.
    """

    def __init__(
        self,
        cycle: Cycle,
        skill: Skill,
        targets: Sequence[Skill] | Callable[[], Sequence[Skill]] = (),
    ) -> None:
        self._targets = targets or [skill]
        names = () if callable(self._targets) else (each.name for each in self._targets[:2])
        super().__init__(cycle, skill, f"Retry from {' or '.join(names)}".removesuffix(" from "))

    def initialise(self) -> None:
        state = self._state
        targets = self._targets() if callable(self._targets) else self._targets
        tried = state.budget.used(self.skill.id, (self.alarm and self.alarm.kind) or "", "retry")
        starts = [retry_start(self.cycle, self.skill, each) for each in targets]
        admitted = [each for each in starts if isinstance(each, Skill)]
        self._refusal = starts[0] if isinstance(starts[0], Refusal) and not admitted else None
        self._target = admitted[min(max(tried, 1), len(admitted)) - 1] if admitted else targets[0]
        self._retrace()
        self._pose, self._spent_s, self._stuck_s = state.observation.pose, 0.0, 0.0
        self._blocked_n = length(state.alarms.tare.wrench[:3]) + RESISTANCE_N
        self._resisted = Debounce()

    def _retrace(self) -> None:
        """Lays out the path back to the target, unless the workcell has something in its way."""
        path, router = self._state.trail.path_back(self._target.id), self.cycle.gate.router
        self._remaining = path[::-1]
        if self._refusal is None and router is not None and (name := router.blocker(path)):
            self._refusal = Refusal(f"{name} is in the way back to {self._target.name}")

    def update(self) -> Status:
        return self._go_back() if self._refusal is None else self._fail(self._refusal.reason)

    def _go_back(self) -> Status:
        state, tool = self._state, self._state.observation.pose
        blocked = f"the path back to {self._target.name} is blocked"
        if self._resisted.turns(length(state.alarms.tare.wrench[:3]) > self._blocked_n, state.dt_s):
            return self._fail(blocked, FORCE)
        self._pose = tool_under(state.sent.pose, state.bearing)
        self._spent_s += state.dt_s
        follows = gap_m(tool, self._pose) < FREE_LAG_M and not (
            state.stalled and state.observation.wrench is None
        )
        self._stuck_s = 0.0 if follows else self._stuck_s + state.dt_s
        if self._stuck_s > STALL_S:
            return self._fail(blocked, POSITION)
        if not self._stuck_s:
            limits = state.setup.limits
            top_m_s = min(
                SPEED_M_S * self.cycle.speed, limits.speed_m_s, limits.spin_rad_s * LEVER_M
            )
            self._advance(top_m_s * min(self._spent_s / RAMP_S, 1) * state.dt_s)
        self.cycle.command = standing_at(self._pose, state.bearing)
        return RUNNING if self._remaining else self._arrive()

    def _advance(self, distance_m: float) -> None:
        """Moves the target this far along the remaining path."""
        while self._remaining and (gap := gap_m(self._pose, self._remaining[-1])) <= distance_m:
            self._pose, distance_m = self._remaining.pop(), distance_m - gap
        if self._remaining:
            self._pose = self._pose.moved(
                [part * distance_m / gap for part in self._pose.step_to(self._remaining[-1])]
            )

    def _arrive(self) -> Status:
        verdict = self.cycle.gate.go_to(Entry(self._target, "retry"))
        return self._fail(verdict.reason) if isinstance(verdict, Refusal) else Status.SUCCESS

    def _fail(self, message: str, channels: tuple[str, ...] = ()) -> Status:
        """Restates the alarm and returns FAILURE. The anomaly keeps its kind and evidence."""
        state, self.feedback_message = self._state, message
        if (alarm := state.alarms.alarm) is not None:
            state.alarms.alarm = replace(alarm, t=state.t, message=message, channels=channels)
            state.events.add(state.alarms.alarm)
        return Status.FAILURE
