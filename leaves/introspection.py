"""The monitor that judges signals by their own dynamics (Wu et al., §4.2)."""

import math
from collections import deque

import numpy as np

from ..cython_ext.watching import Tare
from ..model import Observation
from ..model.channels import MODALITIES, RATE_COLUMNS, SIGNALS, WRENCH_COLUMNS
from ..model.monitors import HmmMonitor
from .attempt import Attempt
from .monitors import GmrJudge, in_words


class HmmJudge(GmrJudge):
    """The forward-gradient test. Whether the pose is familiar is still up to the skill's
    mixture."""

    def __init__(self, monitor: HmmMonitor, attempt: Attempt, tare: Tare) -> None:
        super().__init__(attempt.skill.monitor, attempt, tare)
        self._hmm, self.window_s, self.distance = monitor, monitor.window_s, 0.0
        self._filter = monitor.dynamics.filter(anywhere=attempt.first_index > 0)
        self._way = attempt.skill.path.way
        self._past: deque[tuple[float, np.ndarray]] = deque()
        self._row = np.zeros(monitor.dynamics.whiteners.shape[2])

    def judge(self, observation: Observation, dt_s: float, sensitivity: float = 1.0) -> float:
        super().judge(observation, dt_s, sensitivity)
        monitor, past, t = self._hmm, self._past, observation.t
        if (values := self._values(observation)) is None:
            return 0.0
        now = (values - monitor.centres) / monitor.scales
        if not past:
            # Predicting the first moments from the average tests their level, as nothing later
            # does.
            levelled = not (monitor.paced or self._attempt.first_index)
            past.append((-math.inf, 0 * now if levelled else now))
        past.append((t, now))
        while past[1][0] <= t - monitor.LAG_S + 1e-6:
            past.popleft()
        self._row = monitor.row(past[0][1], self._rate, now, self._way[self._attempt.index])
        gradient = self._filter.step(self._row, min(dt_s / monitor.STEP_S, 1.0))
        judged = self.familiar and not self._attempt.skill.escaping and self._kernel.grace_s <= 0
        self.distance = math.sqrt(2 * max(monitor.typical - gradient, 0.0)) if judged else 0.0
        return sensitivity * self.distance / monitor.limit

    def explain(self) -> tuple[str, tuple[str, ...]]:
        """Against the mode that fits best by now."""
        monitor, count = self._hmm, len(self._hmm.channels)
        due, deviations = monitor.dynamics.expectation(int(self._filter.belief.argmax()), self._row)
        seen = self._row[-len(due) :]
        sigmas = (np.abs(seen - due) / deviations)[:count]
        blamed = [int(i) for i in np.argsort(-sigmas) if sigmas[i] >= sigmas.max() / 2]
        worst = blamed[0]
        channel = monitor.channels[worst]
        centre, scale = monitor.centres[worst], monitor.scales[worst]
        words = in_words(
            channel,
            centre + scale * seen[worst],
            centre + scale * due[worst],
            scale * deviations[worst],
            self._attempt.skill.widest_opening,
        )
        return words, tuple(monitor.channels[i] for i in blamed)

    def _values(self, observation: Observation) -> np.ndarray | None:
        """None in a dry run, which senses neither contact nor extra channels."""
        signals = self.signals.copy()
        signals[RATE_COLUMNS] = self._rate
        if observation.wrench is not None:
            signals[WRENCH_COLUMNS] = self._tare.wrench
        sensed = (
            True,
            True,
            *[observation.wrench is not None] * 2,
            observation.gripper is not None,
            observation.grasp is not None,
        )
        known = {
            channel: signals[SIGNALS.index(channel)]
            for modality, there in zip(MODALITIES, sensed, strict=True)
            for channel in (modality.channels if there else ())
        } | dict(observation.extras)
        if not known.keys() >= set(self._hmm.channels):
            return None
        return np.array([known[channel] for channel in self._hmm.channels])
