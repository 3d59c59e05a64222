"""Vector autoregression under a matrix-normal inverse-Wishart prior, for K modes at once.

A sample is a row [x, y]: P regressors, which end with a 1, and the D values that they predict.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from ...model.frozen import Array


class Mniw(NamedTuple):
    """A matrix-normal inverse-Wishart distribution: the prior, or one posterior per mode."""

    moments: Array
    """(..., P + D, P + D): the sum of the rows' outer products, with the prior's added."""
    degrees: Array
    """(...,) the degrees of freedom of the inverse-Wishart."""
    n_regressors: int

    @classmethod
    def prior(cls, precisions: Array, variances: Array, strength: float) -> "Mniw":
        """A prior whose coefficients are near zero.

        Args:
            precisions: (P,) how firmly each regressor's coefficients are held at zero.
            variances: (D,) the expected noise of each predicted value.
            strength: How many samples `variances` is worth.
        """
        moments = np.diag(np.concatenate([precisions, strength * variances]))
        return cls(moments, np.array(len(variances) + 1 + strength), len(precisions))

    def updated(self, moments: Array) -> "Mniw":
        """The posteriors, given the (K, P + D, P + D) `moments` of each mode's samples."""
        counts = moments[..., self.n_regressors - 1, self.n_regressors - 1]
        return Mniw(self.moments + moments, self.degrees + counts, self.n_regressors)

    def log_normaliser(self) -> Array:
        """(...,) log normalisers. A posterior's less the prior's is the log marginal likelihood."""
        p = self.n_regressors
        d = self.moments.shape[-1] - self.n_regressors
        logs = np.log(np.diagonal(np.linalg.cholesky(self.moments), axis1=-2, axis2=-1))
        gammas = gammaln((self.degrees[..., None] - np.arange(d)) / 2).sum(axis=-1)
        volumes = d * logs[..., :p].sum(axis=-1) + self.degrees * logs[..., p:].sum(axis=-1)
        return np.asarray(gammas - volumes - self.degrees * d / 2 * np.log(np.pi))

    def whiteners(self) -> Array:
        """(K, D, P + D): each maps a row to its residual, in units of the mode's expected noise."""
        inverses = np.linalg.inv(np.linalg.cholesky(self.moments))
        return np.asarray(inverses[:, self.n_regressors :] * np.sqrt(self.degrees)[:, None, None])

    def expected_log_likelihoods(self, rows: Array, uncertain_coefficients: bool = True) -> Array:
        """(N, K) log likelihoods of (N, P + D) rows, averaged over each mode's posterior.

        Without `uncertain_coefficients`, the average is over the posterior of the noise alone.
        """
        p = self.n_regressors
        d = self.moments.shape[-1] - self.n_regressors
        inverses = np.linalg.inv(np.linalg.cholesky(self.moments))
        log_precisions = digamma((self.degrees[:, None] - np.arange(d)) / 2).sum(axis=1)
        log_precisions += 2 * np.log(np.diagonal(inverses, axis1=1, axis2=2)[:, p:]).sum(axis=1)
        inverses[:, :p] *= np.sqrt(d) * uncertain_coefficients
        inverses[:, p:] *= np.sqrt(self.degrees)[:, None, None]
        whitened = (rows @ inverses.reshape(-1, p + d).T).reshape(len(rows), -1, p + d)
        misfits = np.einsum("nkd,nkd->nk", whitened, whitened)
        return np.asarray((log_precisions - d * np.log(np.pi) - misfits) / 2)


def moments_of(rows: Array, responsibilities: Array) -> Array:
    """(K, P + D, P + D) sums of the outer products of (N, P + D) rows, under (N, K) weights."""
    return np.array([(rows.T * weights) @ rows for weights in responsibilities.T])
