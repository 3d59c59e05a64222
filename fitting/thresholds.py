"""How far a good run may stray: a prior at first, and then a prediction from the runs so far.

Every limit of a task is set here, so that together they keep to one false alarm rate.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtri, stdtrit

from ..model.frozen import Array
from ..model.tasks.lessons import FALSE_ALARM_RATE

SHARES = {
    "force": 0.6,
    "torque": 0.08,
    "velocity": 0.06,
    "spin": 0.02,
    "gripper": 0.01,
    "grasp": 0.01,
    "position": 0.06,
    "orientation": 0.03,
    "time": 0.03,
    "effects": 0.1,
}
"""How each skill's part of the false alarm rate is spent. A monitor with one score for wrench and
gripper spends the force's share."""
LOG_SPREAD, SPREAD_RUNS = 0.2, 8.0
"""The prior standard deviation of the logarithm of a worst score between good runs, and how many
runs that prior is worth."""
PRIOR_LOG_SPREAD = 0.4
"""The same for a limit that no evidence backs, which is less sure."""
FEW, PRIOR_RUNS = 3, 2.0
"""The priors are meant for `FEW` recordings, and are worth `PRIOR_RUNS` more."""
SINGLE_DEMONSTRATION_FACTOR = 1.5
"""Factor on the prior threshold when there is only one recording, and so none to leave out."""
HEADROOM = 1.2
"""The least factor between a limit and the worst that the fitted recordings reach."""

Limit = TypeVar("Limit", float, Array)


class Evidence(NamedTuple):
    """How much is known of a skill, and which share of its good passes may be stopped."""

    recordings: int = FEW
    """How many good recordings and runs the skill has seen."""
    own_runs: int = 0
    """How many of those were the robot's own runs, once they have replaced the demonstrations."""
    rate: float = FALSE_ALARM_RATE
    """The share of good runs that may raise an alarm anywhere in the task."""
    skills: int = 1
    """Among how many skills that share is divided."""

    def chance(self, check: str) -> float:
        """The share of good passes that this check may stop."""
        return self.rate * SHARES[check] / self.skills

    @property
    def caution(self) -> float:
        """The factor on the priors, which are stated for the default rate."""
        surer = ndtri(FALSE_ALARM_RATE / self.skills) - ndtri(self.rate / self.skills)
        return math.exp(PRIOR_LOG_SPREAD * surer)

    def predicted(self, check: str, scores: Sequence[float]) -> float:
        """The score that the next good pass keeps under, by Student's t on the logarithm.

        Split conformal prediction would need 1 / chance runs. This is its parametric form, in which
        few runs cost a wider interval.

        Args:
            scores: The worst of each good pass, above 0, by a model that was fitted without it.
        """
        logs, count = np.log(scores), len(scores)
        freedom = SPREAD_RUNS + count - 1
        variance = (SPREAD_RUNS * LOG_SPREAD**2 + count * logs.var()) / freedom
        width = stdtrit(freedom, 1 - self.chance(check)) * math.sqrt(variance * (1 + 1 / count))
        return math.exp(logs.mean() + width)

    def threshold(self, check: str, scores: Sequence[float], prior: float) -> float:
        """A threshold in standard deviations, from the worst `scores` of held-out passes.

        A person's signals say little of a robot's, so only its own runs bring it below the `prior`,
        and then at most to half.
        """
        least = blend(prior * self.caution, prior / 2, self.own_runs)
        if not len(scores):
            return SINGLE_DEMONSTRATION_FACTOR * least
        return max(least, self.predicted(check, np.maximum(scores, prior / 4).tolist()))


def blend(prior: Limit, found: Limit, recordings: int) -> Limit:
    """A positive limit between its `prior` and what was `found` in so many recordings.

    The mean is geometric, so evidence overrules the prior in either direction, however far off.
    """
    trust = 1 - PRIOR_RUNS / (PRIOR_RUNS + max(recordings - FEW, 0))
    blended: Limit = prior * (found / prior) ** trust
    return blended
