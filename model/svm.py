"""A support vector machine, as plain arrays. Using one needs no scikit-learn."""

from typing import ClassVar

import numpy as np

from .frozen import Array, Frozen, Shapes


class Svm(Frozen, frozen=True):
    """One classifier with a radial kernel for each pair of classes."""

    classes: tuple[str, ...]
    examples: Array
    labels: tuple[int, ...]
    scales: Array
    """The kernel's width along each feature."""
    coefficients: Array
    """(pairs of classes, N + 1), the intercept last."""

    shapes: ClassVar[Shapes] = {"examples": ("N", "F"), "labels": ("N",), "scales": ("F",)}

    def kernel(self, features: Array) -> Array:
        """(M, N) how alike each row of features is to each example, from 0 to 1."""
        asked, known = features / self.scales, self.examples / self.scales
        squares = np.square(asked).sum(axis=1)[:, None] + np.square(known).sum(axis=1)
        return np.asarray(np.exp(2 * asked @ known.T - squares))

    def margins(self, features: Array) -> Array:
        """(M, classes, classes) by how much one class beats another. It beats itself by far."""
        count = len(self.classes)
        second_wins = self.kernel(features) @ self.coefficients[:, :-1].T + self.coefficients[:, -1]
        margins = np.full((len(features), count, count), np.inf)
        first, second = np.triu_indices(count, 1)
        margins[:, second, first], margins[:, first, second] = second_wins, -second_wins
        return margins
