"""Fits a skill's envelope, and sets its thresholds by leaving out one recording at a time."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import repeat

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike
from scipy.ndimage import percentile_filter

from ..cython_ext.watching import Tare, drift_weight
from ..model import Recording, Skill
from ..model.channels import (
    FORCES,
    HOLDING,
    LEVER_M,
    MODALITIES,
    N_STATES,
    ORIENTATION,
    RATE_COLUMNS,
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
from ..model.scale import Scale
from ..recordings.signals import RATE_HZ
from ..runtime.alarms import EVIDENCE_STEP_S
from ..runtime.attempt import Attempt
from ..runtime.comparison import Comparison
from .mixtures import Samples, fit_mixture, with_misses
from .replaying import LATE_S
from .thresholds import SINGLE_DEMONSTRATION_FACTOR
from .traces import Trace
from .tubes import LEAST_MARGIN_M

LEAST_THRESHOLD = {
    "velocity": 6.0,
    "spin": 6.0,
    "force": 3.5,
    "torque": 4.0,
    "gripper": 4.0,
    "grasp": 4.0,
}
"""The minimum threshold of each modality, in standard deviations. A robot's twist differs from a
person's more than its wrench does."""
HEADROOM = 1.2
"""The least factor between a threshold and the worst lasting distance in the fitted recordings."""
CONTACT_SHARE = 0.05
"""A contact force is not repeated more exactly than this share of itself."""
MOST_LEFT_OUT = 8
"""Only this many recordings, the latest, are left out in turn."""
FEWEST_RUNS = 3
"""It takes this many supervised runs to overrule a demonstration. One is enough if a guiding hand
is in the demonstration's wrench."""
LAPSE_PERCENT = 10
"""The percentage of a window's samples that may fall below a distance that counts as lasting."""
POOLED_VARIANCE_FACTOR = 3.0
"""A skill's usual squared error, times this and divided by its degrees of freedom, is added to the
variance everywhere: a few recordings agree here and there by chance."""
LEAST_SWING_M_S, UNSTEADINESS_FACTOR = 0.08, 5.0
"""The swing threshold's minimum, and its least factor on the recordings' own unsteadiness."""

Threshold = Callable[[Sequence[float], float], float]
"""Gives a threshold from the worst scores of held-out recordings, and from its minimum."""


def draft_envelope(parts: Sequence[Samples], count: int, drift_n: float, scale: Scale) -> Envelope:
    """An envelope with the minimum thresholds, fitted with each recording's sensor drift removed.

    `parts` has the samples of each recording, and `count` is the number of mixture components.
    """
    rough = Envelope(
        fit_mixture(Samples.joined(parts), count, scale), LEAST_THRESHOLD, {}, 0, 0, drift_n
    )
    samples = Samples.joined([_without_drift(drift_of(rough, part, scale), part) for part in parts])
    mixture = _with_contact_floor(fit_mixture(samples, count, scale))
    *_, log_densities = mixture.regressor().query_batch(*np.hsplit(samples.rows, [N_STATES]))
    return Envelope(mixture, LEAST_THRESHOLD, {}, float(log_densities.min()), np.inf, drift_n)


def fit_envelope(
    draft: Skill,
    traces: Sequence[Trace],
    parts: Sequence[Samples],
    count: int,
    roles: Sequence[tuple[str, Hashable]],
    threshold: Threshold,
) -> Envelope:
    """The draft skill's envelope, widened by its held-out errors and with calibrated thresholds.

    Args:
        traces: One for each recording. Those of excused alarms come last.
        parts: The samples of each trace.
        count: The number of mixture components.
        roles: The role and the case of each trace that is not excused.
    """
    cases = [
        [role if case == own else "" for role, case in roles] for own in {case for _, case in roles}
    ]
    overruled = [i for each in cases for i in _superseded(draft, traces, parts, count, each)]
    kept = [index for index in range(len(traces)) if index not in overruled]
    traces, parts = [traces[index] for index in kept], [parts[index] for index in kept]
    refit = partial(draft_envelope, count=count, drift_n=draft.envelope.drift_n, scale=draft.scale)
    envelope, taught = refit(parts) if overruled else draft.envelope, len(roles) - len(overruled)
    held_out = {
        index: refit([*parts[:index], *parts[index + 1 :]])
        for index in (range(taught)[-MOST_LEFT_OUT:] if taught > 1 else ())
    }
    misses = {
        index: _held_out_errors(each, parts[index], taught - 1, draft.scale)
        for index, each in held_out.items()
    }
    envelope = _widened(envelope, list(misses.values()))

    def worst(index: int, envelopes: Sequence[Envelope]) -> list[Array]:
        drifts = [drift_of(each, parts[index], draft.scale) for each in envelopes]
        envelopes = [replace(each, tube=draft.envelope.tube) for each in envelopes]
        return _worst_distances(draft, traces[index], envelopes, drifts, dwelling=len(cases) > 1)

    held_out = {
        index: _widened(each, [miss for other, miss in misses.items() if other != index])
        for index, each in held_out.items()
    }
    found = [
        worst(i, [envelope, held_out[i]] if i in held_out else [envelope])
        for i in range(len(traces))
    ]
    seen, unseen = np.max([each[0] for each in found], axis=0), [found[i][1] for i in held_out]
    thresholds, worst_nominal = {}, {}
    for modality in recorded(traces[0].piece.track.even):
        name, column = modality.name, MODALITIES.index(modality)
        scores = [each[column] for each in unseen]
        thresholds[name] = round(
            max(threshold(scores, LEAST_THRESHOLD[name]), HEADROOM * seen[column]), 3
        )
        worst_nominal[name] = round(float(max([seen[column], *scores])), 3)
    margin_m = max(LEAST_MARGIN_M * draft.scale.length, 2 * float(np.median(draft.path.radii_m)))
    return replace(
        envelope,
        thresholds=thresholds,
        worst_nominal=worst_nominal,
        margin_m=margin_m,
        tube=draft.envelope.tube,
        swing_threshold_m_s=_swing_threshold(
            draft, traces, max(each[-1] for each in [seen, *unseen])
        ),
    )


def _swing_threshold(skill: Skill, traces: Sequence[Trace], fastest_m_s: float) -> float | None:
    """The swing speed in m/s above which the tool counts as knocked. None without a pose."""
    usual_m_s = max(trace.piece.track.unsteadiness_m_s for trace in traces)
    limit = max(
        LEAST_SWING_M_S * skill.scale.length, UNSTEADINESS_FACTOR * usual_m_s, 2 * fastest_m_s
    )
    return round(float(limit), 4) if traces[0].piece.track.even.has_pose else None


def _held_out_errors(
    held_out: Envelope, part: Samples, others: int, scale: Scale
) -> tuple[Array, Array]:
    """The errors of an envelope on a recording that it was fitted without, from `others` others.

    Returns:
        The recording's (N, 6) states in m, and (N, signals) the amounts by which its squared errors
        in wrench and gripper exceed the envelope's variances there.
    """
    states, signals = np.hsplit(
        _without_drift(drift_of(held_out, part, scale), part).rows, [N_STATES]
    )
    expected, covariances, *_ = held_out.mixture.regressor().query_batch(states, signals)
    squares = np.square(signals - expected)
    usual = np.maximum(np.median(squares, axis=0) - scale.signal_floors**2, 0.0)
    squares += POOLED_VARIANCE_FACTOR * usual / (others - 0.5) - np.diagonal(
        covariances, axis1=1, axis2=2
    )
    squares[:, RATE_COLUMNS] = squares[:, HOLDING.columns] = 0.0
    for columns in (FORCES.columns, TORQUES.columns):
        # The next error need not have the direction of these few.
        squares[:, columns] = (squares[:, columns] + squares[:, columns].mean(axis=1)[:, None]) / 2
    return states, squares


def _widened(envelope: Envelope, misses: Sequence[tuple[Array, Array]]) -> Envelope:
    """The envelope with the excess variances of `_held_out_errors` added.

    A mixture fits its few recordings better than it predicts the next, in places much better.
    """
    if not misses:
        return envelope
    states, squares = map(np.concatenate, zip(*misses, strict=True))
    return replace(envelope, mixture=with_misses(envelope.mixture, states, squares))


def _superseded(
    skill: Skill,
    traces: Sequence[Trace],
    parts: Sequence[Samples],
    count: int,
    roles: Sequence[str],
) -> list[int]:
    """The indices of demonstrations that supervised runs replace in the envelope.

    These are the ones whose forces the runs contradict, or that have a guiding hand in their
    wrench. Keeping both would widen the expected band over forces that the robot must never see
    again.
    """
    by_hand = [i for i, role in enumerate(roles) if role and traces[i].piece.track.take.hand_n]
    runs = [parts[i] for i, role in enumerate(roles) if role == "supervised" and i not in by_hand]
    if len(runs) < FEWEST_RUNS or by_hand:
        return by_hand if runs else []
    envelope = draft_envelope(runs, count, skill.envelope.drift_n, skill.scale)
    force = MODALITIES.index(FORCES)
    return [
        index
        for index, role in enumerate(roles)
        if role == "shown"
        and _worst_distances(skill, traces[index], [envelope], [np.zeros(3)])[0][force]
        > SINGLE_DEMONSTRATION_FACTOR * LEAST_THRESHOLD[FORCES.name]
    ]


def tightened(skill: Skill, kind: str, evidence: Recording) -> Skill:
    """The skill with a threshold lowered to catch a fault that a person had to flag.

    If that would stop good runs too, or the monitor is not `gmr`, the skill gets a warning instead.
    """
    envelope, rows = skill.envelope, round(WINDOW_S / EVIDENCE_STEP_S)
    lasting = {
        name: float(np.quantile(evidence.column(f"distance.{name}")[-rows:], 0.25))
        for name in envelope.thresholds
    }
    lowest = {
        name: max(HEADROOM * envelope.worst_nominal[name], LEAST_THRESHOLD[name] / 2)
        for name in lasting
    }
    name = max(lasting, key=lambda name: lasting[name] / lowest[name])
    if lasting[name] <= lowest[name] or skill.monitor_name != "gmr":
        warning = f"it cannot tell {kind} from a good run, so that will have to be flagged again"
        return replace(skill, warnings=tuple(dict.fromkeys([*skill.warnings, warning])))
    limit = min(envelope.thresholds[name], round((lowest[name] + lasting[name]) / 2, 3))
    return replace(
        skill, envelope=replace(envelope, thresholds={**envelope.thresholds, name: limit})
    )


def _worst_distances(
    skill: Skill,
    trace: Trace,
    envelopes: Sequence[Envelope],
    drifts: Sequence[Array],
    dwelling: bool = False,
) -> list[Array]:
    """Replays a trace against each envelope, as a run's monitor would see it.

    Args:
        drifts: For each envelope, the (3,) force in N that is taken for the sensor's drift.
        dwelling: Whether the tool may stay at the skill's end for a whole window, as at a fork.

    Returns:
        For each envelope, (modalities + 1,) each modality's largest Mahalanobis distance that lasts
        a whole window, and then the fastest swing in m/s.
    """
    track, first, last = trace.piece
    observations = track.observations(slice(first, last + round(LATE_S * RATE_HZ)))
    attempt, checks = Attempt(skill, trace.origin, observations[0]), []
    distances = np.empty((len(envelopes), len(observations), len(MODALITIES) + 1))
    for envelope, drift, own in zip(envelopes, drifts, distances, strict=True):
        (tare := Tare(ZERO)).drift[:3] = drift
        checks.append((tare, Comparison(envelope, attempt, tare), own[:, :-1], own[:, -1]))
    for row, observation in enumerate(observations):
        attempt.locate(observation)
        for tare, comparison, modalities, swings in checks:
            tare.measure(observation.wrench, 1 / RATE_HZ)
            comparison.score(observation, 1 / RATE_HZ)
            modalities[row], swings[row] = comparison.distances, comparison.swing_m_s
    if dwelling:
        at_the_end = np.median(distances[:, -round(LATE_S * RATE_HZ) :], axis=1, keepdims=True)
        distances = np.hstack([distances, at_the_end.repeat(round(WINDOW_S * RATE_HZ), axis=1)])
    return [worst_lasting(each, WINDOW_S) for each in distances]


def worst_lasting(distances: ArrayLike, window_s: float) -> Array:
    """(C,) the largest value that each column of `distances` (N, C) keeps for a whole window.

    The rows are at 100 Hz.
    """
    # In a run, a brief dip does not reset an alarm's timer, so it must not here either.
    size = round(window_s * RATE_HZ)
    padded = np.pad(np.transpose(distances), ((0, 0), (size, size)))
    lasting = percentile_filter(padded.ravel(), LAPSE_PERCENT, size=size, mode="constant")
    return np.asarray(lasting.reshape(padded.shape).max(axis=1))


def drift_of(envelope: Envelope, part: Samples, scale: Scale) -> Array:
    """(3,) the sensor's drift in N: a recording's median force offset from the envelope.

    Samples in firm contact are scaled down, and the result is at most the envelope's `drift_n`.
    """
    states, signals = np.hsplit(part.rows, [N_STATES])
    expected = envelope.mixture.regressor().query_batch(states, signals)[0][:, FORCES.columns]
    sizes_n = np.linalg.norm(expected, axis=1).tolist()
    weights = np.array([*map(drift_weight, sizes_n, repeat(scale.contact_n))])
    return shortened(
        np.median(weights[:, None] * (signals[:, FORCES.columns] - expected), axis=0),
        envelope.drift_n,
    )


def _without_drift(drift: Array, part: Samples) -> Samples:
    """The samples with `drift` (3,), in N, subtracted from their forces."""
    rows = part.rows.copy()
    rows[:, N_STATES:][:, FORCES.columns] -= drift
    return part._replace(rows=rows)


def _with_contact_floor(mixture: Mixture) -> Mixture:
    """The mixture with each component's wrench variance raised in proportion to its force."""
    covariances = mixture.covariances.copy()
    forces_n = np.linalg.norm(mixture.means[:, N_STATES:][:, FORCES.columns], axis=1, keepdims=True)
    for modality, lever in ((FORCES, 1.0), (TORQUES, LEVER_M)):
        columns = N_STATES + np.arange(len(SIGNALS))[modality.columns]
        covariances[:, columns, columns] += (CONTACT_SHARE * lever * forces_n) ** 2
    return replace(mixture, covariances=covariances)


def recorded(recording: Recording) -> list[Modality]:
    """The modalities that can be monitored with this recording's channels."""
    return [
        each
        for each in MODALITIES
        if each is VELOCITY or recording.has(*(ORIENTATION if each is SPIN else each.channels))
    ]
