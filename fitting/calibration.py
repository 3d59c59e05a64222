"""Fits a skill's envelope, and sets its thresholds by leaving out one recording at a time."""

from collections.abc import Callable, Hashable, Sequence
from itertools import chain, repeat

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
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.skills.envelope import PRIOR_MARGIN_M, Envelope
from ..model.skills.kinds import WINDOW_S
from ..model.skills.path import shortened
from ..model.skills.skill import OWN_ROLES
from ..model.statistics.mixture import Mixture
from ..model.tasks.lessons import Marks
from ..recordings.sampling.signals import RATE_HZ
from ..runtime.attempt import Attempt
from ..runtime.comparison import Comparison
from .mixtures import Samples, fit_mixture, with_misses
from .passes import longest_s, shared_contact
from .replaying import LATE_S
from .thresholds import FEW, HEADROOM, SINGLE_DEMONSTRATION_FACTOR, Evidence, blend
from .traces import Trace

PRIOR_THRESHOLD = {
    "velocity": 6.0,
    "spin": 6.0,
    "force": 3.5,
    "torque": 4.0,
    "gripper": 4.0,
    "grasp": 4.0,
}
"""The prior threshold of each modality, in standard deviations. A robot's twist differs from a
person's more than its wrench does."""
CONTACT_SHARES = 0.15, 0.03
"""The standard deviation of a contact force as a share of itself: at first, when friction may yet
turn it another way, and the least that many recordings bring that down to."""
FIRM_CONTACTS = 4.0
"""Beyond this many times the least contact, a force is deliberate, and only the least share of the
rest is added."""
MOST_FOLDS = 8
"""Recordings are left out one at a time or, if there are more than this, in so many groups."""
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

Refit = Callable[[Sequence[Samples]], Envelope]


def draft_envelope(
    parts: Sequence[Samples], count: int, drift_n: float, scale: Scale, share: float, down: Array
) -> Envelope:
    """An envelope with the prior thresholds, fitted with each recording's sensor drift removed.

    Args:
        parts: The samples of each recording.
        count: The number of mixture components.
        share: The standard deviation of a contact force, as a share of itself.
        down: (3,) gravity's direction in the tool frame.
    """
    rough = Envelope(
        fit_mixture(Samples.joined(parts), count, scale), PRIOR_THRESHOLD, {}, 0, 0, drift_n
    )
    samples = Samples.joined(
        [_without_drift(drift_of(rough, part.rows, scale), part) for part in parts]
    )
    mixture = _with_contact_spread(fit_mixture(samples, count, scale), share, down, scale)
    *_, log_densities = mixture.regressor().query_batch(*np.hsplit(samples.rows, [N_STATES]))
    return Envelope(mixture, PRIOR_THRESHOLD, {}, float(log_densities.min()), np.inf, drift_n)


def contact_share(evidence: Evidence) -> float:
    """The share of a contact force by which it is expected to vary, beyond what was seen."""
    return blend(*CONTACT_SHARES, evidence.recordings)


def fit_envelope(
    draft: Skill,
    traces: Sequence[Trace],
    parts: Sequence[Samples],
    refit: Refit,
    roles: Sequence[tuple[str, Hashable]],
    evidence: Evidence,
    marks: Sequence[Marks],
) -> Envelope:
    """The draft skill's envelope, widened by its held-out errors and with calibrated thresholds.

    Args:
        traces: One for each recording. Those of excused alarms come last.
        parts: The samples of each trace.
        refit: Fits an envelope as that of `draft` was, to some of the parts.
        roles: The role and the case of each trace that is not excused.
        marks: How earlier good passes did, whose recordings are not among these.
    """
    cases = [
        [role if case == own else "" for role, case in roles] for own in {case for _, case in roles}
    ]
    overruled = [i for each in cases for i in _superseded(draft, traces, parts, refit, each)]
    kept = [index for index in range(len(traces)) if index not in overruled]
    traces, parts = [traces[index] for index in kept], [parts[index] for index in kept]
    envelope, good = refit(parts) if overruled else draft.envelope, len(roles) - len(overruled)
    groups = left_out_in_turn(good)
    held_out = [refit([p for i, p in enumerate(parts) if i not in group]) for group in groups]
    misses = [
        [_held_out_errors(without, parts[i], good - len(group), draft.scale) for i in group]
        for without, group in zip(held_out, groups, strict=True)
    ]
    envelope = _widened(envelope, list(chain(*misses)))
    held_out = [
        _widened(each, list(chain(*misses[:n], *misses[n + 1 :])))
        for n, each in enumerate(held_out)
    ]
    found = []
    for index, (trace, part) in enumerate(zip(traces, parts, strict=True)):
        envelopes = [envelope, *(e for e, g in zip(held_out, groups, strict=True) if index in g)]
        drifts = [drift_of(each, part.rows, draft.scale) for each in envelopes]
        envelopes = [replace(each, tube=draft.envelope.tube) for each in envelopes]
        found.append(worst_distances(draft, trace, envelopes, drifts, dwelling=len(cases) > 1))
    seen, unseen = np.max([each[0] for each in found], axis=0), [u for f in found for u in f[1:]]
    thresholds, worst_nominal = {}, {}
    for modality in recorded(traces[0].piece.track.even):
        name, column = modality.name, MODALITIES.index(modality)
        scores = [each[column] for each in unseen] + [m.worst.get(name, 0.0) for m in marks]
        predicted = evidence.threshold(name, scores, PRIOR_THRESHOLD[name])
        thresholds[name] = round(max(predicted, HEADROOM * seen[column]), 3)
        worst_nominal[name] = round(float(max([seen[column], *scores])), 3)
    times_s = [(each.piece.last_row - each.piece.first_row) / RATE_HZ for each in traces]
    good_s = times_s[:good] + [each.worst.get("time", 0.0) for each in marks]
    fastest_m_s = max(each[-1] for each in [seen, *unseen])
    return replace(
        envelope,
        thresholds=thresholds,
        worst_nominal=worst_nominal,
        margin_m=max(PRIOR_MARGIN_M * draft.scale.length, 2 * float(np.median(draft.path.radii_m))),
        tube=draft.envelope.tube,
        swing_threshold_m_s=_swing_threshold(draft, traces, fastest_m_s),
        longest_s=longest_s(good_s, times_s[good:], evidence),
        contact_n=shared_contact(traces),
        untried=evidence.recordings > FEW and not evidence.own_runs,
    )


def left_out_in_turn(count: int) -> list[range]:
    """The groups in which so many recordings are left out. There are none for a single one."""
    return [range(n, count, MOST_FOLDS) for n in range(min(count, MOST_FOLDS)) if count > 1]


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
        _without_drift(drift_of(held_out, part.rows, scale), part).rows, [N_STATES]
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
    refit: Refit,
    roles: Sequence[str],
) -> list[int]:
    """The indices of demonstrations that supervised runs replace in the envelope.

    These are the ones whose forces the runs contradict, or that have a guiding hand in their
    wrench. Keeping both would widen the expected band over forces that the robot must never see
    again.
    """
    by_hand = [i for i, role in enumerate(roles) if role and traces[i].piece.track.take.hand_n]
    runs = [parts[i] for i, role in enumerate(roles) if role in OWN_ROLES and i not in by_hand]
    if len(runs) < FEWEST_RUNS or by_hand:
        return by_hand if runs else []
    envelope = refit(runs)
    force = MODALITIES.index(FORCES)
    return [
        index
        for index, role in enumerate(roles)
        if role == "shown"
        and worst_distances(skill, traces[index], [envelope], [np.zeros(3)])[0][force]
        > SINGLE_DEMONSTRATION_FACTOR * PRIOR_THRESHOLD[FORCES.name]
    ]


def worst_distances(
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


def drift_of(envelope: Envelope, rows: Array, scale: Scale) -> Array:
    """(3,) the sensor's drift in N: the median force offset of some samples from the envelope.

    Samples in firm contact are scaled down, and the result is at most the envelope's `drift_n`.
    """
    states, signals = np.hsplit(rows, [N_STATES])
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


def _with_contact_spread(mixture: Mixture, share: float, down: Array, scale: Scale) -> Mixture:
    """The mixture with each component's wrench variance raised in proportion to its force.

    What pulls along `down` (3,) is a weight, which repeats well.
    """
    covariances, forces = mixture.covariances.copy(), mixture.means[:, N_STATES:][:, FORCES.columns]
    weights_n = np.maximum(forces @ down, 0.0)[:, None]
    contacts, firm_n = np.abs(forces - weights_n * down), FIRM_CONTACTS * scale.contact_n
    light_n = np.minimum(np.linalg.norm(contacts, axis=1, keepdims=True), firm_n)
    # A lesser component may be all friction, which another run can do without.
    lesser = contacts * (contacts < contacts.max(axis=1, keepdims=True))
    spreads_n = share * np.hypot(np.minimum(2 * lesser, firm_n), light_n / 2)
    least_n = CONTACT_SHARES[1] * np.linalg.norm(forces, axis=1, keepdims=True)
    for modality, spreads in ((FORCES, spreads_n), (TORQUES, share * light_n)):
        columns = N_STATES + np.arange(len(SIGNALS))[modality.columns]
        lever_m = LEVER_M if modality is TORQUES else 1.0
        covariances[:, columns, columns] += np.square(lever_m * np.hypot(spreads, least_n))
    return replace(mixture, covariances=covariances)


def recorded(recording: Recording) -> list[Modality]:
    """The modalities that can be monitored with this recording's channels."""
    return [
        each
        for each in MODALITIES
        if each is VELOCITY or recording.has(*(ORIENTATION if each is SPIN else each.channels))
    ]
