"""Monitors: each says whether a moment of a skill is familiar and, if so, how anomalous."""

import math

import numpy as np

from ..model import Observation
from ..model.channels import (
    FORCES,
    HOLDING,
    LEVER_M,
    MODALITIES,
    OPENING,
    RATE_COLUMNS,
    SIGNALS,
    SPIN,
    TORQUES,
    VELOCITY,
    WRENCH_COLUMNS,
    Modality,
)
from ..model.skill import GmrMonitor, length, shortened
from .attempt import Attempt
from .tare import Tare

WRENCH_SMOOTHING_S = 0.04
LATE_STEPS = 5
FASTEST_PACE = 2.0
"""Any pace from a standstill up to this many times the taught one is nominal."""


class GmrJudge:
    """Willibald and Lee's two steps: is the pose known, and are the signals as expected there?"""

    def __init__(self, monitor: GmrMonitor, attempt: Attempt, tare: Tare) -> None:
        self._monitor, self._attempt, self._tare = monitor, attempt, tare
        self._regressor = monitor.mixture.regressor()
        self._limits = [monitor.limits.get(modality.name, math.inf) for modality in MODALITIES]
        path = attempt.skill.path
        self._shedding = attempt.offset / max(length(attempt.offset), 0.02)
        self._allowance_m = min(length(attempt.offset), path.reach_m)
        self._wrench: np.ndarray | None = None
        self.signals = np.zeros(len(SIGNALS))
        self.familiar = True
        self.scores = [0.0] * len(MODALITIES)
        """Each modality's distance as a share of its limit. Above 1 is anomalous."""

    def judge(self, observation: Observation, dt_s: float) -> float:
        """Returns the worst score, which is zero where the pose is unfamiliar."""
        attempt, regressor, path = self._attempt, self._regressor, self._attempt.skill.path
        state, index = attempt.state, attempt.index
        regressor.query(state)
        among_recordings = self.familiar = regressor.log_density >= self._monitor.log_density_floor
        if not among_recordings:
            # Regression means nothing out here, so ask at the nearest place inside the tube.
            away = state - path.states[index]
            leeway_m = self._monitor.margin_m + self._allowance_m * attempt.funnel[index]
            self.familiar = length(away) <= path.radii_m[index] + leeway_m
            state = path.states[index] + shortened(away, path.radii_m[index])
            regressor.query(state)

        judged = self._measure(observation, dt_s)
        if among_recordings:
            judged += [VELOCITY, SPIN]
        regressor.query(state, self.signals)
        distances = regressor.distances.tolist()
        self.scores = [
            distance / limit if self.familiar and modality in judged else 0.0
            for modality, distance, limit in zip(MODALITIES, distances, self._limits, strict=True)
        ]
        return max(self.scores)

    def _measure(self, observation: Observation, dt_s: float) -> list[Modality]:
        """Fills in `signals`, and returns the modalities besides twist that can be judged."""
        attempt, signals, expected = self._attempt, self.signals, self._regressor.mean
        rate = attempt.chart.rate(attempt.state, observation.twist)
        due = expected[RATE_COLUMNS]
        if attempt.funnel[max(attempt.index - LATE_STEPS, 0)] > 0:
            # The offset at the start may be shed at any rate.
            rate, due = (v - (v @ self._shedding) * self._shedding for v in (rate, due))
        pace = min(max(rate @ due / (due @ due + 1e-12), 0.0), FASTEST_PACE)
        signals[RATE_COLUMNS] = expected[RATE_COLUMNS] + rate - pace * due

        measured = []
        if observation.wrench is not None:
            if self._wrench is None:
                self._wrench = np.array(observation.wrench)
            self._wrench += (observation.wrench - self._wrench) * (
                dt_s / (WRENCH_SMOOTHING_S + dt_s)
            )
            if not self._tare.done:
                self._tare.add(
                    observation.wrench - self._tare.bias - expected[WRENCH_COLUMNS], dt_s
                )
            signals[WRENCH_COLUMNS] = self._wrench - self._tare.bias
            measured += [FORCES, TORQUES]
        if observation.gripper is not None:
            signals[OPENING.columns] = observation.gripper / attempt.skill.widest_opening
            measured.append(OPENING)
        if observation.grasp is not None:
            signals[HOLDING.columns] = observation.grasp
            measured.append(HOLDING)
        return measured

    def explain(self) -> tuple[str, tuple[str, ...]]:
        """The worst channel in words, and every channel to blame."""
        expected, deviations = self._regressor.mean, np.sqrt(self._regressor.covariance.diagonal())
        sigmas = np.abs(self.signals - expected) / deviations
        blamed: list[tuple[Modality, int]] = []
        for score, modality in sorted(
            zip(self.scores, MODALITIES, strict=True), key=lambda s: -s[0]
        ):
            columns = sorted(range(len(SIGNALS))[modality.columns], key=lambda i: -sigmas[i])
            if score > 1 or not blamed:
                blamed += [(modality, i) for i in columns if sigmas[i] >= sigmas[columns[0]] / 2]

        modality, worst = blamed[0]
        scale, unit = 1.0, f" {modality.unit}".rstrip()
        if modality is SPIN:
            scale, unit = 1 / LEVER_M, " rad/s"
        elif modality is OPENING:
            scale = self._attempt.skill.widest_opening
        digits = max(0, -math.floor(math.log10(deviations[worst] * scale)))
        was, mean, sigma = (
            f"{round(values[worst] * scale, digits) + 0.0:.{digits}f}".replace("-", "−")
            for values in (self.signals, expected, deviations)
        )
        words = f"{SIGNALS[worst]} was {was}{unit}, expected {mean} ± {sigma}{unit}"
        return words, tuple(SIGNALS[i] for _, i in blamed)
