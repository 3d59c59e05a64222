"""Monitors: each says whether a moment of a skill is familiar and, if so, how anomalous."""

import math

import numpy as np

from ..model import Observation, Pose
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
from ..model.events import Reading
from ..model.frozen import Array
from ..model.skill import GmrMonitor, length, shortened
from .attempt import Attempt
from .tare import Tare
from .vigil import WINDOW_S

LATE_STEPS = 5
FASTEST_PACE = 2.0
"""Any pace from a standstill up to this many times the taught one is nominal."""
GRIPPER_GRACE_S = 3.0
"""How long the gripper may take to get as a skill needs it, when no skill has left it so."""
ESCAPE_N = 5.0
"""By how much the force may grow while a recovery gets clear."""
TAKING_UP_M = 0.01
"""Within this of where it was grasped, a load may rest partly on the tool and partly not."""


class GmrJudge:
    """Willibald and Lee's two steps: is the pose known, and are the signals as expected there?"""

    window_s = WINDOW_S

    def __init__(self, monitor: GmrMonitor, attempt: Attempt, tare: Tare) -> None:
        self._monitor, self._attempt, self._tare = monitor, attempt, tare
        self._regressor = monitor.mixture.regressor()
        self._limits = [monitor.limits.get(modality.name, math.inf) for modality in MODALITIES]
        self._shedding = attempt.offset / max(length(attempt.offset), 0.02)
        self._allowance_m = min(length(attempt.offset), attempt.skill.path.reach_m)
        self._tolerated_n = length(tare.wrench[:3]) + ESCAPE_N if attempt.skill.escaping else 0.0
        self._grace_s = GRIPPER_GRACE_S if attempt.afresh else 0.0
        path, gripper = attempt.skill.path, attempt.skill.gripper
        aloft = np.linalg.norm(path.states - path.states[0], axis=1) > 2 * TAKING_UP_M
        lifts = bool(gripper) and gripper[0].grasp and aloft.any() and not attempt.first_index
        self._grasped_at, self._aloft = (
            attempt.state,
            path.states[aloft.argmax()].copy() if lifts else None,
        )
        self.signals, self._rate = np.zeros(len(SIGNALS)), np.zeros(6)
        self.familiar = True
        self.distances = [0.0] * len(MODALITIES)
        """Each modality's, or zero where it cannot be judged."""
        self._scores = self.distances

    @property
    def off_path_m(self) -> float:
        return length(self._attempt.state - self._attempt.skill.path.states[self._attempt.index])

    def judge(self, observation: Observation, dt_s: float, sensitivity: float = 1.0) -> float:
        """The worst distance as a share of its limit: above 1 is anomalous, and unfamiliar is 0."""
        attempt, regressor, path = self._attempt, self._regressor, self._attempt.skill.path
        state, index = attempt.state, attempt.index
        regressor.query(state)
        among_recordings = self.familiar = regressor.log_density >= self._monitor.log_density_floor
        if not among_recordings:
            # Regression means nothing out here, so ask at the nearest place inside the tube.
            away = state - path.states[index]
            leeway_m = (
                self._monitor.margin_m
                + self._allowance_m * attempt.funnel[max(index - LATE_STEPS, 0)]
            )
            self.familiar = bool(length(away) <= path.radii_m[index] + leeway_m)
            state = path.states[index] + shortened(away, path.radii_m[index])
            regressor.query(state)

        judged = self._measure(observation, dt_s)
        if among_recordings and not attempt.skill.escaping:
            judged += [VELOCITY.name, SPIN.name]
        if self._aloft is not None and length(attempt.state - self._grasped_at) < TAKING_UP_M:
            state = self._taking_up(state, self._aloft)
        regressor.query(state, self.signals)
        if self._grace_s > 0:
            *_, opening, holding = regressor.distances
            ready = max(opening, holding) < 2
            self._grace_s = 0.0 if ready else self._grace_s - dt_s
            judged = [name for name in judged if ready or name not in (OPENING.name, HOLDING.name)]
        self.distances = [
            distance if self.familiar and modality.name in judged else 0.0
            for modality, distance in zip(MODALITIES, regressor.distances.tolist(), strict=True)
        ]
        self._scores = [
            sensitivity * distance / limit
            for distance, limit in zip(self.distances, self._limits, strict=True)
        ]
        score = max(self._scores)
        if FORCES.name in judged and self.familiar and score <= 1 and state is not self._aloft:
            self._tare.follow_drift(regressor.mean[WRENCH_COLUMNS], self._monitor.drift_n, dt_s)
        return score

    def _taking_up(self, state: Array, aloft: Array) -> Array:
        """Where to judge the signals. Unless the force fits here, they are made what they would be
        with all of the load taken up, and judged `aloft`."""
        signals, expected, force = self.signals, self._regressor.mean, MODALITIES.index(FORCES)
        self._regressor.query(state, signals)
        if self._regressor.distances[force] <= self._limits[force] / 2:
            return state
        signals[RATE_COLUMNS] -= expected[RATE_COLUMNS]
        self._regressor.query(aloft)
        signals[RATE_COLUMNS] += expected[RATE_COLUMNS]
        # What the support bears, by pressure or by friction, the tool does not feel.
        felt_n, load_n = length(signals[FORCES.columns]), length(expected[FORCES.columns])
        excess = max(1 - load_n / (felt_n + 1e-9), 0.0)
        signals[WRENCH_COLUMNS] = expected[WRENCH_COLUMNS] + excess * signals[WRENCH_COLUMNS]
        return aloft

    def _measure(self, observation: Observation, dt_s: float) -> list[str]:
        """Fills in `signals`, and names the modalities besides twist that can be judged."""
        attempt, signals, expected = self._attempt, self.signals, self._regressor.mean
        rate = self._rate = attempt.chart.rate(attempt.state, observation.twist)
        due = expected[RATE_COLUMNS]
        if attempt.funnel[max(attempt.index - LATE_STEPS, 0)] > 0:
            # The offset at the start may be shed at any rate.
            rate, due = (v - (v @ self._shedding) * self._shedding for v in (rate, due))
        pace = min(max(float(rate @ due / (due @ due + 1e-12)), 0.0), FASTEST_PACE)
        signals[:] = expected
        signals[RATE_COLUMNS] += rate - pace * due

        measured = []
        if observation.wrench is not None:
            self._tare.zero(expected[WRENCH_COLUMNS], dt_s)
            signals[WRENCH_COLUMNS] = self._tare.wrench
            if length(self._tare.wrench[:3]) >= self._tolerated_n:
                measured += [FORCES.name, TORQUES.name]
        if observation.gripper is not None:
            signals[OPENING.columns] = observation.gripper / attempt.skill.widest_opening
            measured.append(OPENING.name)
        if observation.grasp is not None:
            signals[HOLDING.columns] = observation.grasp
            measured.append(HOLDING.name)
        return measured

    def reading(self) -> Reading:
        deviations = np.sqrt(self._regressor.covariance.diagonal())
        forces = (each[FORCES.columns] for each in (self.signals, self._regressor.mean, deviations))
        vectors = (tuple(each.tolist()) for each in (self._attempt.state[:3], *forces))
        return Reading(self._attempt.skill.name, *vectors)

    def evidence(self, observation: Observation) -> tuple[float, ...]:
        """The last judgement, as a row of `channels.EVIDENCE`."""
        turn = Pose(0, 0, 0, *(observation.pose.inverse() @ self._attempt.origin).quat_wxyz)
        row: list[float] = []
        for signals, rate in ((self.signals, self._rate), (self._regressor.mean,) * 2):
            for half in (VELOCITY, SPIN):
                row += (turn @ Pose(*rate[half.columns].tolist())).position
            row += signals[RATE_COLUMNS.stop :].tolist()
        return (*row, *self.distances)

    def explain(self) -> tuple[str, tuple[str, ...]]:
        """The worst channel in words, and every channel to blame."""
        expected, deviations = self._regressor.mean, np.sqrt(self._regressor.covariance.diagonal())
        sigmas = np.abs(self.signals - expected) / deviations
        blamed: list[tuple[Modality, int]] = []
        for score, modality in sorted(
            zip(self._scores, MODALITIES, strict=True), key=lambda s: -s[0]
        ):
            columns = sorted(range(len(SIGNALS))[modality.columns], key=lambda i: -sigmas[i])
            if score > 1 or not blamed:
                blamed += [(modality, i) for i in columns if sigmas[i] >= sigmas[columns[0]] / 2]

        worst = blamed[0][1]
        was, widest = self.signals[worst], self._attempt.skill.widest_opening
        words = in_words(SIGNALS[worst], was, expected[worst], deviations[worst], widest)
        return words, tuple(SIGNALS[i] for _, i in blamed)


def in_words(
    channel: str, value: float, expected: float, deviation: float, widest_opening: float
) -> str:
    """The numbers are in the units of a vector of signals."""
    modality = next((each for each in MODALITIES if channel in each.channels), None)
    scale, unit = 1.0, f" {modality.unit}".rstrip() if modality else ""
    if modality is SPIN:
        scale, unit = 1 / LEVER_M, " rad/s"
    elif modality is OPENING:
        scale = widest_opening
    digits = max(0, -math.floor(math.log10(deviation * scale)))
    was, mean, sigma = (
        f"{round(each * scale, digits) + 0.0:.{digits}f}".replace("-", "−")
        for each in (value, expected, deviation)
    )
    return f"{channel} was {was}{unit}, expected {mean} ± {sigma}{unit}"
