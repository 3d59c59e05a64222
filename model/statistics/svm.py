"""A support vector machine, as plain arrays."""

from typing import ClassVar

import numpy as np

from ..frozen import Array, Frozen, Shapes


class Svm(Frozen, frozen=True):
    """One classifier with a radial kernel for each pair of classes."""

    classes: tuple[str, ...]
    examples: Array
    """(N, F) the features of the training examples."""
    labels: tuple[int, ...]
    """(N,) each example's index into `classes`."""
    scales: Array
    """(F,) the kernel's width along each feature."""
    coefficients: Array
    """(pairs of classes, N + 1) each classifier's weights on the examples, then its intercept."""

    shapes: ClassVar[Shapes] = {"examples": ("N", "F"), "labels": ("N",), "scales": ("F",)}

    def kernel(self, features: Array) -> Array:
        """(M, N) the similarity, from 0 to 1, of each row of (M, F) features to each example."""
        asked, known = features / self.scales, self.examples / self.scales
        squares = np.square(asked).sum(axis=1)[:, None] + np.square(known).sum(axis=1)
        return np.asarray(np.exp(2 * asked @ known.T - squares))

    def margins(self, features: Array) -> Array:
        """(M, classes, classes) for (M, F) features, the margin by which one class beats another.

        The margin of a class over itself is infinite.
        """
        count = len(self.classes)
        second_wins = self.kernel(features) @ self.coefficients[:, :-1].T + self.coefficients[:, -1]
        margins = np.full((len(features), count, count), np.inf)
        first, second = np.triu_indices(count, 1)
        margins[:, second, first], margins[:, first, second] = second_wins, -second_wins
        return margins
