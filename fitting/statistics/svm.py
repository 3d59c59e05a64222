"""Fitting a support vector machine."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...model.frozen import Array
from ...model.statistics.svm import Svm

PENALTY = 10.0
"""The cost C of an example on the wrong side of the margin."""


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
    from sklearn.svm import SVC  # A second to import, and most commands fit nothing.

    classes = tuple(dict.fromkeys(names))
    labels = np.array([classes.index(name) for name in names])
    weights = np.ones(len(labels)) if weights is None else weights
    pairs = list(combinations(range(len(classes)), 2))
    coefficients = np.zeros((len(pairs), len(examples) + 1))
    for row, pair in zip(coefficients, pairs, strict=True):
        members = np.flatnonzero(np.isin(labels, pair))
        machine = SVC(C=PENALTY, gamma=1.0, class_weight="balanced")
        machine.fit(examples[members] / scales, labels[members], weights[members])
        row[members[machine.support_]], row[-1] = machine.dual_coef_[0], machine.intercept_[0]
    return Svm(classes, examples, tuple(labels.tolist()), scales, coefficients)
