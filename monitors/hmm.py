"""The monitor that judges signals by their own dynamics (Wu et al., §4.2)."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..model import Skill
from ..model.channels import FORCE, GRASP, GRIPPER, RATE_COLUMNS, SIGNALS, VELOCITY, WRENCH
from ..model.frozen import Array, Positive, Shapes
from ..model.skills.kinds import WINDOW_S, Detector, Monitor, Sample, register
from ..model.statistics.dynamics import Dynamics
from ..model.storage.soundness.parts import require
from ..runtime.comparison import in_words

if TYPE_CHECKING:
    from ..fitting import Examples


@register
class HmmMonitor(Monitor, frozen=True, tag="hmm"):
    """An autoregressive hidden Markov model, which judges signals by how likely they are, given
    their own past."""

    channels: tuple[str, ...]
    centres: Array
    """(C,) each channel's mean."""
    scales: Array
    """(C,) each channel's noise floor. The dynamics model a channel's distance from its centre, in
    these units."""
    paced: bool
    """Whether the dynamics also predict the share of the path that is done, which ties modes to
    places."""
    steered: bool
    """Whether the tool's velocity helps to predict the signals."""
    dynamics: Dynamics
    typical: float
    """The median forward gradient, which is a sample's log likelihood given those before it. A
    sample's distance is the root of twice its shortfall from this."""
    limit: Positive
    """The threshold on that distance."""
    window_s: Positive
    """How long the distance must stay above the threshold to raise an alarm."""
    knees: Array | None = None
    """(C,) in each channel's unit: beyond its knee, a channel counts by its logarithm. `centres`
    and `scales` apply to the values so compressed."""

    STEP_S: ClassVar[float] = 0.05
    """The time between the samples that the dynamics are fitted on."""
    LAG_S: ClassVar[float] = 0.35
    """Signals are predicted from their values this long before. Predicted from just before, a
    steady push would be surprising for one sample only."""
    PROGRESS_FLOOR: ClassVar[float] = 0.15
    """The noise floor of the share of the path that is done."""
    GROSS: ClassVar[float] = 1.25
    """Signals that are this many times the envelope's threshold off are anomalous in any case."""
    shapes: ClassVar[Shapes] = {
        "channels": ("C",),
        "centres": ("C",),
        "scales": ("C",),
        "knees": ("C",),
    }

    @classmethod
    def fit(cls, skill: Skill, examples: Examples) -> HmmMonitor:
        from .hmm_fitting import fit_hmm

        return fit_hmm(cls, skill, examples)

    def start(self, skill: Skill, progress_s: float) -> Detector:
        return ForwardGradient(self, skill.widest_opening, midway=progress_s > 0)

    def noticed_n(self, skill: Skill) -> float | None:
        if not set(FORCE) <= set(self.channels):
            return None
        dynamics, forces = self.dynamics, [self.channels.index(each) for each in FORCE]
        shares = np.linalg.matrix_power(dynamics.transitions, 1000)[0]
        row = np.zeros(dynamics.whiteners.shape[2])
        deviations = [
            (dynamics.expectation(mode, row)[1][forces] * self.scales[forces]).max()
            for mode in range(len(shares))
        ]
        return self.limit * float(shares @ deviations)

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
            self.dynamics.whiteners.shape[1:] == wanted
            and self.scales.min() > 0
            and (self.knees is None or self.knees.min() > 0),
            f"{skill.name}'s monitor is of other channels",
        )

    def scaled(self, values: Array) -> Array:
        """Converts (..., C) values from the channels' units to those of the dynamics."""
        if self.knees is not None:
            values = self.knees * np.arcsinh(values / self.knees)
        return (values - self.centres) / self.scales

    def unscaled(self, scaled: Array) -> Array:
        """Converts (..., C) values from the units of the dynamics back to the channels' own."""
        values = self.centres + self.scales * scaled
        return values if self.knees is None else self.knees * np.sinh(values / self.knees)

    def row(self, before: Array, rate: Array, now: Array, progress: float) -> Array:
        """One row for `dynamics`: the regressors, then the values that they predict.

        Args:
            before: (C,) the scaled channels `LAG_S` earlier.
            rate: (6,) the rate of the tool's state in m/s. Used only if `steered`.
            now: (C,) the scaled channels at present.
            progress: The share of the path that is done. Used only if `paced`.
        """
        velocity = rate / VELOCITY.floor if self.steered else ()
        return np.concatenate(
            [before, velocity, [1.0], now, [(progress - 0.5) / self.PROGRESS_FLOOR] * self.paced]
        )


class ForwardGradient:
    """The detector of an `HmmMonitor`. Scores each sample by its log likelihood, given those before
    it."""

    def __init__(self, monitor: HmmMonitor, widest_opening: float, *, midway: bool) -> None:
        self._monitor, self._widest_opening, self._midway = monitor, widest_opening, midway
        self._filter = monitor.dynamics.filter(anywhere=midway)
        self._past: deque[tuple[float, Array]] = deque()
        self._row, self._t = np.zeros(monitor.dynamics.whiteners.shape[2]), 0.0
        self._overruled = False

    def score(self, sample: Sample) -> float:
        monitor, past = self._monitor, self._past
        if (values := self._values(sample)) is None:
            return 0.0
        now = monitor.scaled(values)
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
        own = math.sqrt(2 * max(monitor.typical - gradient, 0.0)) / monitor.limit
        # A slow push can pass for another mode. The envelope knows better, given a whole window.
        backed = monitor.steered and monitor.window_s >= WINDOW_S
        self._overruled = backed and sample.deviation / monitor.GROSS > max(own, 1.0)
        return sample.deviation / monitor.GROSS if self._overruled else own

    def explain(self) -> tuple[str, tuple[str, ...]] | None:
        """The worst channel in words, and every channel to blame.

        Signals are compared with the mode that is likeliest by now. If they suit that mode, the
        surprise was the mode itself, so they are compared with the likeliest that they do not suit.
        """
        if self._overruled:
            return None
        monitor, count = self._monitor, len(self._monitor.channels)
        found = []
        for mode in np.argsort(-self._filter.belief).tolist():
            expected, deviations = monitor.dynamics.expectation(mode, self._row)
            seen = self._row[-len(expected) :]
            misfits = np.abs(seen - expected) / deviations
            belongs = monitor.paced and misfits[-1] < monitor.limit / 2
            found.append(
                (misfits[:count].max() > monitor.limit / 2, belongs, misfits, expected, deviations)
            )
        *_, misfits, expected, deviations = max(found, key=lambda each: each[:2])
        sigmas = misfits[:count]
        blamed = [int(i) for i in np.argsort(-sigmas) if sigmas[i] >= sigmas.max() / 2]
        worst = blamed[0]
        was, mean, edge = (
            monitor.unscaled(each[:count])[worst]
            for each in (seen, expected, expected + deviations * np.sign(seen - expected))
        )
        words = in_words(monitor.channels[worst], was, mean, abs(edge - mean), self._widest_opening)
        return words, tuple(monitor.channels[i] for i in blamed)

    def _values(self, sample: Sample) -> Array | None:
        """(C,) the monitor's channels in a sample, unscaled. None if one is missing, as in a dry
        run, which senses neither contact nor extra channels."""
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
