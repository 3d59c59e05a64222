import tracemalloc

import gmr
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal

from kinetree.cython_ext import Regressor


def mixture(components=8, size=18, seed=0):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(components, size, 2 * size))
    covariances = roots @ roots.swapaxes(1, 2) / (2 * size)
    return (
        random.dirichlet(np.ones(components)),
        random.normal(size=(components, size)),
        covariances,
    )


def reference(weights, means, covariances, x, y):
    """Willibald and Lee's equations 13 to 15, as written."""
    n, logs, local_means, moments = len(x), [], [], []
    for weight, mean, cov in zip(weights, means, covariances, strict=True):
        logs.append(np.log(weight) + multivariate_normal.logpdf(x, mean[:n], cov[:n, :n]))
        gain = cov[n:, :n] @ np.linalg.inv(cov[:n, :n])
        local_means.append(mean[n:] + gain @ (x - mean[:n]))
        moments.append(
            cov[n:, n:] - gain @ cov[:n, n:] + np.outer(local_means[-1], local_means[-1])
        )
    mean = softmax(logs) @ local_means
    covariance = np.tensordot(softmax(logs), moments, 1) - np.outer(mean, mean)
    return (
        mean,
        covariance,
        np.sqrt((y - mean) @ np.linalg.solve(covariance, y - mean)),
        logsumexp(logs),
    )


@pytest.mark.parametrize(
    ("components", "inputs", "size"), [(1, 1, 2), (2, 3, 5), (8, 6, 18), (33, 6, 20)]
)
def test_a_query_agrees_with_the_papers_equations(components, inputs, size):
    model = mixture(components, size)
    regressor = Regressor(*model, inputs)
    for point in np.random.default_rng(1).normal(size=(10, size)):
        regressor.query(point[:inputs], point[inputs:])
        ours = regressor.mean, regressor.covariance, regressor.distances[0], regressor.log_density
        for value, expected in zip(
            ours, reference(*model, point[:inputs], point[inputs:]), strict=True
        ):
            assert_allclose(value, expected, rtol=1e-8, atol=1e-10)


def test_it_agrees_with_the_gmr_package():
    model, x = mixture(), np.random.default_rng(2).normal(size=6)
    theirs = gmr.GMM(8, *model).condition(np.arange(6), x)
    regressor = Regressor(*model, 6)
    regressor.query(x, np.zeros(12))
    spread = theirs.means - regressor.mean
    assert_allclose(regressor.mean, theirs.priors @ theirs.means, atol=1e-8)
    blended = (
        np.tensordot(theirs.priors, theirs.covariances, 1) + (spread.T * theirs.priors) @ spread
    )
    assert_allclose(regressor.covariance, blended, atol=1e-8)


def test_each_group_has_its_own_distance():
    regressor, y = Regressor(*mixture(), 6, groups=[3, 8, 1]), np.arange(12.0)
    regressor.query(np.zeros(6), y)
    for distance, block in zip(
        regressor.distances, (slice(0, 3), slice(3, 11), slice(11, 12)), strict=True
    ):
        residual = (y - regressor.mean)[block]
        assert_allclose(
            distance**2, residual @ np.linalg.solve(regressor.covariance[block, block], residual)
        )


def test_a_batch_is_its_queries():
    regressor, points = Regressor(*mixture(), 6), np.random.default_rng(3).normal(size=(7, 18))
    batch = regressor.query_batch(points[:, :6], points[:, 6:])
    for point, *row in zip(points, *batch, strict=True):
        regressor.query(point[:6], point[6:])
        ours = regressor.mean, regressor.covariance, regressor.distances, regressor.log_density
        for value, expected in zip(row, ours, strict=True):
            assert_allclose(value, expected, rtol=1e-12)


@pytest.mark.parametrize("far", [0.0, 1e3, 1e9])
@pytest.mark.parametrize("constant", [(), (0,), (10,), (0, 10)])
def test_it_is_finite_far_away_and_for_constant_channels(far, constant):
    weights, means, covariances = mixture()
    for channel in constant:
        means[:, channel], covariances[:, channel], covariances[:, :, channel] = 1.0, 0.0, 0.0
    results = Regressor(weights, means, covariances, 6).query_batch(
        np.full((1, 6), far), np.ones((1, 12))
    )
    assert all(np.isfinite(result).all() for result in results)
    assert np.linalg.eigvalsh(results[1][0]).min() >= -1e-12 * results[1].max()


def test_a_query_allocates_nothing():
    query, x, y = Regressor(*mixture(), 6).query, np.zeros(6), np.zeros(12)
    tracemalloc.start()
    query(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == 0


@pytest.mark.parametrize(
    "x", [np.zeros(5), np.zeros(6, np.float32), np.zeros(12)[::2], [0.0] * 6, None]
)
def test_the_wrong_kind_of_input_is_refused(x):
    with pytest.raises(ValueError, match="contiguous float64 array of 6"):
        Regressor(*mixture(), 6).query(x)
