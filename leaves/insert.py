"""The leaf that feels a part into its seat."""

from py_trees.common import Status

from ..cython_ext import seating
from ..model import Command, Pose
from ..model.channels import FORCE, POSITION
from ..motions.insert import InsertMotion
from ..motions.seating import INSERTING_M_S
from ..runtime.effects import Finding
from .leaf import RUNNING
from .reached import Reached

LATE_M = 0.0003
"""An arm that yields only after a delay goes no further than this meanwhile."""
PHASES = {
    seating.SEARCHING: "searching",
    seating.WIGGLING: "wiggling",
    seating.BACKING_OFF: "backing off",
}


class Insert(Reached):
    """RUNNING while the part goes in, searches for its opening, or is freed from a jam.

    SUCCESS once it is against a hard stop at its seat. FAILURE if the gate firmly refuses the
    skill, the search finds no opening, the part stays jammed, or nothing stops it.
    """

    def initialise(self) -> None:
        super().initialise()
        self._refusal, self._seater = self.cycle.gate.refusal, None
        if self._refusal is not None and self._refusal.firm:
            return
        state, motion = self._state, self.attempt.skill.motion
        assert isinstance(motion, InsertMotion)
        tool, setup, self._seat = state.observation.pose, state.setup, motion.seat
        speed_m_s = min(INSERTING_M_S, LATE_M / (setup.yields_after_s + 1e-9))
        weight = tool.rotated(state.bearing.weight)
        self._seater = seating.Seater(
            motion.seat, state.sent.pose, tool, weight, speed_m_s, not setup.dry
        )

    def update(self) -> Status:
        state, seater = self._state, self._seater
        if seater is None:
            return self.fail(self._refusal.reason if self._refusal else "", ())
        if self.attempt.over:
            return RUNNING
        seen, dt_s = state.observation, 0.0 if state.stalled else state.dt_s
        wrench = None if seen.wrench is None else state.alarms.tare.wrench
        self.cycle.command = Command(
            Pose._make(seater.step(seen.pose, wrench, dt_s, self.cycle.speed))
        )
        self.feedback_message = PHASES.get(seater.phase, "")
        if seater.phase < seating.SEATED:
            return RUNNING
        state.servo.reset()
        if seater.phase != seating.SEATED:
            return self.fail(*self._why_not_seated(seater))
        self.cycle.gate.finish(self.skill)
        return Status.SUCCESS

    def _why_not_seated(self, seater: seating.Seater) -> Finding:
        short_mm = 1000 * seater.short_m
        if seater.phase == seating.NO_HOLE:
            within = f"within {1000 * self._seat.radius_m:.0f} mm"
            return f"it found no opening {within}, and lies {short_mm:.0f} mm short", POSITION
        if seater.phase == seating.JAMMED:
            under = f"under {self._seat.pushing_n:.0f} N"
            return f"it is jammed {short_mm:.0f} mm short of its seat, {under}", FORCE
        return f"nothing stopped it, {-short_mm:.0f} mm past its seat", POSITION
