"""How much the present moment looks like some moment of a skill."""

import math

import numpy as np

from ..cython_ext import Regressor
from ..model import Pose, Skill
from ..model.channels import (
    HOLDING,
    MODALITIES,
    OPENING,
    RATE_COLUMNS,
    SPIN,
    VELOCITY,
    WRENCH_COLUMNS,
)
from ..model.frozen import Array
from .cycle import Cycle


class Recogniser:
    def __init__(self, skill: Skill) -> None:
        self.skill = skill
        self._regressor = skill.monitor.mixture.regressor()

    def log_likelihood(self, cycle: Cycle, origin: Pose) -> float:
        """Of pose and signals together, up to a constant that all skills share."""
        regressor = self._query(cycle, origin)
        misfit = (
            np.square(regressor.distances).sum() + np.log(regressor.covariance.diagonal()).sum()
        )
        return regressor.log_density - float(misfit) / 2

    def accepts(self, cycle: Cycle, origin: Pose, state: Array | None = None) -> bool:
        """Whether the skill's monitor would be content with wrench and gripper, here or at
        `state`."""
        distances = self._query(cycle, origin, state).distances
        limits = self.skill.monitor.limits
        return all(
            distance <= limits.get(modality.name, math.inf)
            for modality, distance in zip(MODALITIES, distances, strict=True)
            if modality not in (VELOCITY, SPIN)
        )

    def _query(self, cycle: Cycle, origin: Pose, state: Array | None = None) -> Regressor:
        skill, regressor, seen = self.skill, self._regressor, cycle.observation
        chart = skill.chart(origin)
        if state is None:
            state = chart.state(seen.pose, skill.path.states[len(skill.path.states) // 2])
        regressor.query(state)
        signals = regressor.mean.copy()
        signals[RATE_COLUMNS] = chart.rate(state, seen.twist)
        if seen.wrench is not None:
            signals[WRENCH_COLUMNS] = cycle.vigil.tare.wrench
        if seen.gripper is not None:
            signals[OPENING.columns] = seen.gripper / skill.widest_opening
        if seen.grasp is not None:
            signals[HOLDING.columns] = seen.grasp
        regressor.query(state, signals)
        return regressor
