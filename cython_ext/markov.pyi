import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def forward(
    start: _Array, transitions: _Array, log_likelihoods: _Array
) -> tuple[_Array, _Array]: ...
def forward_backward(
    start: _Array, transitions: _Array, log_likelihoods: _Array
) -> tuple[float, _Array, _Array]: ...
def sample(
    start: _Array, transitions: _Array, log_likelihoods: _Array, uniforms: _Array
) -> NDArray[np.intp]: ...
def viterbi(
    start: _Array, transitions: _Array, log_likelihoods: _Array
) -> tuple[NDArray[np.intp], float]: ...

class Filter:
    @property
    def belief(self) -> _Array: ...
    def __init__(
        self, start: _Array, transitions: _Array, whiteners: _Array, log_scales: _Array
    ) -> None: ...
    def step(self, row: _Array, share: float = 1.0) -> float: ...
