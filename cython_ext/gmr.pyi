from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]

class Regressor:
    @property
    def mean(self) -> _Array: ...
    @property
    def covariance(self) -> _Array: ...
    @property
    def distances(self) -> _Array: ...
    @property
    def log_density(self) -> float: ...
    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        n_inputs: int,
        groups: Sequence[int] | None = None,
    ) -> None: ...
    def query(self, inputs: _Array, outputs: _Array | None = None) -> None: ...
    def query_batch(
        self, inputs: ArrayLike, outputs: ArrayLike | None = None
    ) -> tuple[_Array, _Array, _Array, _Array]: ...
