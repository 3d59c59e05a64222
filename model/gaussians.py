"""Gaussians over poses. Tangent vectors are as in `cython_ext.manifold`, so all six are lengths."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..cython_ext import manifold, rigid
from .channels import LEVER_M
from .frozen import Array, Frozen, Shapes

SCALES = np.array([1.0] * 3 + [LEVER_M] * 3)
HALVES = slice(0, 3), slice(3, 6)
"""Position and orientation, in a tangent vector."""


def log_map(at: ArrayLike, poses: ArrayLike) -> Array:
    return np.asarray(rigid.differences(at, poses) * SCALES)


def exp_map(at: ArrayLike, vectors: ArrayLike) -> Array:
    return rigid.displacements(at, np.asarray(vectors) / SCALES)


def mean_of(poses: Array, weights: Array | None = None) -> Array:
    """(..., 7) the Riemannian mean over the first axis of (N, ..., 7)."""
    weights = np.ones(len(poses)) if weights is None else weights
    mean: Array = poses[int(weights.argmax())]
    for _ in range(4):
        mean = exp_map(mean, np.average(log_map(mean, poses), axis=0, weights=weights))
    return mean


class Gaussians(Frozen, frozen=True):
    """K Gaussians, each as it is seen from P frames."""

    means: Array
    precisions: Array

    shapes: ClassVar[Shapes] = {"means": ("K", "P", 7), "precisions": ("K", "P", 6, 6)}

    def __len__(self) -> int:
        return len(self.means)

    def product(self, frames: Array) -> tuple[Array, Array]:
        """The means (K, 7) and precisions (K, 6, 6), once the frames are at these (P, 7) poses."""
        return manifold.product(self.means, self.precisions, frames, LEVER_M)

    def log_densities(self, poses: Array) -> Array:
        """(N, K, P) of (N, P, 7) poses, each given in its frame."""
        away = log_map(self.means, poses[:, None])
        squares = (np.einsum("nkpi,kpij->nkpj", away, self.precisions, optimize=True) * away).sum(3)
        return np.asarray((np.linalg.slogdet(self.precisions)[1] - squares) / 2)
