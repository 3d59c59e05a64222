"""Hidden Markov model passes, in which `start` is (K,) and `log_likelihoods` is (T, K).

`transitions` is (K, K), from row to column. Neither it nor `start` need add up to one.
"""

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def forward(start: _Array, transitions: _Array, log_likelihoods: _Array) -> tuple[_Array, _Array]:
    """The (T, K) filtered beliefs, and the (T,) log evidence that each sample adds."""

def forward_backward(
    start: _Array, transitions: _Array, log_likelihoods: _Array
) -> tuple[float, _Array, _Array]:
    """The log evidence, the (T, K) responsibilities and the (K, K) expected transitions."""

def sample(
    start: _Array, transitions: _Array, log_likelihoods: _Array, uniforms: _Array
) -> NDArray[np.intp]:
    """(T,) states drawn from their posterior, using (T,) uniform random numbers."""

def viterbi(
    start: _Array, transitions: _Array, log_likelihoods: _Array
) -> tuple[NDArray[np.intp], float]:
    """The (T,) most likely states, and their joint log probability with the samples."""

class Filter:
    """The forward pass of a model with Gaussian emissions, one sample at a time.

    Mode k's log likelihood of a row is `log_scales[k] - |whiteners[k] @ row|² / 2`, with
    `whiteners` (K, D, width) and `log_scales` (K,). A filter belongs to one thread.
    """

    @property
    def belief(self) -> _Array:
        """(K,) the probability of each mode, which `step` overwrites."""
    def __init__(
        self, start: _Array, transitions: _Array, whiteners: _Array, log_scales: _Array
    ) -> None: ...
    def step(self, row: _Array, share: float = 1.0) -> float:
        """The forward gradient: a (width,) row's log likelihood given all rows before it.

        The row is added to the belief. One that comes sooner than the model's own step counts as
        that `share` of a step.
        """
