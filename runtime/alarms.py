"""The part of monitoring that outlasts a skill."""

from collections import deque

from ..cython_ext.watching import Tare
from ..model.measurements.events import Event, Reading
from ..model.skills.kinds import WINDOW_S

EVIDENCE_STEP_S, EVIDENCE_ROWS = 0.05, 12
"""An alarm's evidence covers the alarm window, and as long again before it."""


class Debounce:
    """A condition that must hold, or cease to, for a whole window before it counts."""

    FORGETTING = 3.0
    """A lapse undoes this many times its own length, so that noise does not restart the count."""

    def __init__(self) -> None:
        self.holds, self._contrary_s = False, 0.0

    @property
    def idle(self) -> bool:
        """Whether the condition neither holds nor has begun to."""
        return not (self.holds or self._contrary_s)

    def turns(self, now: bool, dt_s: float, window_s: float = WINDOW_S) -> bool:
        """Takes the condition's value `now`, and returns whether `holds` has just changed.
        Switching on takes `window_s`, and switching off always takes `WINDOW_S`."""
        if now == self.holds:
            self._contrary_s = max(self._contrary_s - self.FORGETTING * dt_s, 0.0)
            return False
        self._contrary_s += dt_s
        if self._contrary_s < (WINDOW_S if self.holds else window_s) - 1e-6:
            return False
        self.holds, self._contrary_s = now, 0.0
        return True


class AlarmState:
    """What `Watch` has found so far, and how findings are to be treated."""

    def __init__(self) -> None:
        self.sensitivity = 1.0
        self.supervised = False
        """A person watches and may help, so alarms are reported but do not stop the run."""
        self.excused = False
        """Alarms are reported but do not stop the run, until a skill starts with normal signals."""
        self.alarm: Event | None = None
        """The latest alarm of the present skill."""
        self.tare = Tare()
        self.score, self.familiar = 0.0, True
        """This cycle's score, which is anomalous above 1, and whether its pose is familiar."""
        self.anomalous, self.unfamiliar = Debounce(), Debounce()
        self.evidence: deque[tuple[float, ...]] = deque(maxlen=EVIDENCE_ROWS)
        self.reading: Reading | None = None
        self.evidence_at = -EVIDENCE_STEP_S

    @property
    def lenient(self) -> bool:
        """Whether alarms are only reported, and do not stop the run."""
        return self.supervised or self.excused

    @property
    def timeout_factor(self) -> float:
        """The factor on the leaves' timeouts. A person who helps needs time to notice."""
        return 4.0 if self.supervised else 1.0

    def start_afresh(self) -> None:
        """Forgets the findings, the evidence and any excuse, and distrusts the recent drift of the
        force sensor's bias."""
        self.anomalous, self.unfamiliar = Debounce(), Debounce()
        self.excused = False
        self.evidence.clear()
        self.tare.revert_recent_drift()

    def zero_again(self, wrench: tuple[float, ...] | None) -> None:
        """From the next skill on, the force sensor's bias is found as at the start of a run."""
        self.tare = Tare()
        self.tare.measure(wrench, 0.0)
