"""The leaf that notices when something goes wrong."""

from py_trees.common import Status

from ..model.events import Event
from .leaf import SkillLeaf
from .monitors import GmrJudge

WINDOW_S = 0.3
"""How long a finding must last. Knocks, and contacts a moment early or late, are shorter."""


class Watch(SkillLeaf):
    """RUNNING while all is as taught, FAILURE once the signals are anomalous for a window.

    In a replay it reports what it finds and stays RUNNING, so that the rest is checked too.
    """

    def initialise(self) -> None:
        super().initialise()
        self.judge = GmrJudge(self.skill.monitor, self.attempt, self.cycle.tare)
        self._anomalous, self._unfamiliar = _Lasting(), _Lasting()

    def update(self) -> Status:
        cycle = self.cycle
        score = self.judge.judge(cycle.observation, cycle.dt_s)
        if self._unfamiliar.turns(not self.judge.familiar, cycle.dt_s):
            what = "unfamiliar" if self._unfamiliar.holds else "familiar"
            cycle.events.append(Event(cycle.t - WINDOW_S, what, self.skill.name))
        if self._anomalous.turns(score > 1, cycle.dt_s) and self._anomalous.holds:
            words, channels = self.judge.explain()
            failure = self.fail(f"{words}, for {WINDOW_S:g} s", channels)
            return failure if cycle.driven else Status.RUNNING
        return Status.RUNNING


class _Lasting:
    """A condition that must hold, or cease to, for a whole window before it counts."""

    def __init__(self) -> None:
        self.holds, self._contrary_s = False, 0.0

    def turns(self, now: bool, dt_s: float) -> bool:
        self._contrary_s = 0.0 if now == self.holds else self._contrary_s + dt_s
        if self._contrary_s < WINDOW_S - 1e-6:
            return False
        self.holds, self._contrary_s = now, 0.0
        return True
