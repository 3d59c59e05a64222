"""The wrench without the force sensor's bias, which differs by the day and drifts by the second."""

import numpy as np

from ..model import Observation
from ..model.frozen import Array
from ..model.skill import length, shortened

SMOOTHING_S = 0.03
TARE_S = 0.1
DRIFT_S = 1.5
"""Unexplained force counts as drift only if it builds up this slowly."""
MEMORY_S = 10.0
FIRM_CONTACT_N = 12.0


def drift_weight(expected_force_n: float) -> float:
    """In firm contact an unexplained force is more likely the contact's than the sensor's."""
    return 1 / (1 + (expected_force_n / FIRM_CONTACT_N) ** 6)


class Tare:
    """Whatever is read beyond the expected wrench, as a run begins, is taken for the bias."""

    def __init__(self, bias: tuple[float, ...] | None = None) -> None:
        self._bias = np.zeros(6) if bias is None else np.array(bias)
        self._left_s = TARE_S if bias is None else 0.0
        self._count = 0
        self._smoothed: Array | None = None
        self.drift, self._usual_drift = np.zeros(6), np.zeros(6)
        self.wrench = np.zeros(6)
        """Smoothed and zeroed."""

    def measure(self, observation: Observation, dt_s: float) -> None:
        if observation.wrench is None:
            return
        if self._smoothed is None:
            self._smoothed = np.array(observation.wrench)
        self._smoothed += (observation.wrench - self._smoothed) * (dt_s / (SMOOTHING_S + dt_s))
        self.wrench = self._smoothed - self._bias - self.drift

    def zero(self, expected: Array, dt_s: float) -> None:
        """Does nothing once the run is under way."""
        if self._left_s > 0:
            self._count, self._left_s = self._count + 1, self._left_s - dt_s
            correction = (self.wrench - expected) / self._count
            self._bias, self.wrench = self._bias + correction, self.wrench - correction

    def follow_drift(self, expected: Array, most_n: float, dt_s: float) -> None:
        """Call it only while all is nominal."""
        share = drift_weight(length(expected[:3])) * dt_s / (DRIFT_S + dt_s)
        force = self.drift[:3] + (self.wrench[:3] - expected[:3]) * share
        self.drift[:3] = shortened(force, max(most_n, length(self.drift)))
        self._usual_drift += (self.drift - self._usual_drift) * (dt_s / (MEMORY_S + dt_s))

    def distrust_recent_drift(self) -> None:
        """After an alarm: what built up just before it was the fault."""
        self.drift = self._usual_drift.copy()
