"""The anomaly score above which a run is stopped, for a given false alarm rate."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from ..model.lessons import FALSE_ALARM_RATE

LOG_SPREAD, PRIOR_RUNS = 0.2, 8.0
"""The prior standard deviation of the logarithm of a skill's worst score between good runs, and how
many runs that prior is worth."""
SINGLE_DEMONSTRATION_FACTOR = 1.5
"""Factor on the least threshold when there is only one recording, and so none to leave out."""


def fit_threshold(scores: Sequence[float], least: float, rate: float, skills: int) -> float:
    """The quantile of a Student-t prediction of the next good run's worst score.

    Split conformal prediction would need 1 / rate runs. This is its parametric form, in which few
    runs cost a wider interval, which narrows as more are added.

    Args:
        scores: The worst score of each good run, under a model that was fitted without it.
        least: The threshold at the default rate, however well the runs agree.
        rate: The share of good runs that may raise an alarm anywhere in the task.
        skills: Among how many skills that share is divided.
    """
    chance, count = rate / skills, len(scores)
    least *= math.exp(LOG_SPREAD * (ndtri(FALSE_ALARM_RATE / skills) - ndtri(chance)))
    if not count:
        return SINGLE_DEMONSTRATION_FACTOR * least
    logs = np.log(np.maximum(scores, least / 4))
    freedom = PRIOR_RUNS + count - 1
    variance = (PRIOR_RUNS * LOG_SPREAD**2 + count * logs.var()) / freedom
    width = stdtrit(freedom, 1 - chance) * math.sqrt(variance * (1 + 1 / count))
    return max(least, math.exp(logs.mean() + width))
