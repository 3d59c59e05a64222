"""The leaf that notices when something goes wrong."""

from py_trees.common import Status

from ..model import Skill
from ..model.channels import POSITION
from ..model.events import UNFAMILIAR, UNKNOWN, Event, What
from .cycle import Cycle
from .introspection import HmmJudge
from .leaf import RUNNING, SkillLeaf
from .monitors import GmrJudge
from .vigil import EVIDENCE_STEP_S, WINDOW_S


class Watch(SkillLeaf):
    """RUNNING while all is as taught. FAILURE if a person flags a fault, or once the signals have
    been anomalous or the pose unfamiliar for a whole window.

    Under supervision it only reports. So it does in a replay, unless the anomaly is of a known
    kind, whose recovery the recording may go on to show.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        super().__init__(cycle, skill, "Watch" if skill.hmm is None else "Watch (hmm)")

    def initialise(self) -> None:
        super().initialise()
        skill, tare = self.attempt.skill, self.cycle.vigil.tare
        self.judge = (
            GmrJudge(skill.monitor, self.attempt, tare)
            if skill.hmm is None
            else HmmJudge(skill.hmm, self.attempt, tare)
        )
        self.cycle.vigil.unfamiliar.holds = False

    def update(self) -> Status:
        cycle, vigil = self.cycle, self.cycle.vigil
        vigil.score = self.judge.judge(cycle.observation, cycle.dt_s, vigil.sensitivity)
        vigil.familiar = self.judge.familiar
        if cycle.t - vigil.evidence_at >= EVIDENCE_STEP_S - 1e-6:
            vigil.evidence_at = cycle.t
            vigil.reading = self.judge.reading()
            vigil.evidence.append(self.judge.evidence(cycle.observation))

        if vigil.flagged:
            vigil.flagged = False
            words, channels = self.judge.explain()
            return self.fail(f"flagged by the teacher ({words})", channels, flagged=True)
        if vigil.familiar and vigil.score <= 1 and vigil.unfamiliar.idle and vigil.anomalous.idle:
            return RUNNING

        # Where the robot stands at the start is no passing matter, so it does not move at all.
        at_once = cycle.t == 0 and cycle.driven
        if vigil.unfamiliar.turns(not vigil.familiar, WINDOW_S if at_once else cycle.dt_s):
            what: What = "unfamiliar" if vigil.unfamiliar.holds else "familiar"
            cycle.events.append(Event(max(cycle.t - WINDOW_S, 0.0), what, self.skill.name))
            if vigil.unfamiliar.holds and cycle.driven and not vigil.lenient:
                return self._hold_for_supervision()
        if vigil.anomalous.turns(vigil.score > 1, cycle.dt_s, self.judge.window_s):
            if not vigil.anomalous.holds:
                cycle.report("nominal", self.skill)
                return RUNNING
            words, channels = self.judge.explain()
            self.feedback_message = f"{words}, for {self.judge.window_s:g} s"
            alarm = cycle.sound_alarm(self.skill, self.feedback_message, channels)
            if not vigil.lenient and (cycle.driven or alarm.kind != UNKNOWN):
                return Status.FAILURE
        return RUNNING

    def _hold_for_supervision(self) -> Status:
        self.feedback_message = (
            f"unfamiliar pose, {100 * self.judge.off_path_m:.0f} cm from the taught path; "
            "it carries on from here only under supervision"
        )
        self.cycle.alarm = Event(
            self.cycle.t, "unfamiliar", self.skill.name, self.feedback_message, UNFAMILIAR, POSITION
        )
        return Status.FAILURE
