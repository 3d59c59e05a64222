"""A hidden Markov model whose modes each predict signals from their own past."""

from typing import ClassVar

import numpy as np

from ...cython_ext import markov
from ..frozen import Array, Frozen, Shapes


class Dynamics(Frozen, frozen=True):
    """An autoregressive hidden Markov model with K modes.

    A row of data is [x, y]: P regressors, which end with a 1, and the D values that they predict.
    """

    start: Array
    """(K,) the probability of each mode at the first row."""
    transitions: Array
    """(K, K) the probability of going from the row's mode to the column's."""
    whiteners: Array
    """(K, D, P + D): each maps a row to its mode's residual, in units of that mode's noise."""

    shapes: ClassVar[Shapes] = {
        "start": ("K",),
        "transitions": ("K", "K"),
        "whiteners": ("K", "D", "W"),
    }

    @property
    def log_scales(self) -> Array:
        """(K,) the logarithm of the normalising constant of each mode's Gaussian noise."""
        d = self.whiteners.shape[1]
        return np.asarray(
            np.linalg.slogdet(self.whiteners[:, :, -d:])[1] - d / 2 * np.log(2 * np.pi)
        )

    def widened(self, variances: Array) -> "Dynamics":
        """A copy with the (D,) `variances` added to the noise of every mode."""
        factors = np.linalg.inv(self.whiteners[:, :, -len(variances) :])
        wider = np.linalg.cholesky(factors @ factors.transpose(0, 2, 1) + np.diag(variances))
        whiteners = np.linalg.solve(wider, factors @ self.whiteners).astype(np.float64)
        return Dynamics(self.start, self.transitions, whiteners)

    def filter(self, anywhere: bool = False) -> markov.Filter:
        """An online forward filter, starting as the recordings did or (`anywhere`) in any mode."""
        start = np.full(len(self.start), 1 / len(self.start)) if anywhere else self.start
        return markov.Filter(start, self.transitions, self.whiteners, self.log_scales)

    def log_likelihoods(self, rows: Array) -> Array:
        """(N, K) the log likelihood of each of the (N, P + D) rows under each mode."""
        whitened = np.einsum("kdw,nw->nkd", self.whiteners, rows, optimize=True)
        return np.ascontiguousarray(self.log_scales - np.square(whitened).sum(axis=2) / 2)

    def gradients(self, rows: Array) -> Array:
        """(N,) the forward gradient of (N, P + D) rows (Wu et al., §4.2).

        That is each row's log likelihood, given the rows before it.
        """
        return markov.forward(self.start, self.transitions, self.log_likelihoods(rows))[1]

    def expectation(self, mode: int, row: Array) -> tuple[Array, Array]:
        """The (D,) values that a mode predicts for a (P + D,) row, and (D,) standard deviations."""
        whitener = self.whiteners[mode]
        factor = np.linalg.inv(whitener[:, -len(whitener) :])
        return row[-len(whitener) :] - factor @ whitener @ row, np.linalg.norm(factor, axis=1)


def lagged(values: Array, lag: int = 1) -> Array:
    """(N, 2 D + 1) rows for `Dynamics` from (N, D) values: the sample `lag` before, 1, the sample.

    The first sample stands in for those before the start.
    """
    before = values[np.maximum(np.arange(len(values)) - lag, 0)]
    return np.hstack([before, np.ones((len(values), 1)), values])
