"""Monitors: each says whether a moment of a skill is familiar and, if so, how anomalous."""

import math

import numpy as np

from ..cython_ext.watching import TAKING_UP_M, Judge, Tare
from ..model import Observation
from ..model.channels import (
    FORCES,
    LEVER_M,
    MODALITIES,
    OPENING,
    RATE_COLUMNS,
    SIGNALS,
    SPIN,
    Modality,
)
from ..model.events import Reading
from ..model.monitors import GmrMonitor
from ..model.path import length
from .attempt import Attempt
from .vigil import WINDOW_S

GRIPPER_GRACE_S = 3.0
"""How long the gripper may take to get as a skill needs it, when no skill has left it so."""
ESCAPE_N = 5.0
"""By how much the force may grow while a recovery gets clear."""


class GmrJudge:
    """Sets up the kernel's judge for one attempt, and puts what it finds into words."""

    window_s = WINDOW_S

    def __init__(self, monitor: GmrMonitor, attempt: Attempt, tare: Tare) -> None:
        self._attempt, self._tare = attempt, tare
        self._regressor, self._rate = monitor.mixture.regressor(), np.zeros(6)
        skill, path, offset_m = attempt.skill, attempt.skill.path, length(attempt.offset)
        aloft = np.linalg.norm(path.states - path.states[0], axis=1) > 2 * TAKING_UP_M
        lifts = (
            bool(skill.gripper)
            and skill.gripper[0].grasp
            and aloft.any()
            and not attempt.first_index
        )
        self._kernel = Judge(
            self._regressor,
            tare,
            states=path.states,
            radii_m=path.radii_m,
            # The way in from an offset start is familiar too.
            leeway_m=monitor.margin_m + min(offset_m, path.reach_m) * attempt.funnel,
            funnel=attempt.funnel,
            limits=np.array([monitor.limits.get(each.name, math.inf) for each in MODALITIES]),
            log_density_floor=monitor.log_density_floor,
            drift_n=monitor.drift_n,
            shedding=attempt.offset / max(offset_m, 0.02),
            escaping=skill.escaping,
            tolerated_n=length(tare.wrench[:3]) + ESCAPE_N if skill.escaping else 0.0,
            grace_s=GRIPPER_GRACE_S if attempt.afresh else 0.0,
            grasped_at=attempt.state,
            aloft=path.states[aloft.argmax()].copy() if lifts else None,
        )
        self.signals, self.distances = self._kernel.signals, self._kernel.distances
        """Both are overwritten by each judgement."""

    @property
    def familiar(self) -> bool:
        return self._kernel.familiar

    @property
    def off_path_m(self) -> float:
        return length(self._attempt.state - self._attempt.skill.path.states[self._attempt.index])

    def judge(self, observation: Observation, dt_s: float, sensitivity: float = 1.0) -> float:
        """The worst distance as a share of its limit: above 1 is anomalous, and unfamiliar is 0."""
        attempt, opening = self._attempt, observation.gripper
        rate = self._rate = attempt.chart.rate(attempt.state, observation.twist)
        return self._kernel.judge(
            attempt.state,
            attempt.index,
            rate,
            observation.wrench is not None,
            None if opening is None else opening / attempt.skill.widest_opening,
            observation.grasp,
            dt_s,
            sensitivity,
        )

    def reading(self) -> Reading:
        forces, variances = FORCES.columns, self._regressor.covariance.diagonal()
        vectors = (
            self._attempt.state[:3],
            self.signals[forces],
            self._regressor.mean[forces],
            np.sqrt(variances[forces]),
        )
        return Reading(self._attempt.skill.name, *[tuple(each.tolist()) for each in vectors])

    def evidence(self, observation: Observation) -> tuple[float, ...]:
        """The last judgement, as a row of `channels.EVIDENCE`."""
        in_tool = (observation.pose.inverse() @ self._attempt.origin).rotated
        rate, seen, due = self._rate.tolist(), self.signals.tolist(), self._regressor.mean.tolist()
        return (
            *in_tool(rate[:3]),
            *in_tool(rate[3:]),
            *seen[RATE_COLUMNS.stop :],
            *in_tool(due[:3]),
            *in_tool(due[3:6]),
            *due[RATE_COLUMNS.stop :],
            *self.distances.tolist(),
        )

    def explain(self) -> tuple[str, tuple[str, ...]]:
        """The worst channel in words, and every channel to blame."""
        expected = self._regressor.mean
        deviations = np.sqrt(self._regressor.covariance.diagonal())
        sigmas = np.abs(self.signals - expected) / deviations
        blamed: list[tuple[Modality, int]] = []
        for score, modality in sorted(
            zip(self._kernel.scores, MODALITIES, strict=True), key=lambda s: -s[0]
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
    scale = 1.0
    unit = f" {modality.unit}".rstrip() if modality else ""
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
