"""EM against scikit-learn's, which skips no component."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.mixture import GaussianMixture

from kinetree.cython_ext.mixing import fit_gaussians


def along_a_curve(count, width, seed=0):
    random = np.random.default_rng(seed)
    phases = np.outer(np.linspace(0, 3, count), random.uniform(0.5, 2, width))
    return 30 * np.sin(phases) + random.normal(0, 2, (count, width))


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("count", "width", "k"), [(403, 20, 12), (64, 3, 5), (5, 1, 1), (99, 32, 2)]
)
def test_it_takes_the_steps_that_scikit_learn_does(count, width, k, shuffled):
    samples, labels = along_a_curve(count, width), np.arange(count) * k // count
    if shuffled:
        order = np.random.default_rng(1).permutation(count)
        samples, labels = samples[order], labels[order]
    parts = [samples[labels == label] for label in range(k)]
    covariances = [np.atleast_2d(np.cov(p.T, bias=True)) + np.eye(width) for p in parts]
    reference = GaussianMixture(
        k,
        reg_covar=1.0,
        max_iter=5,
        tol=0,
        weights_init=np.bincount(labels) / count,
        means_init=[part.mean(axis=0) for part in parts],
        precisions_init=np.linalg.inv(covariances),
        init_params="random",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reference.fit(samples)

    weights, means, covariances, responsibilities = fit_gaussians(samples, labels, 6, 0.0)
    assert_allclose(weights, reference.weights_, atol=1e-6)
    assert_allclose(means, reference.means_, atol=1e-4)
    assert_allclose(covariances, reference.covariances_, atol=1e-3)
    assert_allclose(responsibilities, reference.predict_proba(samples), atol=1e-5)


def test_a_component_without_samples_gets_no_weight():
    weights, *rest = fit_gaussians(along_a_curve(40, 4) + 100, np.repeat([0, 2], 20), 9, 1e-3)
    assert weights[1] < 1e-9 and all(np.isfinite(each).all() for each in rest)


@pytest.mark.parametrize(
    ("shape", "labels"), [((2, 33), [0, 0]), ((2, 3), [0]), ((2, 3), [0, -1]), ((0, 3), [])]
)
def test_sizes_that_do_not_fit_are_refused(shape, labels):
    with pytest.raises(ValueError, match="expected samples"):
        fit_gaussians(np.zeros(shape), np.array(labels, np.intp), 1, 0.0)
