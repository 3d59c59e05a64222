"""The contacts that a demonstration cannot show, because the hand that made them cancels them.

A sensor that feels the guiding hand reads the sum of hand and contact, which is about nothing. All
that is left of a contact is that people move slowly in one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model import Skill
from ..model.path import PATH_STEP_S

CAREFUL_M_S = 0.05
AROUND_S = 0.4


def unfelt_forces(skill: Skill, most_n: float) -> list[float]:
    """For each state of the skill's path, how large a contact it may have had there unnoticed."""
    speeds = np.linalg.norm(skill.path.slopes(skill.path.states)[:, :3], axis=1)
    reach = round(AROUND_S / PATH_STEP_S)
    slowest = sliding_window_view(np.pad(speeds, reach, "edge"), 2 * reach + 1).min(axis=1)
    return list(most_n * (slowest < CAREFUL_M_S * skill.scale.length))
