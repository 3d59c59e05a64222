"""Fitting a support vector machine."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from ...model.frozen import Array
from ...model.statistics.svm import Svm

PENALTY = 10.0
"""The cost C of an example on the wrong side of the margin."""
TOLERANCE = 1e-3
"""A fit ends once no margin is further than this from what the optimum requires."""


def fit_svm(
    examples: Array, names: Sequence[str], scales: Array, weights: Array | None = None
) -> Svm:
    """Fits a classifier for each pair of classes. Each class counts alike, whatever its size.

    Args:
        examples: (N, F) features.
        names: The class of each example.
        scales: (F,) the radial kernel's width along each feature.
        weights: (N,) how much each example counts.
    """
    classes = tuple(dict.fromkeys(names))
    labels = np.array([classes.index(name) for name in names])
    shares = (1.0 if weights is None else weights) / np.bincount(labels)[labels]
    pairs = list(combinations(range(len(classes)), 2))
    coefficients = np.zeros((len(pairs), len(examples) + 1))
    for row, pair in zip(coefficients, pairs, strict=True):
        members = np.flatnonzero(np.isin(labels, pair))
        points, costs = examples[members] / scales, PENALTY * shares[members] * len(members) / 2
        kernel = np.exp(-cdist(points, points, "sqeuclidean"))
        row[members], row[-1] = _separate(
            kernel, np.where(labels[members] == pair[1], 1, -1), costs
        )
    return Svm(classes, examples, tuple(labels.tolist()), scales, coefficients)


def _separate(kernel: Array, sides: Array, costs: Array) -> tuple[Array, float]:
    """The (N,) signed weights of the examples, and the intercept, that give the widest margin.

    This is sequential minimal optimisation: each step moves weight between the two examples that
    gain the most by it.

    Args:
        kernel: (N, N) similarities, with ones on the diagonal.
        sides: (N,) 1 or -1.
        costs: (N,) the most weight that each example may get.
    """
    least, most = np.minimum(sides * costs, 0.0), np.maximum(sides * costs, 0.0)
    weights, errors = np.zeros(len(sides)), sides.astype(float)
    while True:
        up = np.where(weights < most, errors, -np.inf).argmax()
        slopes = np.where(weights > least, errors[up] - errors, -np.inf)
        if not slopes.max() > TOLERANCE:
            return weights, float(errors[up] - slopes.max() / 2)
        curvatures = np.maximum(2 - 2 * kernel[up], 1e-12)
        down = (slopes / np.sqrt(curvatures)).argmax()
        room = min(most[up] - weights[up], weights[down] - least[down])
        step = min(slopes[down] / curvatures[down], room)
        weights[up] += step
        weights[down] -= step
        errors -= step * (kernel[up] - kernel[down])
