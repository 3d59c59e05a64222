"""Where a tool with no force sensor may be touching something."""

import numpy as np

from ..model.skills.path import length
from .cycle import Cycle

PASSING_SHARE = 0.3
"""The demonstrations passed freely wherever they had this share of the skill's top speed."""
PRESSING_M = 0.005
"""A demonstrated lead of this size, beyond the lag, pressed on something."""


def may_touch(cycle: Cycle) -> bool:
    """False only where the demonstrations swept by with nothing near. A tool that stands still
    anywhere else may have to push on to do its work."""
    state, attempt = cycle.state, cycle.attempt
    if attempt is None or attempt.over:
        return False
    skill, row, anchors = attempt.skill, attempt.index, state.anchors
    speeds = np.linalg.norm(skill.path.slopes(skill.path.states), axis=1)
    near = (
        state.observation.pose.distance_to(pose) < anchors.reach_m
        for name, pose in state.observation.objects.items()
        if name != anchors.held
    )
    pressed = skill.lead is not None and length(skill.lead.offsets[row, :3]) > PRESSING_M
    slow = bool(speeds[row] <= PASSING_SHARE * speeds.max())
    return slow or pressed or skill.works_gripper or skill.motion.inserts or any(near)
