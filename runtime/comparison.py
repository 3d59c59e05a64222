"""Compares each sample of a running skill with the skill's envelope."""

import math

import numpy as np

from ..cython_ext.watching import TAKING_UP_M, EnvelopeCheck, Tare
from ..model import Observation
from ..model.channels import (
    FORCES,
    LEVER_M,
    MODALITIES,
    OPENING,
    RATE_COLUMNS,
    SIGNALS,
    SPIN,
    VELOCITY,
    Modality,
)
from ..model.frozen import Array
from ..model.measurements.events import Reading
from ..model.objects.handling import SQUEEZED_SHARE
from ..model.skills.envelope import Envelope
from ..model.skills.kinds import Sample
from ..model.skills.path import length
from .attempt import Attempt

GRIPPER_GRACE_S = 3.0
"""How long the gripper may take to reach the state that a skill needs, when no previous skill has
left it in that state."""


class Comparison:
    """Sets up the `EnvelopeCheck` kernel for one attempt, and puts its findings into words."""

    def __init__(
        self, envelope: Envelope, attempt: Attempt, tare: Tare, margin_m: float = 0.0
    ) -> None:
        """`margin_m` is how far beyond the tube a pose is familiar too."""
        self._attempt, self._tare = attempt, tare
        self._regressor, self._rate = envelope.mixture.regressor(), np.zeros(6)
        skill, path, offset_m = attempt.skill, attempt.skill.path, length(attempt.offset)
        aloft = (
            np.linalg.norm(path.states - path.states[0], axis=1)
            > 2 * TAKING_UP_M * skill.scale.length
        )
        lifts = (
            bool(skill.gripper)
            and skill.gripper[0].grasp
            and aloft.any()
            and not attempt.first_index
        )
        self._kernel = EnvelopeCheck(
            self._regressor,
            tare,
            states=path.states,
            planned=path.slopes(attempt.planned),
            radii_m=path.radii_m,
            # The path in from an offset start is familiar too.
            leeway_m=min(offset_m, attempt.reach_m) * attempt.funnel + margin_m,
            funnel=attempt.funnel,
            thresholds=np.array(
                [envelope.thresholds.get(each.name, math.inf) for each in MODALITIES]
            ),
            log_density_floor=envelope.log_density_floor,
            drift_n=envelope.drift_n,
            shedding=attempt.offset / max(offset_m, 0.02),
            escaping=skill.escaping,
            tolerated_n=length(tare.wrench[:3]) + skill.scale.contact_n if skill.escaping else 0.0,
            grace_s=GRIPPER_GRACE_S if attempt.afresh else 0.0,
            grasped_at=attempt.state,
            aloft=path.states[aloft.argmax()].copy() if lifts else None,
            tube=envelope.tube,
            margin_m=envelope.margin_m,
            length=skill.scale.length,
            swing_threshold=(VELOCITY.name in envelope.thresholds and envelope.swing_threshold_m_s)
            or math.inf,
            contact_n=skill.scale.contact_n,
            pressing=not (skill.gripper and skill.gripper[0].grasp),
        )
        self._width, self._tolerated_n = 0.0, self._kernel.tolerated_n
        if (skill.load or skill.object_effects) and skill.gripper and skill.gripper[0].grasp:
            self._width = skill.gripper[0].opening
        self._progress: list[float] = path.travelled.tolist()
        self.signals, self.distances = self._kernel.signals, self._kernel.distances
        """(14,) signals as in `channels.SIGNALS`, and (6,) distances in standard deviations, one
        for each modality. Each sample overwrites both."""

    @property
    def familiar(self) -> bool:
        """Whether the last sample's pose was near enough to the demonstrations to be judged."""
        return self._kernel.familiar

    @property
    def swing_m_s(self) -> float:
        """The speed of the tool's latest swing out and back, which is the sign of a knock."""
        return self._kernel.swing.speed_m_s

    @property
    def is_lenient(self) -> bool:
        """Whether a recovery is getting clear or the gripper is getting ready. Only the envelope
        knows what to allow for then."""
        return self._attempt.skill.escaping or self._kernel.grace_s > 0

    def score(self, observation: Observation, dt_s: float, sensitivity: float = 1.0) -> float:
        """Checks an observation against the envelope. Returns the worst modality's distance as a
        share of its threshold, times `sensitivity`; or 0 if the pose is unfamiliar."""
        attempt, opening, grasp = self._attempt, observation.gripper, observation.grasp
        if grasp is None and SQUEEZED_SHARE * self._width < (opening or 0.0) < self._width:
            opening = self._width
        self._rate = attempt.chart.rate(attempt.state, observation.twist)
        if hidden_n := attempt.hidden_contact_n:
            self._kernel.tolerated_n = max(self._tolerated_n, hidden_n[attempt.index])
        return self._kernel.check(
            attempt.state,
            attempt.index,
            self._rate,
            observation.wrench is not None,
            None if opening is None else opening / attempt.skill.widest_opening,
            grasp,
            dt_s,
            sensitivity,
        )

    def sample(self, observation: Observation, dt_s: float, sensitivity: float = 1.0) -> Sample:
        """Scores an observation, and returns it as a monitor is given it."""
        score, pace = self.score(observation, dt_s, sensitivity), self._attempt.pace
        return Sample(
            observation,
            dt_s * pace,
            self._progress[self._attempt.index],
            self._rate if pace == 1 else self._rate / pace,
            None if observation.wrench is None else self._tare.wrench.tolist(),
            score / sensitivity,
        )

    def reading(self) -> Reading:
        """The last sample's position and force, with the expected force and its standard
        deviation."""
        forces, variances = FORCES.columns, self._regressor.covariance.diagonal()
        vectors = (
            self._attempt.state[:3],
            self.signals[forces],
            self._regressor.mean[forces],
            np.sqrt(variances[forces]),
        )
        return Reading(self._attempt.skill.name, *[tuple(each.tolist()) for each in vectors])

    def evidence(self, observation: Observation) -> tuple[float, ...]:
        """The last sample, as a row of `channels.EVIDENCE`."""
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
        expected, deviations = self._expectations()
        sigmas = np.abs(self.signals - expected) / deviations
        blamed: list[tuple[Modality, int]] = []
        for score, modality in sorted(
            zip(self._kernel.scores, MODALITIES, strict=True), key=lambda s: -s[0]
        ):
            columns = sorted(range(len(SIGNALS))[modality.columns], key=lambda i: -sigmas[i])
            if score > 1 or not blamed:
                blamed += [(modality, i) for i in columns if sigmas[i] >= sigmas[columns[0]] / 2]

        channels, (modality, worst) = tuple(SIGNALS[i] for _, i in blamed), blamed[0]
        if modality is VELOCITY and self._kernel.knocked:
            speed = f"{self._kernel.swing.speed_m_s:.2f} m/s"
            return f"the tool was knocked off its path and back at {speed}", channels
        was, widest = self.signals[worst], self._attempt.skill.widest_opening
        return in_words(SIGNALS[worst], was, expected[worst], deviations[worst], widest), channels

    def _expectations(self) -> tuple[Array, Array]:
        """The (14,) means and (14,) standard deviations of the signals, in the signals' units.

        Where a modality's channels are correlated, and their combination is much more unusual than
        any one of them, each channel's values are conditional on the others.
        """
        expected, covariance = self._regressor.mean.copy(), self._regressor.covariance
        deviations, errors = np.sqrt(covariance.diagonal()), self.signals - expected
        for columns in (each.columns for each in MODALITIES):
            precision = np.linalg.inv(covariance[columns, columns])
            given = 1 / np.sqrt(precision.diagonal())
            sigmas = precision @ errors[columns] * given
            if np.abs(sigmas).max() > 1.5 * np.abs(errors / deviations)[columns].max():
                expected[columns], deviations[columns] = (
                    self.signals[columns] - sigmas * given,
                    given,
                )
        return expected, deviations


def in_words(
    channel: str, value: float, expected: float, deviation: float, widest_opening: float
) -> str:
    """A phrase such as "fz was 12 N, expected 3 ± 1 N".

    The numbers are given as in a vector of signals: spin times `LEVER_M`, and the gripper as a
    share of `widest_opening`.
    """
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
