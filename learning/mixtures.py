"""Fitting Gaussian mixtures over states and signals."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from ..model.channels import N_STATES, SIGNAL_FLOORS
from ..model.frozen import Array
from ..model.skill import Mixture
from .paths import NARROWEST_M

STATE_FLOOR_M = 0.0015
FLOORS = np.array([STATE_FLOOR_M] * N_STATES + list(SIGNAL_FLOORS))
COMPONENT_COUNTS = (1, 2, 3, 5, 8, 12, 18, 27, 40)
ROWS_PER_COMPONENT = 20
EM_STEPS = 8
TUBE_SHARE = 0.3
WORTH_NATS = 0.05
"""Per sample. A larger mixture must predict better by this much."""


class Samples(NamedTuple):
    rows: Array
    """(N, states + signals)"""
    way: Array
    """(N,) the share of the skill that is done."""
    radii_m: Array
    """(N,) of the tube there."""

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def fit_mixture(samples: Samples, count: int) -> Mixture:
    """EM from consecutive stretches of the skill, which needs neither restarts nor a seed.

    It runs in units of the noise floors, so one regulariser adds each channel's own floor.
    """
    scaled = samples.rows / FLOORS
    stretch = np.minimum((samples.way * count).astype(int), count - 1)
    groups = [scaled[stretch == index] for index in np.unique(stretch)]
    identity = np.eye(len(FLOORS))
    precisions = np.linalg.inv([np.cov(group.T, bias=True) + identity for group in groups])
    model = GaussianMixture(
        len(groups),
        reg_covar=1.0,
        max_iter=EM_STEPS,
        weights_init=np.array([len(group) / len(scaled) for group in groups]),
        means_init=np.array([group.mean(axis=0) for group in groups]),
        precisions_init=(precisions + precisions.swapaxes(1, 2)) / 2,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(scaled)
    used = model.weights_ * len(scaled) > 1e-3
    covariances = model.covariances_[used] * np.outer(FLOORS, FLOORS)
    # A few recordings say nothing of how signals vary across a wide tube. Widening each
    # component to the tube flattens those slopes, which would otherwise be fitted to noise.
    responsibilities = model.predict_proba(scaled)[:, used] + 1e-12
    radii_m = (samples.radii_m - NARROWEST_M) @ responsibilities / responsibilities.sum(axis=0)
    covariances[:, range(N_STATES), range(N_STATES)] += (TUBE_SHARE * radii_m[:, None]) ** 2
    return Mixture(model.weights_[used], model.means_[used] * FLOORS, covariances)


def choose_count(parts: Sequence[Samples]) -> int:
    """The number of components that best predicts the signals of a recording left out."""
    if len(parts) == 1:
        # A lone recording is dealt into three, a few samples at a time.
        hand = np.arange(len(parts[0].rows)) // 8 % 3
        parts = [Samples(*(field[hand == i] for field in parts[0])) for i in np.unique(hand)]
    n_rows = sum(len(part.rows) for part in parts)
    counts = [count for count in COMPONENT_COUNTS if count * ROWS_PER_COMPONENT <= n_rows]
    losses: list[float] = []
    for count in counts if len(parts) > 1 else ():
        losses.append(sum(_loss(fit_mixture(rest, count), held) for rest, held in folds(parts)))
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
