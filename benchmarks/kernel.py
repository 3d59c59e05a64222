"""one GMR query with its anomaly check, from Python, 6 inputs to 12 outputs"""

import math
from collections.abc import Iterator

import gmr
import numpy as np
from scipy.linalg.lapack import dposv

from kinetree.cython_ext import Regressor, markov
from kinetree.model.frozen import Array

from .figures import Figure, microseconds

INPUTS, OUTPUTS, BATCH = 6, 12, 2000


class TunedNumpy:
    """The same query with every factor precomputed, and LAPACK called directly."""

    def __init__(self, weights: Array, means: Array, covariances: Array) -> None:
        factors = np.linalg.cholesky(covariances)
        self._input_means = means[:, :INPUTS, None].copy()
        self._output_means = means[:, INPUTS:].copy()
        self._whiteners = np.linalg.inv(factors[:, :INPUTS, :INPUTS])
        self._slopes, rest = factors[:, INPUTS:, :INPUTS].copy(), factors[:, INPUTS:, INPUTS:]
        self._conditionals = (rest @ rest.swapaxes(1, 2)).reshape(len(weights), -1)
        self._log_scales = np.log(weights * np.linalg.det(self._whiteners)) - INPUTS / 2 * np.log(
            2 * np.pi
        )

    def query(self, x: Array, y: Array) -> tuple[Array, Array, float, float]:
        whitened = self._whiteners @ (x[:, None] - self._input_means)
        logs = self._log_scales - 0.5 * (whitened * whitened).sum(axis=(1, 2))
        top = logs.max()
        weights = np.exp(logs - top)
        total = weights.sum()
        weights /= total
        means = self._output_means + (self._slopes @ whitened)[:, :, 0]
        mean = weights @ means
        means -= mean
        covariance = (weights @ self._conditionals).reshape(OUTPUTS, OUTPUTS) + (
            means.T * weights
        ) @ means
        residual = y - mean
        return (
            mean,
            covariance,
            (residual @ dposv(covariance, residual)[1]) ** 0.5,
            top + np.log(total),
        )


def figures() -> Iterator[Figure]:
    for components in (2, 8, 32):
        yield from _with(components)
    yield _filter_step()


def _with(components: int) -> Iterator[Figure]:
    # The components overlap, so that the kernel can skip none of them.
    random, size = np.random.default_rng(0), INPUTS + OUTPUTS
    roots = random.normal(size=(components, size, 2 * size))
    mixture = (
        np.full(components, 1 / components),
        random.normal(size=(components, size)) / 2,
        roots @ roots.swapaxes(1, 2) / (2 * size),
    )
    xs, ys = random.normal(size=(BATCH, INPUTS)), random.normal(size=(BATCH, OUTPUTS))
    x, y, given = xs[0], ys[0], np.arange(INPUTS)
    ours, numpy = Regressor(*mixture, INPUTS), TunedNumpy(*mixture)
    peer = gmr.GMM(components, *mixture)
    ours.query(x, y)
    np.testing.assert_allclose(ours.distances[0], numpy.query(x, y)[2])

    one, batch, tuned, package = microseconds(
        lambda: ours.query(x, y),
        lambda: ours.query_batch(xs, ys),
        lambda: numpy.query(x, y),
        lambda: peer.condition(given, x).to_mvn(),
    )
    targets = ("15", "800", "25") if components == 8 else ("", "", "")
    yield Figure(
        f"{components} components, {one:.2f} µs: times faster than NumPy",
        f"{tuned / one:.1f}",
        targets[0],
    )
    yield Figure("    than gmr, which gives no distance", f"{package / one:.0f}", targets[1])
    yield Figure(
        "    than NumPy, per sample of a batch", f"{tuned * BATCH / batch:.1f}", targets[2]
    )


def _filter_step(modes: int = 10, channels: int = 17) -> Figure:
    """The NumPy peer has one matrix product for all modes, and allocates next to nothing."""
    random = np.random.default_rng(0)
    transitions, log_scales = random.dirichlet(np.ones(modes), modes), random.normal(size=modes)
    whiteners = random.normal(size=(modes, channels, 2 * channels + 1)) / channels
    row = random.normal(size=2 * channels + 1)
    ours = markov.Filter(transitions[0], transitions, whiteners, log_scales)
    stacked, belief = whiteners.reshape(modes * channels, -1), transitions[0].copy()
    summing = np.kron(np.eye(modes), np.full(channels, -0.5))

    def theirs() -> float:
        whitened = stacked.dot(row)
        likelihoods = summing.dot(whitened * whitened)
        likelihoods += log_scales
        largest = max(likelihoods.tolist())
        joint = np.exp(likelihoods - largest)
        joint *= belief.dot(transitions)
        total = sum(joint.tolist())
        np.divide(joint, total, out=belief)
        return largest + math.log(total)

    ours.step(row)
    belief[:] = ours.belief
    np.testing.assert_allclose(ours.step(row), theirs())
    step = ours.step
    ours_us, theirs_us = microseconds(lambda: step(row), theirs)
    return Figure(
        f"HMM step, {modes} modes of {channels} channels: {ours_us:.2f} µs, against NumPy",
        f"{theirs_us / ours_us:.1f}x",
        "8",
    )
