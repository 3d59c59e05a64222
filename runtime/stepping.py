"""Starts a pass of a motion, and holds one from another package to what the kernels need."""

import numpy as np

from ..model import Skill
from ..model.errors import Halt
from ..model.frozen import Array
from ..model.skills.kinds import Stepper


def start_pass(skill: Skill, progress_s: float) -> Stepper:
    """Starts the skill's motion, `progress_s` along its path."""
    stepper = skill.motion.start(skill, progress_s)
    is_built_in = type(skill.motion).__module__.startswith("kinetree.")
    return stepper if is_built_in else _Tidied(stepper, skill)


class _Tidied:
    """A stepper whose progress stays on the path, and whose vectors are (6,) arrays of floats."""

    def __init__(self, stepper: Stepper, skill: Skill) -> None:
        self._stepper, self._skill = stepper, skill
        self._take()

    def step(self, dt_s: float) -> None:
        self._stepper.step(dt_s)
        self._take()

    def _take(self) -> None:
        progress_s = float(self._vector("progress_s", ()))
        self.progress_s = min(max(progress_s, 0.0), self._skill.path.duration_s)
        self.state, self.wrench = self._vector("state", (6,)), self._vector("wrench", (6,))

    def _vector(self, name: str, shape: tuple[int, ...]) -> Array:
        given = getattr(self._stepper, name, np.zeros(6) if name == "wrench" else np.nan)
        if (value := np.array(given, dtype=float)).shape != shape or not np.isfinite(value).all():
            raise Halt(
                f"the motion {self._skill.motion_name} gave {given} as its {name}, which must be "
                f"{'six finite numbers' if shape else 'a finite number'} from its start on"
            )
        return value
