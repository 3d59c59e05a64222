"""Gaussians over poses. Tangent vectors are as in `cython_ext.manifold`: six lengths in m."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...cython_ext import manifold, rigid
from ..channels import LEVER_M
from ..frozen import Array, Frozen, Shapes

SCALES = np.array([1.0] * 3 + [LEVER_M] * 3)
"""(6,) the factors that turn a translation and a rotation vector into a tangent vector."""
HALVES = slice(0, 3), slice(3, 6)
"""The position and the orientation columns of a tangent vector."""


def log_map(at: ArrayLike, poses: ArrayLike) -> Array:
    """(..., 6) the tangent vectors, in m, from the (..., 7) poses `at` to the (..., 7) `poses`."""
    return np.asarray(rigid.differences(at, poses) * SCALES)


def exp_map(at: ArrayLike, vectors: ArrayLike) -> Array:
    """(..., 7) the poses that (..., 6) tangent vectors, in m, lead to from (..., 7) poses `at`."""
    return rigid.displacements(at, np.asarray(vectors) / SCALES)


def mean_of(poses: Array, weights: Array | None = None) -> Array:
    """(..., 7) the Riemannian mean of (N, ..., 7) poses, with optional (N,) weights."""
    weights = np.ones(len(poses)) if weights is None else weights
    mean: Array = poses[int(weights.argmax())]
    shares, shape = weights / weights.sum(), (*mean.shape[:-1], 6)
    for _ in range(4):
        step = (shares @ rigid.differences(mean, poses).reshape(len(poses), -1)).reshape(shape)
        mean = rigid.displacements(mean, step)
        if np.abs(step).max() < 1e-6:
            break
    return mean


class Gaussians(Frozen, frozen=True):
    """K Gaussians over poses, each expressed in P frames."""

    means: Array
    precisions: Array

    shapes: ClassVar[Shapes] = {"means": ("K", "P", 7), "precisions": ("K", "P", 6, 6)}

    def __len__(self) -> int:
        return len(self.means)

    def product(self, frames: Array) -> tuple[Array, Array]:
        """Each Gaussian's product over its frames, when those are at the (P, 7) poses `frames`.

        Returns:
            (K, 7) mean poses, and (K, 6, 6) precisions in 1/m².
        """
        return manifold.product(self.means, self.precisions, frames, LEVER_M)

    def log_densities(self, poses: Array) -> Array:
        """(N, K, P) log densities, less a constant, of (N, P, 7) poses, each given in its frame."""
        away = log_map(self.means, poses[:, None])
        squares = (np.einsum("nkpi,kpij->nkpj", away, self.precisions, optimize=True) * away).sum(3)
        return np.asarray((np.linalg.slogdet(self.precisions)[1] - squares) / 2)
