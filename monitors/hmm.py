"""The monitor that judges signals by their own dynamics (Wu et al., §4.2)."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..model import Skill
from ..model.channels import GRASP, GRIPPER, RATE_COLUMNS, SIGNALS, VELOCITY, WRENCH
from ..model.dynamics import Dynamics
from ..model.frozen import Array, Positive, Shapes
from ..model.kinds import Detector, Monitor, Sample, register
from ..model.soundness.parts import require
from ..runtime.comparison import in_words

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class HmmMonitor(Monitor, frozen=True, tag="hmm"):
    """Judges signals by how likely they are, given their own past."""

    channels: tuple[str, ...]
    centres: Array
    scales: Array
    """The dynamics are of each channel's distance from its centre, in units of its noise floor."""
    paced: bool
    """Whether they also predict the share of the way that is done, which ties modes to places."""
    steered: bool
    """Whether the tool's velocity helps to predict the signals."""
    dynamics: Dynamics
    typical: float
    """The median forward gradient. A distance is the root of twice the shortfall from it."""
    limit: Positive
    window_s: Positive

    STEP_S: ClassVar[float] = 0.05
    LAG_S: ClassVar[float] = 0.35
    """Predicted from just before, a steady push would be news for one sample only."""
    WAY_FLOOR: ClassVar[float] = 0.15
    shapes: ClassVar[Shapes] = {"channels": ("C",), "centres": ("C",), "scales": ("C",)}

    @classmethod
    def fit(cls, skill: Skill, examples: Examples) -> HmmMonitor:
        from .hmm_fitting import fit_hmm

        return fit_hmm(skill, examples)

    def start(self, skill: Skill, progress_s: float) -> Detector:
        return ForwardGradient(self, skill.widest_opening, midway=progress_s > 0)

    @property
    def persistence_s(self) -> float:
        return self.window_s

    @property
    def extras(self) -> set[str]:
        return set(self.channels) - set(SIGNALS)

    def check(self, skill: Skill) -> None:
        zeros = np.zeros(len(self.channels))
        wanted = len(zeros) + self.paced, len(self.row(zeros, np.zeros(6), zeros, 0.0))
        require(
            self.dynamics.whiteners.shape[1:] == wanted and self.scales.min() > 0,
            f"{skill.name}'s monitor is of other channels",
        )

    def row(self, before: Array, rate: Array, now: Array, way: float) -> Array:
        velocity = rate / VELOCITY.floor if self.steered else ()
        return np.concatenate(
            [before, velocity, [1.0], now, [(way - 0.5) / self.WAY_FLOOR] * self.paced]
        )


class ForwardGradient:
    """Scores each sample by its log likelihood, given those before it."""

    def __init__(self, monitor: HmmMonitor, widest_opening: float, *, midway: bool) -> None:
        self._monitor, self._widest_opening, self._midway = monitor, widest_opening, midway
        self._filter = monitor.dynamics.filter(anywhere=midway)
        self._past: deque[tuple[float, Array]] = deque()
        self._row, self._t = np.zeros(monitor.dynamics.whiteners.shape[2]), 0.0

    def score(self, sample: Sample) -> float:
        monitor, past = self._monitor, self._past
        if (values := self._values(sample)) is None:
            return 0.0
        now = (values - monitor.centres) / monitor.scales
        if not past:
            # Predicting the first moments from the average tests their level, as nothing later
            # does.
            past.append((-math.inf, now if monitor.paced or self._midway else 0 * now))
        self._t += sample.dt_s
        past.append((self._t, now))
        while past[1][0] <= self._t - monitor.LAG_S + 1e-6:
            past.popleft()
        self._row = monitor.row(past[0][1], sample.rate, now, sample.progress)
        gradient = self._filter.step(self._row, min(sample.dt_s / monitor.STEP_S, 1.0))
        return math.sqrt(2 * max(monitor.typical - gradient, 0.0)) / monitor.limit

    def explain(self) -> tuple[str, tuple[str, ...]]:
        """Against the mode that fits best by now."""
        monitor, count = self._monitor, len(self._monitor.channels)
        due, deviations = monitor.dynamics.expectation(int(self._filter.belief.argmax()), self._row)
        seen = self._row[-len(due) :]
        sigmas = (np.abs(seen - due) / deviations)[:count]
        blamed = [int(i) for i in np.argsort(-sigmas) if sigmas[i] >= sigmas.max() / 2]
        worst = blamed[0]
        centre, scale = monitor.centres[worst], monitor.scales[worst]
        words = in_words(
            monitor.channels[worst],
            centre + scale * seen[worst],
            centre + scale * due[worst],
            scale * deviations[worst],
            self._widest_opening,
        )
        return words, tuple(monitor.channels[i] for i in blamed)

    def _values(self, sample: Sample) -> Array | None:
        """None in a dry run, which senses neither contact nor extra channels."""
        seen = sample.observation
        known: dict[str, float | None] = {
            **dict(zip(SIGNALS[RATE_COLUMNS], sample.rate.tolist(), strict=True)),
            **dict(zip(WRENCH, sample.wrench or (), strict=False)),
            GRIPPER: None if seen.gripper is None else seen.gripper / self._widest_opening,
            GRASP: seen.grasp,
            **seen.extras,
        }
        values = [known.get(channel) for channel in self._monitor.channels]
        return None if None in values else np.array(values)
