"""Fitting a skill's monitor, with limits that come from recordings left out."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import minimum_filter1d

from ..leaves.attempt import Attempt
from ..leaves.monitors import GmrJudge
from ..leaves.tare import Tare
from ..leaves.watch import WINDOW_S
from ..model import Recording, Skill
from ..model.channels import (
    FORCES,
    MODALITIES,
    N_STATES,
    ORIENTATION,
    SIGNALS,
    SPIN,
    TORQUES,
    VELOCITY,
    ZERO,
    Modality,
)
from ..model.frozen import Array
from ..model.skill import GmrMonitor, Mixture
from ..recordings.signals import RATE_HZ
from .mixtures import Samples, fit_mixture
from .traces import Trace

MONITORS = ("gmr",)
LEAST_LIMIT = {
    "velocity": 6.0,
    "spin": 6.0,
    "force": 3.5,
    "torque": 4.0,
    "gripper": 4.0,
    "grasp": 4.0,
}
"""In standard deviations. A robot's twist differs from a person's more than its wrench does."""
HEADROOM = 1.2
"""Over the worst lasting distance in a recording left out."""
LONE_HEADROOM = 1.5
"""Over the least limit, when there is no recording to leave out."""
CONTACT_SHARE = 0.1
"""A contact force is not repeated more exactly than this share of itself."""
LEAST_MARGIN_M = 0.05


def draft_monitor(parts: Sequence[Samples], count: int) -> GmrMonitor:
    """A monitor whose limits are all 1, so that its scores are plain distances."""
    samples = Samples.joined(parts)
    mixture = _with_contact_floor(fit_mixture(samples, count))
    states = samples.rows[:, :N_STATES]
    *_, log_densities = mixture.regressor().query_batch(
        states, np.zeros((len(states), len(SIGNALS)))
    )
    limits = {modality.name: 1.0 for modality in MODALITIES}
    return GmrMonitor(mixture, limits, float(log_densities.min()), margin_m=np.inf)


def calibrate(
    skill: Skill, traces: Sequence[Trace], parts: Sequence[Samples], count: int
) -> GmrMonitor:
    """Replays each trace under the draft monitor, and under one learned from the others alone."""
    limits = np.array([LEAST_LIMIT[modality.name] for modality in MODALITIES])
    limits *= LONE_HEADROOM if len(traces) == 1 else 1.0
    for index, trace in enumerate(traces):
        others = [*parts[:index], *parts[index + 1 :]]
        for monitor in (
            (skill.monitor, draft_monitor(others, count)) if others else (skill.monitor,)
        ):
            limits = np.maximum(limits, HEADROOM * _worst_lasting(skill, monitor, trace))
    even = traces[0].piece.track.even
    return replace(
        skill.monitor,
        limits={
            modality.name: round(float(limit), 3)
            for modality, limit in zip(MODALITIES, limits, strict=True)
            if _recorded(modality, even)
        },
        margin_m=max(LEAST_MARGIN_M, 2 * float(np.median(skill.path.radii_m))),
    )


def _worst_lasting(skill: Skill, monitor: GmrMonitor, trace: Trace) -> Array:
    """For each modality, the largest distance that lasts for a whole window."""
    observations = trace.piece.track.observations(trace.piece.rows)
    attempt = Attempt(skill, trace.origin, observations[0])
    judge = GmrJudge(monitor, attempt, Tare(ZERO))
    scores = []
    for observation in observations:
        attempt.locate(observation)
        judge.judge(observation, 1 / RATE_HZ)
        scores.append(judge.scores)
    lasting = minimum_filter1d(np.array(scores), round(WINDOW_S * RATE_HZ), axis=0, mode="constant")
    return np.asarray(lasting.max(axis=0))


def _with_contact_floor(mixture: Mixture) -> Mixture:
    covariances = mixture.covariances.copy()
    for modality in (FORCES, TORQUES):
        columns = N_STATES + np.arange(len(SIGNALS))[modality.columns]
        sizes = np.linalg.norm(mixture.means[:, columns], axis=1, keepdims=True)
        covariances[:, columns, columns] += (CONTACT_SHARE * sizes) ** 2
    return replace(mixture, covariances=covariances)


def _recorded(modality: Modality, recording: Recording) -> bool:
    return modality is VELOCITY or recording.has(
        *(ORIENTATION if modality is SPIN else modality.channels)
    )
