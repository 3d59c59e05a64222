"""Scores how much the present observation looks like some moment of a skill."""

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
from .state import RunState


class SkillMatch:
    """Compares the present observation with the envelope of a skill, which need not be running."""

    def __init__(self, skill: Skill) -> None:
        self.skill = skill
        self._regressor = skill.envelope.mixture.regressor()

    def log_likelihood(self, run: RunState, origin: Pose) -> float:
        """The log likelihood of pose and signals together, with the skill's frame at `origin`, up
        to a constant that all skills share."""
        regressor = self._query(run, origin)
        misfit = (
            np.square(regressor.distances).sum() + np.log(regressor.covariance.diagonal()).sum()
        )
        return regressor.log_density - float(misfit) / 2

    def accepts(self, run: RunState, origin: Pose, state: Array | None = None) -> bool:
        """Whether wrench, gripper and grasp are within the skill's thresholds, at the tool's pose
        or else at `state`, (6,) in m."""
        distances = self._query(run, origin, state).distances
        thresholds = self.skill.envelope.thresholds
        return all(
            distance <= thresholds.get(modality.name, math.inf)
            for modality, distance in zip(MODALITIES, distances, strict=True)
            if modality not in (VELOCITY, SPIN)
        )

    def _query(self, run: RunState, origin: Pose, state: Array | None = None) -> Regressor:
        """The regressor, queried with the present signals at `state`, (6,) in m, or else at the
        tool's pose. Signals that the robot lacks are taken to be as expected."""
        skill, regressor, seen = self.skill, self._regressor, run.observation
        chart = skill.chart(origin)
        if state is None:
            state = chart.state(seen.pose, skill.path.states[len(skill.path.states) // 2])
        regressor.query(state)
        signals = regressor.mean.copy()
        signals[RATE_COLUMNS] = chart.rate(state, seen.twist)
        if seen.wrench is not None:
            signals[WRENCH_COLUMNS] = run.alarms.tare.wrench
        if seen.gripper is not None:
            signals[OPENING.columns] = seen.gripper / skill.widest_opening
        if seen.grasp is not None:
            signals[HOLDING.columns] = seen.grasp
        regressor.query(state, signals)
        return regressor
