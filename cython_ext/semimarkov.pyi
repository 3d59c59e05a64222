import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def search(
    start: _Array,
    edges: NDArray[np.intp],
    weights: _Array,
    durations: _Array,
    goal: _Array,
    shortest: int,
    longest: int,
) -> tuple[list[int], list[int], float] | None:
    """The most likely route through a hidden semi-Markov model (Rozo et al., equation 3).

    Args:
        start: (K,) the log probability of starting in each state.
        edges: (E, 2) sources and targets. Each leads to a later state, and they are sorted by
            target.
        weights: (E,) the edges' log probabilities.
        durations: (K, D) the log probability of staying for 1 to D steps.
        goal: (K,) the log probability of the goal in each state.
        shortest: The fewest steps of the whole route.
        longest: The most steps of the whole route.

    Returns:
        The states, the steps spent in each, and the log probability. None if there is no route.
    """
