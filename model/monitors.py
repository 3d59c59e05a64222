"""What a skill keeps in order to tell that something is wrong."""

from typing import ClassVar

import numpy as np

from .channels import VELOCITY
from .dynamics import Dynamics
from .frozen import Array, Frozen, NotNegative, Positive, Shapes
from .mixture import Mixture


class GmrMonitor(Frozen, frozen=True, tag="gmr"):
    """Judges signals by their Mahalanobis distance from what the state predicts."""

    mixture: Mixture
    limits: dict[str, Positive]
    """The largest nominal distance of each modality that was recorded."""
    worst_nominal: dict[str, float]
    """The largest lasting distance of each in the recordings. No limit may fall below it."""
    log_density_floor: float
    """States of lower density are outside the recordings."""
    margin_m: NotNegative
    """How far outside the tube a state still counts as familiar."""
    drift_n: NotNegative
    """How far the force sensor's zero may wander."""


class HmmMonitor(Frozen, frozen=True, tag="hmm"):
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
    """How long the limit must be exceeded."""

    STEP_S: ClassVar[float] = 0.05
    LAG_S: ClassVar[float] = 0.35
    """Predicted from just before, a steady push would be news for one sample only."""
    WAY_FLOOR: ClassVar[float] = 0.15
    shapes: ClassVar[Shapes] = {"channels": ("C",), "centres": ("C",), "scales": ("C",)}

    def row(self, before: Array, rate: Array, now: Array, way: float) -> Array:
        velocity = rate / VELOCITY.floor if self.steered else ()
        return np.concatenate(
            [before, velocity, [1.0], now, [(way - 0.5) / self.WAY_FLOOR] * self.paced]
        )
