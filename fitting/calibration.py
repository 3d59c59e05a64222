"""Fitting a skill's envelope, with limits that come from recordings left out."""

from collections.abc import Hashable, Sequence

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import percentile_filter

from ..cython_ext.watching import Tare, drift_weight
from ..model import Recording, Skill
from ..model.channels import (
    FORCES,
    LEVER_M,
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
from ..model.envelope import Envelope
from ..model.frozen import Array
from ..model.kinds import WINDOW_S
from ..model.mixture import Mixture
from ..model.path import shortened
from ..recordings.signals import RATE_HZ
from ..runtime.alarms import EVIDENCE_STEP_S
from ..runtime.attempt import Attempt
from ..runtime.comparison import Comparison
from .mixtures import Samples, fit_mixture
from .replaying import LATE_S
from .traces import Trace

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
CONTACT_SHARE = 0.05
"""A contact force is not repeated more exactly than this share of itself."""
LEAST_MARGIN_M = 0.05
MOST_LEFT_OUT = 8
FEWEST_RUNS = 3
"""It takes this many supervised runs to overrule a demonstration."""
LAPSE_PERCENT = 10


def draft_envelope(parts: Sequence[Samples], count: int, drift_n: float) -> Envelope:
    """An envelope with the least limits, learned with each recording's sensor drift taken out."""
    rough = fit_mixture(Samples.joined(parts), count)
    samples = Samples.joined([_without(drift_of(rough, part, drift_n), part) for part in parts])
    mixture = _with_contact_floor(fit_mixture(samples, count))
    *_, log_densities = mixture.regressor().query_batch(*np.hsplit(samples.rows, [N_STATES]))
    return Envelope(mixture, LEAST_LIMIT, {}, float(log_densities.min()), np.inf, drift_n)


def fit_envelope(
    draft: Skill,
    traces: Sequence[Trace],
    parts: Sequence[Samples],
    count: int,
    roles: Sequence[tuple[str, Hashable]],
) -> Envelope:
    """The draft skill's envelope with its limits. Excused traces come last, and have no role and
    case."""
    cases = [
        [role if case == own else "" for role, case in roles] for own in {case for _, case in roles}
    ]
    if overruled := [
        index for each in cases for index in _superseded(draft, traces, parts, count, each)
    ]:
        kept = [index for index in range(len(traces)) if index not in overruled]
        traces, parts = [traces[index] for index in kept], [parts[index] for index in kept]
        draft = replace(draft, envelope=draft_envelope(parts, count, draft.envelope.drift_n))
    return _calibrate(
        draft, traces, parts, count, len(roles) - len(overruled), dwelling=len(cases) > 1
    )


def _calibrate(
    skill: Skill,
    traces: Sequence[Trace],
    parts: Sequence[Samples],
    count: int,
    left_out: int,
    dwelling: bool,
) -> Envelope:
    """Replays each trace under the draft, and the first `left_out` under one blind to them.

    Before a fork, the cases may differ only in the last moment. A run can be `dwelling` there.
    """
    worst = np.zeros(len(MODALITIES))
    for index, (trace, part) in enumerate(zip(traces, parts, strict=True)):
        envelopes = [skill.envelope]
        if left_out > 1 and max(left_out - MOST_LEFT_OUT, 0) <= index < left_out:
            envelopes.append(
                draft_envelope([*parts[:index], *parts[index + 1 :]], count, skill.envelope.drift_n)
            )
        for envelope in envelopes:
            drift = drift_of(envelope.mixture, part, envelope.drift_n)
            worst = np.maximum(worst, _worst_of(skill, envelope, trace, drift, dwelling))
    seen = {
        modality.name: round(float(distance), 3)
        for modality, distance in zip(MODALITIES, worst, strict=True)
        if modality in recorded(traces[0].piece.track.even)
    }
    least = LONE_HEADROOM if left_out == 1 else 1.0
    return replace(
        skill.envelope,
        limits={
            name: round(max(least * LEAST_LIMIT[name], HEADROOM * value), 3)
            for name, value in seen.items()
        },
        worst_nominal=seen,
        margin_m=max(LEAST_MARGIN_M, 2 * float(np.median(skill.path.radii_m))),
    )


def _superseded(
    skill: Skill,
    traces: Sequence[Trace],
    parts: Sequence[Samples],
    count: int,
    roles: Sequence[str],
) -> list[int]:
    """The demonstrations whose forces the supervised runs contradict.

    Keeping both would widen the expected band over forces that the robot must never see again.
    """
    runs = [part for part, role in zip(parts, roles, strict=False) if role == "supervised"]
    if len(runs) < FEWEST_RUNS:
        return []
    envelope = draft_envelope(runs, count, skill.envelope.drift_n)
    force = MODALITIES.index(FORCES)
    return [
        index
        for index, role in enumerate(roles)
        if role == "shown"
        and _worst_of(skill, envelope, traces[index], np.zeros(3))[force]
        > LONE_HEADROOM * LEAST_LIMIT[FORCES.name]
    ]


def tightened(skill: Skill, kind: str, evidence: Recording) -> Skill:
    """Lowers a limit to catch a fault that a person had to flag, if good runs still pass."""
    envelope, rows = skill.envelope, round(WINDOW_S / EVIDENCE_STEP_S)
    lasting = {
        name: float(np.quantile(evidence.column(f"distance.{name}")[-rows:], 0.25))
        for name in envelope.limits
    }
    lowest = {
        name: max(HEADROOM * envelope.worst_nominal[name], LEAST_LIMIT[name] / 2)
        for name in lasting
    }
    name = max(lasting, key=lambda name: lasting[name] / lowest[name])
    if lasting[name] <= lowest[name] or skill.monitor_name != "gmr":
        doubt = f"it cannot tell {kind} from a good run, so that will have to be flagged again"
        return replace(skill, doubts=tuple(dict.fromkeys([*skill.doubts, doubt])))
    limit = min(envelope.limits[name], round((lowest[name] + lasting[name]) / 2, 3))
    return replace(skill, envelope=replace(envelope, limits={**envelope.limits, name: limit}))


def _worst_of(
    skill: Skill, envelope: Envelope, trace: Trace, drift: Array, dwelling: bool = False
) -> Array:
    """For each modality, the largest distance that lasts for a whole window."""
    track, first, last = trace.piece
    observations = track.observations(slice(first, last + round(LATE_S * RATE_HZ)))
    attempt = Attempt(skill, trace.origin, observations[0])
    tare = Tare(ZERO)
    tare.drift[:3] = drift
    comparison = Comparison(envelope, attempt, tare)
    distances = []
    for observation in observations:
        attempt.locate(observation)
        tare.measure(observation.wrench, 1 / RATE_HZ)
        comparison.sample(observation, 1 / RATE_HZ)
        distances.append(comparison.distances.tolist())
    if dwelling:
        at_the_end = np.median(distances[-round(LATE_S * RATE_HZ) :], axis=0).tolist()
        distances += [at_the_end] * round(WINDOW_S * RATE_HZ)
    return worst_lasting(distances, WINDOW_S)


def worst_lasting(distances: Sequence[Sequence[float]], window_s: float) -> Array:
    # A lapse does not restart the count in a run, so a few samples below must not here.
    size = round(window_s * RATE_HZ), 1
    lasting = percentile_filter(np.array(distances), LAPSE_PERCENT, size=size, mode="constant")
    return np.asarray(lasting.max(axis=0))


def drift_of(mixture: Mixture, part: Samples, most_n: float) -> Array:
    """(3,) the force by which a recording lies off the mixture throughout."""
    states, signals = np.hsplit(part.rows, [N_STATES])
    expected = mixture.regressor().query_batch(states, signals)[0][:, FORCES.columns]
    weights = np.array([drift_weight(force_n) for force_n in np.linalg.norm(expected, axis=1)])
    return shortened(
        np.median(weights[:, None] * (signals[:, FORCES.columns] - expected), axis=0), most_n
    )


def _without(drift: Array, part: Samples) -> Samples:
    rows = part.rows.copy()
    rows[:, N_STATES:][:, FORCES.columns] -= drift
    return part._replace(rows=rows)


def _with_contact_floor(mixture: Mixture) -> Mixture:
    covariances = mixture.covariances.copy()
    forces_n = np.linalg.norm(mixture.means[:, N_STATES:][:, FORCES.columns], axis=1, keepdims=True)
    for modality, lever in ((FORCES, 1.0), (TORQUES, LEVER_M)):
        columns = N_STATES + np.arange(len(SIGNALS))[modality.columns]
        covariances[:, columns, columns] += (CONTACT_SHARE * lever * forces_n) ** 2
    return replace(mixture, covariances=covariances)


def recorded(recording: Recording) -> list[Modality]:
    return [
        each
        for each in MODALITIES
        if each is VELOCITY or recording.has(*(ORIENTATION if each is SPIN else each.channels))
    ]
