"""Decides where an HMM monitor serves better than the envelope alone."""

import numpy as np

from ..fitting import Examples
from ..model import Skill
from .hmm import HmmMonitor

INSENSITIVE_N = 10.0
"""An HMM is tried for a skill whose GMR monitor would miss a force of this size."""
WORTH_EXTRAS = 1.5
"""To have extra channels watched, the HMM may need this many times the force to raise an alarm."""


def hmm_if_better(skill: Skill, examples: Examples) -> HmmMonitor | None:
    """An HMM monitor for the skill if it serves better than the envelope, or else None.

    One is tried where the pose may not predict the signals. It is better if it notices a smaller
    force, with both thresholds set from recordings that were left out. `WORTH_EXTRAS` favours one
    that watches extra channels.
    """
    extras, gmr_n = examples.extras, skill.noticed_n or np.inf
    if len(examples.traces) < 2 or (examples.has_hand_force and not extras):
        return None
    if not (extras or skill.path.loops or INSENSITIVE_N * skill.scale.force < gmr_n < np.inf):
        return None
    monitor = HmmMonitor.fit(skill, examples)
    better = (monitor.noticed_n(skill) or np.inf) < gmr_n * (WORTH_EXTRAS if extras else 1.0)
    return monitor if better or (extras and gmr_n == np.inf) else None
