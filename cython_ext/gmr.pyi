from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]

class Regressor:
    """Gaussian mixture regression: conditions a mixture on its first `n_inputs` dimensions.

    `query` overwrites the properties, so a regressor belongs to one thread.

    Args:
        weights: (K,) the components' weights.
        means: (K, D) inputs and then outputs, in any units.
        covariances: (K, D, D) in those units.
        groups: The sizes of consecutive blocks of outputs, each with its own Mahalanobis distance.
            By default the outputs are one block.
    """

    @property
    def mean(self) -> _Array:
        """(outputs,) the last query's prediction."""
    @property
    def covariance(self) -> _Array:
        """(outputs, outputs) the covariance of the prediction."""
    @property
    def distances(self) -> _Array:
        """(groups,) the Mahalanobis distance of each block of outputs from the prediction."""
    @property
    def log_density(self) -> float:
        """The mixture's log density at the last query's inputs."""
    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        n_inputs: int,
        groups: Sequence[int] | None = None,
    ) -> None: ...
    def query(self, inputs: _Array, outputs: _Array | None = None) -> None:
        """Predicts the outputs at `inputs`, and measures how far `outputs` lie from that.

        Both are contiguous float64 vectors. Without `outputs`, only `mean` and `log_density` are
        computed. Allocates nothing.
        """
    def query_batch(
        self, inputs: ArrayLike, outputs: ArrayLike | None = None
    ) -> tuple[_Array, _Array, _Array, _Array]:
        """`query` for each row of `inputs` (N, inputs) and `outputs` (N, outputs), on all cores.

        Returns:
            Means (N, outputs), covariances (N, outputs, outputs), distances (N, groups) and log
            densities (N,).
        """
