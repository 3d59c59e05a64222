"""Fits the HMM monitor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from ..fitting import Examples
from ..fitting.calibration import contact_share, left_out_in_turn, worst_lasting
from ..fitting.calibration import recorded as recorded_in
from ..fitting.replaying import late_rows
from ..fitting.statistics.autoregression import Mniw
from ..fitting.statistics.hdphmm import fit_hdp_hmm
from ..fitting.thresholds import HEADROOM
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
from ..model.frozen import Array
from ..model.skills.kinds import WINDOW_S, Sample
from ..model.statistics.dynamics import Dynamics
from ..recordings.sampling.signals import RATE_HZ, resample

if TYPE_CHECKING:
    from .hmm import HmmMonitor

SPREAD_SHARE, CHANGE_SHARE = 0.25, 0.4
"""An extra channel's noise floor is these shares of its spread over the task, and of the most that
it commonly changes within the lag, whichever is more."""
PRIOR_STRENGTH, EXTRAS_STRENGTH, MEAN_PRECISION = 20.0, 200.0, 0.1
"""How many samples the noise floors are worth, without extra channels and with them; and the prior
precision of a mode's mean."""
SLOPE_PRECISION = 300.0
"""The prior precision of the regression's slopes, without extra channels. Slopes fitted to a
person's few demonstrations carry over badly to a robot's runs."""
LEAST_THRESHOLD = 5.0
"""The lowest threshold without extra channels, as a distance in standard deviations."""
SCATTER_SHARE, OWN_CHANGES = 0.5, 3.0
"""The share of the envelope's variance that is added to each mode's noise; and the factor on an
extra channel's change within the skill that caps its change over the task."""
KNEE_SHARE, LINEAR = 0.35, 1e9
"""An extra channel counts by its logarithm beyond this share of its spread: a load twice as heavy
is no fault, and a grip that is down to a tenth is one. Other channels stay linear."""
EXTRAS_LEAST_THRESHOLD, MANY_CHANNELS, EXTRAS_WINDOW_S = 5.8, 6, 0.02
"""With extra channels: the lowest threshold, the number of channels below which it is reduced, and
the alarm window. They have heavier tails than a wrench, and a slip shows in them only for a
moment."""


def fit_hmm(kind: type[HmmMonitor], skill: Skill, examples: Examples) -> HmmMonitor:
    """Fits a sticky HDP-HMM to the skill's signals, and sets its threshold by leaving recordings
    out."""
    task, extras = examples.demonstrations, examples.extras
    samples = examples.of_current(examples.samples(skill))
    drifts = examples.of_current(examples.drifts(skill))
    progress = examples.of_current(examples.progress(skill))
    recorded = [each for each in recorded_in(task[0]) if each.name in skill.envelope.thresholds]
    # A robot's pace is not a person's, so velocity is judged only if there is nothing else.
    measured = [
        c for each in recorded for c in each.channels if SIGNALS.index(c) >= RATE_COLUMNS.stop
    ]
    signals = measured if measured or extras else [c for each in recorded for c in each.channels]
    columns = [SIGNALS.index(channel) for channel in signals]
    traces = [
        _without_drift(drift, examples.traces[index])
        for drift, index in zip(drifts, examples.current, strict=True)
    ]
    values = [
        np.hstack([each.signals[:, columns], each.piece.track.even.columns(extras)])
        for each in traces
    ]
    whole = [resample(each).columns(extras) for each in task if each.has(*extras)]
    extra_knees = KNEE_SHARE * np.concatenate(whole).std(axis=0) + 1e-9
    knees = np.concatenate([np.full(len(signals), LINEAR), extra_knees])
    own = [each.piece.track.even.columns(extras)[each.piece.rows] for each in traces]
    floors = _extra_floors(
        *([extra_knees * np.arcsinh(v / extra_knees) for v in vs] for vs in (whole, own)),
        lag=round(kind.LAG_S * RATE_HZ),
    )
    monitor = kind(
        channels=(*signals, *extras),
        centres=np.concatenate(
            [
                knees * np.arcsinh(v[each.piece.rows] / knees)
                for v, each in zip(values, traces, strict=True)
            ]
        ).mean(axis=0),
        scales=np.concatenate([skill.scale.signal_floors[columns], floors]),
        paced=task[0].has_pose and _pose_tells_progress(skill),
        steered=task[0].has_pose and bool(measured or extras),
        dynamics=Dynamics(np.ones(1), np.ones((1, 1)), np.ones((1, 1, 1))),
        typical=0.0,
        limit=1.0,
        window_s=EXTRAS_WINDOW_S if extras else WINDOW_S,
        knees=knees if extras else None,
    )
    sequences = [_rows(monitor, *each) for each in zip(traces, values, progress, strict=True)]
    n_outputs = len(monitor.channels) + monitor.paced
    precisions = np.append(
        np.full(sequences[0].shape[1] - n_outputs - 1, 1.0 if extras else SLOPE_PRECISION),
        MEAN_PRECISION,
    )
    fit = fit_hdp_hmm(
        sequences,
        Mniw.prior(precisions, np.ones(n_outputs), EXTRAS_STRENGTH if extras else PRIOR_STRENGTH),
    )
    variances_between_runs = _run_to_run_variances(
        skill, monitor, traces, contact_share(examples.evidence)
    )
    dynamics = fit.dynamics.widened(variances_between_runs)
    typical = np.median(np.concatenate([dynamics.gradients(rows) for rows in sequences]))
    monitor = replace(monitor, dynamics=dynamics, typical=round(float(typical), 3))

    worst_fitted = max(_worst_distance(skill, monitor, each) for each in samples)
    worst_left_out = []
    for group in left_out_in_turn(len(traces)):
        without = fit.without(list(group)).dynamics.widened(variances_between_runs)
        held_out = replace(monitor, dynamics=without)
        worst_left_out += [_worst_distance(skill, held_out, samples[index]) for index in group]
    # With extra channels, one odd recording differs from the others by far more than a fault does.
    worst_left_out = (
        np.minimum(worst_left_out, np.median(worst_left_out)).tolist()
        if extras and worst_left_out
        else worst_left_out
    )
    # Fewer channels have fewer chances to be off.
    few = min(len(monitor.channels) / MANY_CHANNELS, 1.0) ** 0.25
    least = EXTRAS_LEAST_THRESHOLD * few if extras else LEAST_THRESHOLD
    return replace(
        monitor,
        limit=round(max(examples.threshold(worst_left_out, least), HEADROOM * worst_fitted), 3),
    )


def _run_to_run_variances(
    skill: Skill, monitor: HmmMonitor, traces: Sequence[Trace], share: float
) -> Array:
    """(C + paced,) the variance that another run adds to the noise, however well the modes fit
    these traces, in noise floors squared.

    It is the sum of a floor, a share of the contact force, and a share of the traces' scatter about
    the envelope.
    """
    forces = np.concatenate([each.signals[each.piece.rows, FORCES.columns] for each in traces])
    contact_n = share / 2 * float(np.linalg.norm(forces, axis=1).max())
    contact = dict.fromkeys(FORCE, contact_n) | dict.fromkeys(TORQUE, LEVER_M * contact_n)
    scatter = dict(zip(SIGNALS, np.median(skill.variances, axis=0).tolist(), strict=True))
    if not skill.motion.fixed_path:
        scatter = {}  # The skill's envelope was not fitted to these traces.
    variances = [
        (channel in SIGNALS)
        + (contact.get(channel, 0.0) ** 2 + SCATTER_SHARE * scatter.get(channel, 0.0)) / scale**2
        for channel, scale in zip(monitor.channels, monitor.scales, strict=True)
    ]
    return np.array(variances + [0.0] * monitor.paced)


def _extra_floors(whole: Sequence[Array], own: Sequence[Array], *, lag: int) -> Array:
    """(E,) the noise floors of the extra channels, in the units of their values.

    Args:
        whole: For each demonstration, (T, E) values over the whole task.
        own: For each trace, (T, E) values within the skill.
        lag: The rows over which the dynamics predict.
    """

    def change(values: Sequence[Array]) -> Array:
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
    """A trace as rows for the dynamics, `STEP_S` apart, each laid out by `HmmMonitor.row`.

    Args:
        values: (T, C) the monitor's channels at each row of the trace, unscaled.
        progress: (T,) the share of the path that is done at each row.
    """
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
    """Whether the pose tells how much of the path is done. It does not on a path that comes back on
    itself, nor on one that stays within its own tube."""
    path = skill.path
    extent_m = np.linalg.norm(path.states - path.states[0], axis=1).max()
    return bool(not path.loops and extent_m > 2 * np.median(path.radii_m))


def _without_drift(drift: Array, trace: Trace) -> Trace:
    """The trace with `drift`, (3,) in N, subtracted from its forces."""
    signals = trace.signals.copy()
    signals[:, FORCES.columns] -= drift
    return trace._replace(signals=signals)


def _worst_distance(skill: Skill, monitor: HmmMonitor, samples: Sequence[Sample]) -> float:
    """The largest distance that lasts for the monitor's window. The threshold is still 1 here, so a
    score is a distance."""
    detector = monitor.start(skill, 0.0)
    distances = [[detector.score(sample)] for sample in samples]
    return float(worst_lasting(distances or [[0.0]], monitor.window_s)[0])
