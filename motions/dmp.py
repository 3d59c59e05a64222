"""The dynamic movement primitive (Niekum et al.)."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..cython_ext.moving import DMP_FREQUENCY_RAD_S, DmpFlow, activations
from ..model import Skill
from ..model.channels import N_STATES
from ..model.frozen import Array, Shapes
from ..model.skills.kinds import Motion, Stepper, register
from ..model.skills.path import PATH_STEP_S

if TYPE_CHECKING:
    from ..fitting import Examples

BASIS_PER_S = 12.0
"""The number of basis functions for each second of the path."""


@register
class DmpMotion(Motion, frozen=True, tag="dmp"):
    """A dynamic movement primitive, whose forcing term and wrench are functions of a phase."""

    goal: Array
    """(6,) the path's last state, in m."""
    weights: Array
    """(basis functions, 12): the forcing term in m, then the measured wrench in N and Nm."""

    shapes: ClassVar[Shapes] = {"goal": (N_STATES,), "weights": ("B", 12)}

    @classmethod
    def fit(cls, examples: Examples) -> DmpMotion:
        """Fits the weights by least squares, to the forcing term that follows from the DMP's own
        equation."""
        path, wrenches = examples.path, examples.wrenches
        omega, goal = DMP_FREQUENCY_RAD_S, path.states[-1].copy()
        velocities = path.slopes(path.states)
        forcing = path.slopes(velocities) / omega**2 + 2 * velocities / omega + path.states - goal
        count = max(round(BASIS_PER_S * path.duration_s), 2)
        basis = np.array([activations(phase, count) for phase in np.linspace(0, 1, len(forcing))])
        weights = np.linalg.solve(
            basis.T @ basis + 1e-6 * np.eye(count), basis.T @ np.hstack([forcing, wrenches])
        )
        return cls(goal, weights)

    def start(self, skill: Skill, progress_s: float) -> Stepper:
        states = skill.path.states
        slopes = skill.path.slopes(states)
        return DmpFlow(states, slopes, PATH_STEP_S, progress_s, self.goal, self.weights)
