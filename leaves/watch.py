"""The leaf that runs a skill's monitor and raises its alarms."""

import math

from py_trees.common import Status

from ..model import Skill
from ..model.channels import POSITION, channels_of
from ..model.measurements.events import Event, What
from ..model.skills.envelope import PRIOR_MARGIN_M
from ..model.skills.kinds import WINDOW_S
from ..model.skills.path import length
from ..runtime.alarms import EVIDENCE_STEP_S
from ..runtime.comparison import Comparison
from ..runtime.cycle import Cycle
from ..runtime.gate import unfamiliar_words
from .leaf import RUNNING, SkillLeaf

SHEDDING_M_S = 0.05
"""A pass that begins off its path is given the time to close that gap at this speed."""


class Watch(SkillLeaf):
    """RUNNING while the skill goes as demonstrated. FAILURE if a person flags a fault, the load is
    lost, the skill's object has an impossible pose, the score is not a number, or the signals have
    been anomalous or the pose unfamiliar for a whole window.

    In a supervised run, anomalies are reported but do not stop the skill.
    """

    def __init__(self, cycle: Cycle, skill: Skill) -> None:
        name = skill.monitor_name
        super().__init__(cycle, skill, "Watch" if name == "gmr" else f"Watch ({name})")

    def initialise(self) -> None:
        super().initialise()
        skill, alarms = self.attempt.skill, self._state.alarms
        envelope, untried = skill.envelope, skill.envelope.untried and self._state.driven
        margin_m = untried * PRIOR_MARGIN_M * skill.scale.length
        self._comparison = Comparison(envelope, self.attempt, alarms.tare, margin_m)
        self._spent_s, self._longest_s = 0.0, math.inf
        if envelope.longest_s is not None and not untried:
            self._longest_s = envelope.longest_s + length(self.attempt.offset) / SHEDDING_M_S
        self._detector = skill.monitor.start(skill, self.attempt.progress_s)
        alarms.unfamiliar.holds, self._aim = False, self.cycle.gate.aim
        self._reported_nan = False

    def update(self) -> Status:
        state, alarms, comparison = self._state, self._state.alarms, self._comparison
        sample = comparison.sample(state.watched, state.dt_s, alarms.sensitivity)
        score, alarms.familiar = self._detector.score(sample), comparison.familiar
        if math.isnan(score * alarms.sensitivity):
            return self._without_score()
        if score != sample.deviation and (comparison.is_lenient or not alarms.familiar):
            score = sample.deviation
        if self.attempt.index and not state.stalled:
            self._spent_s += sample.dt_s
        alarms.score = score = score * alarms.sensitivity
        if self._spent_s > self._longest_s and self._is_late():
            alarms.score = score = max(score, self._spent_s / self._longest_s)
        if state.t - alarms.evidence_at >= EVIDENCE_STEP_S - 1e-6:
            alarms.evidence_at, alarms.reading = state.t, comparison.reading()
            alarms.evidence.append(comparison.evidence(state.observation))

        if state.controls.flagged and state.controls.take_flag():
            words, channels = self._explanation()
            return self.fail(f"flagged by the teacher ({words})", channels, flagged=True)
        if self._aim is not None and self._aim.lost_m and not alarms.lenient:
            return self._lose_load(self._aim.lost_m)
        if self._aim is not None and self._aim.doubt and not alarms.lenient:
            return self.fail(self._aim.doubt, channels_of(self.skill.frame.object or "", POSITION))
        if alarms.familiar and score <= 1 and alarms.unfamiliar.idle and alarms.anomalous.idle:
            return RUNNING
        if self._turns_unfamiliar() or self._turns_anomalous():
            self.cycle.gate.fail(self.skill)
            return Status.FAILURE
        return RUNNING

    def _is_late(self) -> bool:
        """Whether the pass has taken too long. Waiting at the path's end does not count."""
        attempt = self.attempt
        return self._spent_s > self._longest_s and attempt.skill.subgoal.distance(attempt.state) > 1

    def _without_score(self) -> Status:
        """Reports a score that is no number, once. That fails a run, supervised or not."""
        words = f"the monitor {self.skill.monitor_name} gave a score that is not a number"
        if not self._reported_nan:
            self._reported_nan, self.feedback_message = True, words
            self._state.anomaly(self.skill, words)
        if not self.alarms_stop:
            return RUNNING
        self.cycle.gate.fail(self.skill)
        return Status.FAILURE

    def _lose_load(self, away_m: float) -> Status:
        load = self.skill.load
        assert load is not None
        self._state.anchors.known_empty = True
        words = f"{load.object} is {100 * away_m:.0f} cm from its place in the gripper"
        return self.fail(words, channels_of(load.object, POSITION))

    def _turns_unfamiliar(self) -> bool:
        """Reports the pose becoming unfamiliar or familiar. Returns whether the skill must stop."""
        state, alarms, attempt = self._state, self._state.alarms, self.attempt
        if not alarms.unfamiliar.turns(not alarms.familiar, state.dt_s):
            return False
        what: What = "unfamiliar" if alarms.unfamiliar.holds else "familiar"
        state.events.add(Event(max(state.t - WINDOW_S, 0.0), what, self.skill.name))
        if stops := alarms.unfamiliar.holds and self.alarms_stop and not alarms.lenient:
            away_m = length(attempt.state - attempt.skill.path.states[attempt.index])
            self.feedback_message = unfamiliar_words(away_m)
            state.unfamiliar(self.skill, self.feedback_message)
        return stops

    def _turns_anomalous(self) -> bool:
        """Reports signals becoming anomalous or nominal. Returns whether the skill must stop."""
        state, alarms, window_s = self._state, self._state.alarms, self.skill.monitor.persistence_s
        if not alarms.anomalous.turns(alarms.score > 1, state.dt_s, window_s):
            return False
        if not alarms.anomalous.holds:
            state.report("nominal", self.skill)
            return False
        words, channels = self._explanation()
        self.feedback_message = f"{words}, for {window_s:g} s"
        alarm = state.anomaly(self.skill, self.feedback_message, channels, diagnosed=True)
        return not alarms.lenient and self._stops_for(alarm)

    def _stops_for(self, alarm: Event) -> bool:
        return True

    def _explanation(self) -> tuple[str, tuple[str, ...]]:
        """The last score in words and the channels to blame, from the detector or the envelope."""
        if self._is_late():
            return f"it has taken over {self._longest_s:.1f} s, which no good run did", POSITION
        explains = hasattr(self._detector, "explain") and not self._comparison.is_lenient
        own = self._detector.explain() if explains else None
        if isinstance(own, str) or own is None:
            words, channels = self._comparison.explain()
            return own or words, channels
        return own[0], tuple(own[1])
