"""Fitting the HMM monitor, and telling where it serves better than the envelope alone."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..fitting import Examples
from ..fitting.calibration import (
    CONTACT_SHARE,
    HEADROOM,
    MOST_LEFT_OUT,
    worst_lasting,
)
from ..fitting.calibration import recorded as recorded_in
from ..fitting.replaying import late_rows
from ..fitting.statistics.autoregression import Mniw
from ..fitting.statistics.hdphmm import fit_hdp_hmm
from ..fitting.traces import Trace
from ..model import Skill
from ..model.channels import (
    FORCE,
    FORCES,
    LEVER_M,
    RATE_COLUMNS,
    SIGNALS,
    TORQUE,
)
from ..model.dynamics import Dynamics
from ..model.frozen import Array
from ..model.kinds import WINDOW_S, Sample
from ..recordings.signals import RATE_HZ, resample
from .hmm import HmmMonitor

SPREAD_SHARE, CHANGE_SHARE = 0.25, 0.4
"""An extra channel's noise floor is these shares of its spread over the task, and of the most that
it commonly changes within the lag, whichever is more."""
PRIOR_STRENGTH, EXTRAS_STRENGTH, MEAN_PRECISION = 20.0, 200.0, 0.1
"""How many samples the noise floors are worth, without extra channels and with, and the prior of a
mode's mean."""
SLOPE_PRECISION = 300.0
"""Slopes fitted to a person's few demonstrations carry over badly to a robot's runs."""
LEAST_THRESHOLD = 5.0
SCATTER_SHARE, OWN_CHANGES = 0.5, 3.0
KNEE_SHARE, LINEAR = 0.35, 1e9
"""An extra channel counts by its logarithm beyond this share of its spread: a load twice as heavy
is no fault, and a grip that is down to a tenth is one. Other channels stay linear."""
EXTRAS_LEAST_THRESHOLD, MANY_CHANNELS, EXTRAS_WINDOW_S = 5.8, 6, 0.02
"""Extra channels have heavier tails than a wrench, and a slip shows in them only for a moment."""
DULL_N = 10.0
"""A GMR monitor that misses such a force is worth a second opinion."""
WORTH_EXTRAS = 1.5
"""To have extra channels watched, a force may need to be this many times larger to be noticed."""


def better_hmm(skill: Skill, examples: Examples) -> HmmMonitor | None:
    """It is tried where the pose may not predict the signals, and returned if it notices a smaller
    force than the envelope, with the limits that recordings left out have given to each."""
    extras, gmr_n = examples.extras, skill.noticed_n or np.inf
    if len(examples.traces) < 2 or (examples.feels_hand and not extras):
        return None
    if not (extras or skill.path.loops or DULL_N * skill.scale.force < gmr_n < np.inf):
        return None
    monitor = fit_hmm(skill, examples)
    better = (monitor.noticed_n(skill) or np.inf) < gmr_n * (WORTH_EXTRAS if extras else 1.0)
    return monitor if better or (extras and gmr_n == np.inf) else None


def fit_hmm(skill: Skill, examples: Examples) -> HmmMonitor:
    task, extras, samples = examples.demonstrations, examples.extras, examples.samples(skill)
    recorded = [each for each in recorded_in(task[0]) if each.name in skill.envelope.thresholds]
    # A robot's pace is not a person's, so velocity is judged only if there is nothing else.
    felt = [c for each in recorded for c in each.channels if SIGNALS.index(c) >= RATE_COLUMNS.stop]
    signals = felt if felt or extras else [c for each in recorded for c in each.channels]
    columns = [SIGNALS.index(channel) for channel in signals]
    traces = [
        _without(drift, trace)
        for drift, trace in zip(examples.drifts(skill), examples.traces, strict=True)
    ]
    values = [
        np.hstack([each.signals[:, columns], each.piece.track.even.columns(extras)])
        for each in traces
    ]
    whole = [resample(each).columns(extras) for each in task if each.has(*extras)]
    extra_knees = KNEE_SHARE * np.concatenate(whole).std(axis=0) + 1e-9
    knees = np.concatenate([np.full(len(signals), LINEAR), extra_knees])
    own = [each.piece.track.even.columns(extras)[each.piece.rows] for each in traces]
    floors = _floors(
        *([extra_knees * np.arcsinh(v / extra_knees) for v in vs] for vs in (whole, own))
    )
    monitor = HmmMonitor(
        channels=(*signals, *extras),
        centres=np.concatenate(
            [
                knees * np.arcsinh(v[each.piece.rows] / knees)
                for v, each in zip(values, traces, strict=True)
            ]
        ).mean(axis=0),
        scales=np.concatenate([skill.scale.signal_floors[columns], floors]),
        paced=task[0].has_pose and _pose_tells_progress(skill),
        steered=task[0].has_pose and bool(felt or extras),
        dynamics=Dynamics(np.ones(1), np.ones((1, 1)), np.ones((1, 1, 1))),
        typical=0.0,
        limit=1.0,
        window_s=EXTRAS_WINDOW_S if extras else WINDOW_S,
        knees=knees if extras else None,
    )
    sequences = [
        _rows(monitor, *each) for each in zip(traces, values, examples.progress(skill), strict=True)
    ]
    n_outputs = len(monitor.channels) + monitor.paced
    precisions = np.append(
        np.full(sequences[0].shape[1] - n_outputs - 1, 1.0 if extras else SLOPE_PRECISION),
        MEAN_PRECISION,
    )
    fit = fit_hdp_hmm(
        sequences,
        Mniw.prior(precisions, np.ones(n_outputs), EXTRAS_STRENGTH if extras else PRIOR_STRENGTH),
    )
    unrepeatable = _unrepeatable(skill, monitor, traces)
    dynamics = fit.dynamics.widened(unrepeatable)
    typical = np.median(np.concatenate([dynamics.gradients(rows) for rows in sequences]))
    monitor = replace(monitor, dynamics=dynamics, typical=round(float(typical), 3))

    seen = max(_worst(skill, monitor, each) for each in samples)
    unseen = [
        _worst(
            skill,
            replace(monitor, dynamics=fit.without([index]).dynamics.widened(unrepeatable)),
            samples[index],
        )
        for index in (range(len(traces))[-MOST_LEFT_OUT:] if len(traces) > 1 else ())
    ]
    # With extra channels, one odd recording differs from the others by far more than a fault does.
    unseen = np.minimum(unseen, np.median(unseen)).tolist() if extras and unseen else unseen
    # Fewer channels have fewer chances to be off.
    few = min(len(monitor.channels) / MANY_CHANNELS, 1.0) ** 0.25
    least = EXTRAS_LEAST_THRESHOLD * few if extras else LEAST_THRESHOLD
    return replace(monitor, limit=round(max(examples.threshold(unseen, least), HEADROOM * seen), 3))


def _unrepeatable(skill: Skill, monitor: HmmMonitor, traces: Sequence[Trace]) -> Array:
    """In floors squared: what another run adds to the noise, however well the modes fit these.

    That is a floor, a share of the contact force, and a share of how they scatter about the
    envelope.
    """
    forces = np.concatenate([each.signals[each.piece.rows, FORCES.columns] for each in traces])
    contact_n = CONTACT_SHARE * float(np.linalg.norm(forces, axis=1).max())
    contact = dict.fromkeys(FORCE, contact_n) | dict.fromkeys(TORQUE, LEVER_M * contact_n)
    scatter = dict(zip(SIGNALS, np.median(skill.variances, axis=0).tolist(), strict=True))
    if not skill.motion.fixed_path:
        scatter = {}  # Its envelope was not fitted to them.
    variances = [
        (channel in SIGNALS)
        + (contact.get(channel, 0.0) ** 2 + SCATTER_SHARE * scatter.get(channel, 0.0)) / scale**2
        for channel, scale in zip(monitor.channels, monitor.scales, strict=True)
    ]
    return np.array(variances + [0.0] * monitor.paced)


def _floors(whole: Sequence[Array], own: Sequence[Array]) -> Array:
    """(extras,) from their values in the `whole` task, and in the skill's `own` part of it."""

    def change(values: Sequence[Array]) -> Array:
        lag = round(HmmMonitor.LAG_S * RATE_HZ)
        steps = [v[min(lag, len(v) - 1) :] - v[: max(len(v) - lag, 1)] for v in values]
        return np.asarray(np.quantile(np.abs(np.concatenate(steps)), 0.99, axis=0))

    joined = np.concatenate(whole)
    least = 1e-6 * np.abs(joined).max(axis=0) + 1e-12
    # A step that is made in one skill only must not hide its undoing in another.
    common = np.minimum(change(whole), OWN_CHANGES * change(own))
    return np.asarray(
        np.max([SPREAD_SHARE * joined.std(axis=0), CHANGE_SHARE * common, least], axis=0)
    )


def _rows(monitor: HmmMonitor, trace: Trace, values: Array, progress: Array) -> Array:
    _, first, last = trace.piece
    scaled = monitor.scaled(values)
    lag, before_all = round(monitor.LAG_S * RATE_HZ), scaled[first] * monitor.paced
    rows = range(
        first, min(last + late_rows(trace), len(scaled) - 1) + 1, round(monitor.STEP_S * RATE_HZ)
    )
    return np.array(
        [
            monitor.row(
                scaled[i - lag] if i - lag >= first else before_all,
                trace.signals[i, RATE_COLUMNS],
                scaled[i],
                progress[i],
            )
            for i in rows
        ]
    )


def _pose_tells_progress(skill: Skill) -> bool:
    """Not on a path that comes back on itself, nor on one that stays within its own tube."""
    path = skill.path
    extent_m = np.linalg.norm(path.states - path.states[0], axis=1).max()
    return bool(not path.loops and extent_m > 2 * np.median(path.radii_m))


def _without(drift: Array, trace: Trace) -> Trace:
    signals = trace.signals.copy()
    signals[:, FORCES.columns] -= drift
    return trace._replace(signals=signals)


def _worst(skill: Skill, monitor: HmmMonitor, samples: Sequence[Sample]) -> float:
    """The largest lasting distance. The monitor's limit is still 1, so a score is a distance."""
    detector = monitor.start(skill, 0.0)
    distances = [[detector.score(sample)] for sample in samples]
    return float(worst_lasting(distances or [[0.0]], monitor.window_s)[0])
