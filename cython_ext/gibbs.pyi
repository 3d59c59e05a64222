from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Chain:
    log_concentration: float
    def __init__(
        self,
        features: Sequence[NDArray[np.float64]],
        intentions: Sequence[NDArray[np.float64]],
        positions: Sequence[NDArray[np.float64]],
        events: Sequence[NDArray[np.float64]],
        durations: NDArray[np.float64],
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
    def conditional(
        self, skill: int, demo: int
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]: ...
    def log_odds(self, skill: int) -> float: ...
    def restore(self, ends: NDArray[np.intp]) -> None: ...
    def sweep(self, temperature: float = 1.0) -> None: ...
