"""Motions: each leads a target state along a skill, and says what wrench to expect there."""

from typing import Protocol

from ..cython_ext.moving import DmpFlow, GmrFlow, PathFlow
from ..model import Skill
from ..model.frozen import Array
from ..model.motions import DmpMotion, GmrMotion, PathMotion
from ..model.path import PATH_STEP_S


class Flow(Protocol):
    @property
    def progress_s(self) -> float:
        """Along the path. It must reach the path's duration in bounded time."""

    @property
    def state(self) -> Array: ...

    @property
    def wrench(self) -> Array: ...

    def step(self, dt_s: float) -> None: ...


def start_motion(skill: Skill, progress_s: float) -> Flow:
    path = skill.path
    along = path.states, path.slopes(path.states), PATH_STEP_S, progress_s
    match motion := skill.motion:
        case GmrMotion():
            return GmrFlow(*along, path.radii_m, motion.mixture.regressor())
        case DmpMotion():
            return DmpFlow(*along, motion.goal, motion.weights)
        case PathMotion():
            return PathFlow(path.states, motion.wrenches.copy(), PATH_STEP_S, progress_s)
    raise AssertionError(f"{skill.name} was not prepared")
