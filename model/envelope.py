"""What a skill's signals are like along its path."""

from typing import ClassVar

from msgspec import field

from .frozen import Array, Frozen, NotNegative, Positive, Shapes
from .mixture import Mixture


class Envelope(Frozen, frozen=True):
    """Says whether a pose is familiar, and what signals to expect there.

    Every skill has one, whichever its monitor: alarms are diagnosed against it, the force sensor is
    zeroed by it, and skills are recognised by it.
    """

    mixture: Mixture
    thresholds: dict[str, Positive] = field(name="limits")
    """The largest nominal Mahalanobis distance of each modality that was recorded."""
    worst_nominal: dict[str, float]
    """The largest lasting distance of each in the recordings. No limit may fall below it."""
    log_density_floor: float
    """States of lower density are outside the recordings."""
    margin_m: NotNegative
    """How far outside the tube a state still counts as familiar."""
    drift_n: NotNegative
    """How far the force sensor's zero may wander."""
    tube: Array | None = None
    """(M, 6, 3) at each state of the path, the maps of a position's and an orientation's offset
    onto the unit ball. Without it, a state is familiar within the path's radius and the margin."""
    swing_threshold_m_s: Positive | None = field(default=None, name="swing_limit_m_s")
    """The fastest that the tool may swing off its way and back, as after a knock."""

    shapes: ClassVar[Shapes] = {"tube": ("M", 6, 3)}
