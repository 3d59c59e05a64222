from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Chain:
    def __init__(
        self,
        features: Sequence[NDArray[np.float64]],
        intentions: Sequence[NDArray[np.float64]],
        positions: Sequence[NDArray[np.float64]],
        *,
        weight: float,
        strength: float,
        log_concentration: float,
        shortest: int,
        seed: int,
    ) -> None: ...
    @property
    def ends(self) -> NDArray[np.intp]: ...
    @property
    def log_posterior(self) -> float: ...
    def sweep(self, temperature: float = 1.0) -> None: ...
