"""Motions: each leads a target state along a skill, and says what wrench to expect there."""

import math
from typing import Protocol

import numpy as np

from ..model import Skill
from ..model.channels import N_STATES, RATE_COLUMNS, WRENCH_COLUMNS
from ..model.frozen import Array
from ..model.skill import DmpMotion, GmrMotion, Path, PathMotion, length, shortened


class Motion(Protocol):
    progress_s: float
    """Along the path. It must reach the path's duration in bounded time."""
    state: Array
    wrench: Array

    def step(self, dt_s: float) -> None: ...


def start_motion(skill: Skill, state: Array, progress_s: float) -> Motion:
    match skill.motion:
        case GmrMotion():
            return GmrFlow(skill.motion, skill.path, state, progress_s)
        case DmpMotion():
            return DmpFlow(skill.motion, skill.path, state, progress_s)
        case PathMotion():
            return PathFlow(skill.motion, skill.path, state, progress_s)
    raise AssertionError(f"{skill.name} was not prepared")


class PathFlow:
    """Goes along the path at its own pace."""

    def __init__(self, motion: PathMotion, path: Path, state: Array, progress_s: float) -> None:
        self._wrenches, self._path = motion.wrenches, path
        self.progress_s, self.state, self.wrench = progress_s, state, np.zeros(6)

    def step(self, dt_s: float) -> None:
        path = self._path
        self.progress_s = min(self.progress_s + dt_s, path.duration_s)
        self.state = path.at(path.states, self.progress_s)
        self.wrench = path.at(self._wrenches, self.progress_s)


class GmrFlow:
    """Follows the regressed velocity, with two guarantees that regression alone lacks.

    Towards the wall of the tube a pull takes over, and the tube closes on the subgoal. Progress
    along the path never falls below `SLOWEST` times the taught pace.
    """

    SLOWEST, FASTEST = 0.5, 1.3
    PULL_PER_S = 3.0
    CLOSING_S = 1.0
    STANDSTILL_M_S = 0.01

    def __init__(self, motion: GmrMotion, path: Path, state: Array, progress_s: float) -> None:
        self._path, self._velocities = path, path.slopes(path.states)
        self._regressor = motion.mixture.regressor()
        self._away = state - path.at(path.states, progress_s)
        self.progress_s, self.state, self.wrench = progress_s, state, np.zeros(6)

    def step(self, dt_s: float) -> None:
        path, index = self._path, self._path.index_at(self.progress_s)
        self._regressor.query(self.state)
        velocity, taught = self._regressor.mean[RATE_COLUMNS], self._velocities[index]
        self.wrench = self._regressor.mean[WRENCH_COLUMNS]

        still = self.STANDSTILL_M_S**2
        pace = (velocity @ taught + still) / (taught @ taught + still)
        pace = min(max(pace, self.SLOWEST), self.FASTEST)
        self.progress_s = min(self.progress_s + pace * dt_s, path.duration_s)

        radius_m = path.radii_m[index]
        trust = math.exp(-2 * (length(self._away) / radius_m) ** 2)
        drift = trust * (velocity - pace * taught) - (1 - trust) * self.PULL_PER_S * self._away
        opening = min((path.duration_s - self.progress_s) / self.CLOSING_S, 1.0)
        self._away = shortened(self._away + drift * dt_s, radius_m * opening)
        self.state = path.at(path.states, self.progress_s) + self._away


class DmpFlow:
    """A critically damped spring towards the goal, bent by a forcing term of the phase.

    x'' = K (goal - x) - D x' + K f(phase). The phase is the share of the duration that has
    passed, and the forcing term is in metres, so it does not blow up when start and goal meet.
    """

    FREQUENCY_RAD_S = 10.0
    LONGEST_STEP_S = 0.005

    def __init__(self, motion: DmpMotion, path: Path, state: Array, progress_s: float) -> None:
        self._motion = motion
        self._velocity = path.at(path.slopes(path.states), progress_s)
        self.progress_s, self.state, self.wrench = progress_s, state, np.zeros(6)

    @staticmethod
    def activations(phase: float, count: int) -> Array:
        """Of `count` evenly spaced Gaussian basis functions, which add up to 1."""
        bumps = np.exp(-np.square(np.arange(count) - phase * (count - 1)))
        normalised: Array = bumps / bumps.sum()
        return normalised

    def step(self, dt_s: float) -> None:
        motion, omega = self._motion, self.FREQUENCY_RAD_S
        left_s = motion.duration_s - self.progress_s
        phase = min((self.progress_s + dt_s / 2) / motion.duration_s, 1.0)
        values = self.activations(phase, len(motion.weights)) @ motion.weights
        attractor = motion.goal + values[:N_STATES] if left_s > 0 else motion.goal
        steps = math.ceil(dt_s / self.LONGEST_STEP_S)
        for _ in range(steps):
            acceleration = omega * (omega * (attractor - self.state) - 2 * self._velocity)
            self._velocity = self._velocity + acceleration * (dt_s / steps)
            self.state = self.state + self._velocity * (dt_s / steps)
        self.progress_s = min(self.progress_s + dt_s, motion.duration_s)
        self.wrench = values[N_STATES:]
