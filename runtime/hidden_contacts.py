"""The contacts that a demonstration cannot record, because the guiding hand cancels them.

A sensor that also measures the guiding hand reads the sum of hand and contact, which is about zero.
The only sign of a contact is then that people move slowly in one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model import Skill
from ..model.skills.path import PATH_STEP_S

CAREFUL_M_S = 0.05
"""Below this speed, a demonstration may have been in contact."""
AROUND_S = 0.4
"""A contact is also allowed for this long before and after a slow moment."""


def hidden_contact_forces(skill: Skill, most_n: float) -> list[float]:
    """For each state of the skill's path, the largest contact force in N that may have gone
    unmeasured: `most_n` around slow moments, and 0 elsewhere."""
    speeds = np.linalg.norm(skill.path.slopes(skill.path.states)[:, :3], axis=1)
    reach = round(AROUND_S / PATH_STEP_S)
    slowest = sliding_window_view(np.pad(speeds, reach, "edge"), 2 * reach + 1).min(axis=1)
    return list(most_n * (slowest < CAREFUL_M_S * skill.scale.length))
