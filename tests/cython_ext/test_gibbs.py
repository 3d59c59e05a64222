from collections import Counter
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from scipy.special import logsumexp, multigammaln, softmax

from kinetree.cython_ext.gibbs import Chain

WEIGHT, STRENGTH, LOG_CONCENTRATION, LENGTHS = 0.7, 3.0, 3.0, (5, 4)
RANDOM = np.random.default_rng(0)
FEATURES = [RANDOM.normal(size=(n, 2)) for n in LENGTHS]
INTENTIONS = [RANDOM.normal(size=(n, n)) / 2 for n in LENGTHS]
POSITIONS = [RANDOM.normal(size=(n, 2, 3)) / 3 for n in LENGTHS]
EVENTS = [RANDOM.normal(size=n) / 2 for n in LENGTHS]
DURATIONS = -2 / np.maximum(np.arange(sum(LENGTHS) + 1), 1)


def chain(seed=0):
    options = {"weight": WEIGHT, "strength": STRENGTH, "log_concentration": LOG_CONCENTRATION}
    return Chain(
        FEATURES, INTENTIONS, POSITIONS, EVENTS, DURATIONS, **options, shortest=1, seed=seed
    )


def log_posterior(ends):
    """The model of docs/methods.md, term by term."""
    total = 0.0
    for spans in zip(*(pairwise((0, *each)) for each in ends), strict=True):
        rows = np.vstack([features[a:b] for features, (a, b) in zip(FEATURES, spans, strict=True)])
        n, degrees, mean = WEIGHT * len(rows), 3 + STRENGTH, rows.mean(axis=0)
        scatter = (
            STRENGTH * np.eye(2)
            + n * np.cov(rows.T, bias=True)
            + 0.1 * n / (0.1 + n) * np.outer(mean, mean)
        )
        total += (
            multigammaln((degrees + n) / 2, 2) - multigammaln(degrees / 2, 2) - n * np.log(np.pi)
        )
        total += degrees * np.log(STRENGTH) - (degrees + n) / 2 * np.linalg.slogdet(scatter)[1]
        total += np.log(0.1 / (0.1 + n)) + LOG_CONCENTRATION + DURATIONS[len(rows)]
        total += WEIGHT * sum(
            table[a:b, b - 1].sum() for table, (a, b) in zip(INTENTIONS, spans, strict=True)
        )
        total += sum(odds[b - 1] for odds, (_, b) in zip(EVENTS, spans, strict=True))
        goals = np.array([where[b - 1] for where, (_, b) in zip(POSITIONS, spans, strict=True)])
        spreads = [np.eye(3) + 2 * np.cov(goals[:, frame].T, bias=True) for frame in range(2)]
        total += logsumexp(-3.5 * np.linalg.slogdet(spreads)[1]) - np.log(2)
    return total


def test_the_sampler_draws_from_the_exact_posterior():
    states = [
        tuple((*cuts, n) for cuts, n in zip(choice, LENGTHS, strict=True))
        for count in range(min(LENGTHS))
        for choice in product(*(combinations(range(1, n), count) for n in LENGTHS))
    ]
    exact = softmax([log_posterior(state) for state in states])
    assert exact.max() < 0.3, "a posterior with one peak would test little"

    sampler, seen, sweeps = chain(), Counter(), 30_000
    for _ in range(sweeps):
        sampler.sweep()
        seen[tuple(map(tuple, sampler.ends.tolist()))] += 1
    assert sampler.log_posterior == pytest.approx(log_posterior(sampler.ends))
    assert np.abs(np.array([seen[state] / sweeps for state in states]) - exact).sum() / 2 < 0.02


def test_a_seed_decides_the_whole_chain():
    def trace(seed):
        sampler = chain(seed)
        return [sampler.sweep() or sampler.log_posterior for _ in range(30)]

    assert trace(1) == trace(1) != trace(2)
