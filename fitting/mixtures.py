"""Fitting Gaussian mixtures over states and signals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..cython_ext.mixing import fit_gaussians
from ..model.channels import N_STATES
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.statistics.mixture import Mixture
from .paths import NARROWEST_M

STATE_FLOOR_M = 0.0015
"""The least standard deviation of a state coordinate, at the standard scale."""
COMPONENT_COUNTS = (1, 2, 3, 5, 8, 12, 18, 27, 40)
ROWS_PER_COMPONENT = 20
MOST_COMPARED = 9
"""The number of components is chosen on so many recordings at most."""
EM_STEPS, SETTLED_NATS = 9, 1e-3
TUBE_SHARE = 0.3
"""This share of the tube's radius is added to each component as a standard deviation of state."""
LEAST_GAIN_NATS = 0.05
"""The gain in held-out log likelihood, per sample, that justifies a larger mixture."""


class Samples(NamedTuple):
    """The rows that a mixture is fitted to, with where each lies along the path."""

    rows: Array
    """(N, 6 + signals) states in m, then signals in their own units."""
    travelled: Array
    """(N,) the share of the skill that is done."""
    radii_m: Array
    """(N,) the tube's radius at each row."""
    unrepeated: Array
    """(N, signals) the square of what was taken out of the signals because it will not repeat."""

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def fit_mixture(samples: Samples, count: int, scale: Scale) -> Mixture:
    """Fits a mixture of up to `count` Gaussians by EM.

    EM starts from consecutive stretches of the skill, so it needs neither restarts nor a seed. It
    runs in units of the noise floors, so one regulariser adds each channel's own floor.
    """
    centre = samples.rows.mean(axis=0)
    floors = np.concatenate([[STATE_FLOOR_M * scale.length] * N_STATES, scale.signal_floors])
    stretch = np.minimum((samples.travelled * count).astype(np.intp), count - 1)
    stretch = (np.bincount(stretch) > 0).cumsum()[stretch] - 1
    weights, means, covariances, responsibilities = fit_gaussians(
        (samples.rows - centre) / floors, stretch, EM_STEPS, SETTLED_NATS
    )
    used = weights * len(stretch) > 1e-3
    covariances = covariances[used] * np.outer(floors, floors)
    # A few recordings say nothing of how signals vary across a wide tube. Widening each
    # component to the tube flattens those slopes, which would otherwise be fitted to noise.
    responsibilities = responsibilities[:, used] + 1e-12
    radii_m = (
        (samples.radii_m - NARROWEST_M * scale.length)
        @ responsibilities
        / responsibilities.sum(axis=0)
    )
    covariances[:, range(N_STATES), range(N_STATES)] += (TUBE_SHARE * radii_m[:, None]) ** 2
    signals = range(N_STATES, len(floors))
    covariances[:, signals, signals] += _by_component(samples.unrepeated, responsibilities)
    return Mixture(weights[used], centre + means[used] * floors, covariances)


def with_misses(mixture: Mixture, states: Array, squares: Array) -> Mixture:
    """The mixture with each component's signal variances raised by the mean excess near it.

    Args:
        states: (N, 6) where the errors were found, in m.
        squares: (N, signals) squared errors minus predicted variances, which may be negative.
    """
    blocks = mixture.covariances[:, :N_STATES, :N_STATES]
    away = states[:, None] - mixture.means[:, :N_STATES]
    logs = np.einsum("nki,kij,nkj->nk", away, np.linalg.inv(blocks), away, optimize=True)
    logs = np.log(mixture.weights) - (logs + np.linalg.slogdet(blocks)[1]) / 2
    covariances, signals = mixture.covariances.copy(), N_STATES + np.arange(squares.shape[1])
    covariances[:, signals, signals] += np.maximum(
        _by_component(squares, softmax(logs, axis=1) + 1e-12), 0.0
    )
    return Mixture(mixture.weights, mixture.means, covariances)


def _by_component(values: Array, responsibilities: Array) -> Array:
    """(K, C) each component's mean of `values` (N, C), weighted by `responsibilities` (N, K)."""
    return np.asarray(responsibilities.T @ values / responsibilities.sum(axis=0)[:, None])


def choose_count(parts: Sequence[Samples], scale: Scale) -> int:
    """The number of components that best predicts the signals of a recording left out."""
    if len(parts) == 1:
        # A single recording is split into three folds, eight samples at a time.
        fold_of = np.arange(len(parts[0].rows)) // 8 % 3
        parts = [Samples(*(field[fold_of == i] for field in parts[0])) for i in np.unique(fold_of)]
    parts = parts[-MOST_COMPARED:]
    n_rows = sum(len(part.rows) for part in parts)
    counts = [count for count in COMPONENT_COUNTS if count * ROWS_PER_COMPONENT <= n_rows]
    losses: list[float] = []
    for count in counts if len(parts) > 1 else ():
        losses.append(sum(_loss(fit_mixture(a, count, scale), b) for a, b in folds(parts)))
        if int(np.argmin(losses)) < len(losses) - 2:
            break
    good = (
        c
        for c, loss in zip(counts, losses, strict=False)
        if loss <= min(losses) + LEAST_GAIN_NATS * n_rows
    )
    return next(good, 1)


def folds(parts: Sequence[Samples], most: int = 3) -> list[tuple[Samples, Samples]]:
    """Up to `most` cross-validation folds over recordings, each as (training, held-out) samples."""
    count = min(len(parts), most)
    return [
        (
            Samples.joined([part for index, part in enumerate(parts) if index % count != fold]),
            Samples.joined(parts[fold::count]),
        )
        for fold in range(count)
    ]


def _loss(mixture: Mixture, held_out: Samples) -> float:
    """A negative log likelihood with heavy tails, so that a few odd samples do not decide."""
    states, signals = held_out.rows[:, :N_STATES], held_out.rows[:, N_STATES:]
    _, covariances, distances, _ = mixture.regressor().query_batch(states, signals)
    log_volume = np.log(np.diagonal(covariances, axis1=1, axis2=2)).sum()
    return float(0.5 * log_volume + 4 * np.log1p(distances**2 / 5).sum())
