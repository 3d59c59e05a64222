from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Chain:
    """One Markov chain of BNG-IRL's collapsed Gibbs sampler, which starts from a single skill.

    Args:
        features: Per demonstration (N, F), centred, in units of the spread within a skill.
        intentions: Per demonstration (N, N), the log likelihood of sample i given subgoal j.
        positions: Per demonstration (N, frames, 3), in units of the spread of a subgoal.
        events: Per demonstration (N,), the log prior odds that a skill ends at each sample.
        durations: The log prior of a skill with 0, 1, 2... samples in all demonstrations.
        weight: How much of an independent observation one sample is.
        strength: How many independent observations the prior covariance is worth.
        log_concentration: What each skill adds to the log prior.
        shortest: The fewest samples in a span.
    """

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
    def ends(self) -> NDArray[np.intp]:
        """(demonstrations, skills) the index one past the last sample of each span."""
    @property
    def log_posterior(self) -> float:
        """The log posterior of the present state, up to a constant."""
    def conditional(self, skill: int, demo: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The (n,) possible ends of a skill in one demonstration, and their (n,) probabilities.

        The probabilities are conditional on all other ends.
        """
    def log_odds(self, skill: int) -> float:
        """The log odds of the present state against merging this skill with the next."""
    def restore(self, ends: NDArray[np.intp]) -> None:
        """Returns to an earlier state, given as its (demonstrations, skills) `ends`."""
    def sweep(self, temperature: float = 1.0) -> None:
        """Resamples every subgoal, then tries to split, merge and shift skills."""
