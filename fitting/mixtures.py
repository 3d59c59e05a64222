"""Fitting Gaussian mixtures over states and signals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..cython_ext.mixing import fit_gaussians
from ..model.channels import N_STATES
from ..model.frozen import Array
from ..model.mixture import Mixture
from ..model.scale import Scale
from .paths import NARROWEST_M

STATE_FLOOR_M = 0.0015
COMPONENT_COUNTS = (1, 2, 3, 5, 8, 12, 18, 27, 40)
ROWS_PER_COMPONENT = 20
EM_STEPS, SETTLED_NATS = 9, 1e-3
TUBE_SHARE = 0.3
WORTH_NATS = 0.05
"""Per sample. A larger mixture must predict better by this much."""


class Samples(NamedTuple):
    rows: Array
    """(N, states + signals)"""
    travelled: Array
    """(N,) the share of the skill that is done."""
    radii_m: Array
    """(N,) of the tube there."""
    unrepeated: Array
    """(N, signals) the square of what was taken out of the signals, as it will not be felt
    again."""

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def fit_mixture(samples: Samples, count: int, scale: Scale) -> Mixture:
    """EM from consecutive stretches of the skill, which needs neither restarts nor a seed.

    It runs in units of the noise floors, so one regulariser adds each channel's own floor.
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
    """Widened by the mean of `squares` (N, signals) around each component, which may be negative in
    places. They were found at `states` (N, 6)."""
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
    """(K, C) the means of `values` (N, C)."""
    return np.asarray(responsibilities.T @ values / responsibilities.sum(axis=0)[:, None])


def choose_count(parts: Sequence[Samples], scale: Scale) -> int:
    """The number of components that best predicts the signals of a recording left out."""
    if len(parts) == 1:
        # A lone recording is dealt into three, a few samples at a time.
        hand = np.arange(len(parts[0].rows)) // 8 % 3
        parts = [Samples(*(field[hand == i] for field in parts[0])) for i in np.unique(hand)]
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
        if loss <= min(losses) + WORTH_NATS * n_rows
    )
    return next(good, 1)


def folds(parts: Sequence[Samples], most: int = 3) -> list[tuple[Samples, Samples]]:
    """Pairs of what is learned from and what is left out."""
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
