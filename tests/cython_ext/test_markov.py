from collections import Counter
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from kinetree.cython_ext import markov
from kinetree.model.statistics.dynamics import Dynamics, lagged

RANDOM = np.random.default_rng(0)
START, TRANSITIONS = RANDOM.dirichlet(np.ones(3)), RANDOM.dirichlet(np.ones(3), 3)
LIKELIHOODS = RANDOM.normal(size=(5, 3))
PATHS = np.array(list(product(range(3), repeat=5)))
JOINTS = (
    np.log(START[PATHS[:, 0]])
    + np.log(TRANSITIONS[PATHS[:, :-1], PATHS[:, 1:]]).sum(axis=1)
    + LIKELIHOODS[range(5), PATHS].sum(axis=1)
)
POSTERIOR = np.exp(JOINTS - logsumexp(JOINTS))


def test_forward_backward_agrees_with_summing_over_all_paths():
    evidence, beliefs, counts = markov.forward_backward(START, TRANSITIONS, LIKELIHOODS)
    visited = np.eye(3)[PATHS]
    assert evidence == pytest.approx(logsumexp(JOINTS))
    assert_allclose(beliefs, np.einsum("p,ptk->tk", POSTERIOR, visited))
    assert_allclose(counts, np.einsum("p,pti,ptj->ij", POSTERIOR, visited[:, :-1], visited[:, 1:]))


def test_viterbi_finds_the_likeliest_path():
    states, joint = markov.viterbi(START, TRANSITIONS, LIKELIHOODS)
    assert (states.tolist(), joint) == (
        PATHS[JOINTS.argmax()].tolist(),
        pytest.approx(JOINTS.max()),
    )


def test_paths_are_drawn_from_their_posterior():
    uniforms = np.random.default_rng(1).random((20_000, 5))
    seen = Counter(tuple(markov.sample(START, TRANSITIONS, LIKELIHOODS, each)) for each in uniforms)
    shares = np.array([seen[tuple(path)] for path in PATHS]) / len(uniforms)
    assert np.abs(shares - POSTERIOR).sum() / 2 < 0.04


def test_a_mode_that_cannot_be_reached_does_not_drown_the_others():
    likelihoods = np.tile([-5000.0, 0.0], (4, 1))
    evidence, beliefs, _ = markov.forward_backward(np.array([1.0, 0.0]), np.eye(2), likelihoods)
    assert (evidence, beliefs[:, 0].tolist()) == (-20_000, [1, 1, 1, 1])


def switching():
    slopes = RANDOM.normal(size=(3, 2, 3)) / 3
    factors = np.tril(RANDOM.normal(size=(3, 2, 2))) / 4 + np.eye(2)
    whiteners = np.linalg.inv(factors) @ np.concatenate(
        [-slopes, np.tile(np.eye(2), (3, 1, 1))], axis=2
    )
    return Dynamics(START, TRANSITIONS, whiteners), slopes, factors @ factors.transpose(0, 2, 1)


def test_the_filter_agrees_with_a_naive_forward_pass():
    (dynamics, slopes, covariances), rows = switching(), lagged(RANDOM.normal(size=(20, 2)))
    step, predicted = dynamics.filter().step, START
    for row, gradient in zip(rows, dynamics.gradients(rows), strict=True):
        modes = map(multivariate_normal, slopes @ row[:3], covariances)
        joint = predicted * [mode.pdf(row[3:]) for mode in modes]
        assert (step(row), gradient) == pytest.approx((np.log(joint.sum()),) * 2)
        predicted = joint / joint.sum() @ TRANSITIONS
    assert_allclose(
        dynamics.expectation(1, row), [slopes[1] @ row[:3], np.sqrt(covariances[1].diagonal())]
    )


def test_an_hour_at_100_hz_neither_underflows_nor_minds_a_wild_sample():
    dynamics, rows = switching()[0], lagged(np.tile(RANDOM.normal(size=(1000, 2)), (360, 1)))
    rows[1500] *= 1e6
    step = dynamics.filter().step
    gradients = np.array([step(row, 0.2) for row in rows])
    assert np.isfinite(gradients).all() and gradients[1500] < -1e9
    assert_allclose(gradients[-1000:], gradients[3000:4000])


def test_shapes_are_checked():
    with pytest.raises(ValueError, match="expected start"):
        markov.forward(START, np.eye(2), LIKELIHOODS)
    with pytest.raises(ValueError, match="5 values"):
        switching()[0].filter().step(np.zeros(4))
