"""The expected signals along a skill's path, with their spread."""

from typing import ClassVar

from msgspec import field

from ..frozen import Array, Frozen, NotNegative, Positive, Shapes
from ..statistics.mixture import Mixture

PRIOR_MARGIN_M = 0.05
"""How far from the path a pose is familiar before there is evidence, at the standard scale."""


class Envelope(Frozen, frozen=True):
    """Says whether a pose is familiar, and what signals to expect there.

    Every skill has one, whichever its monitor: alarms are diagnosed against it, the force sensor is
    zeroed by it, and skills are recognised by it.
    """

    mixture: Mixture
    thresholds: dict[str, Positive] = field(name="limits")
    """The largest nominal Mahalanobis distance of each modality that was recorded."""
    worst_nominal: dict[str, float]
    """Each modality's largest lasting distance in the recordings. No threshold may be lower."""
    log_density_floor: float
    """A state of lower log density than this lies outside the recordings."""
    margin_m: NotNegative
    """How far outside the tube a state still counts as familiar."""
    drift_n: NotNegative
    """How far the force sensor's zero may wander."""
    tube: Array | None = None
    """(M, 6, 3) in 1/m: at each state of the path, two stacked matrices that map an offset in
    position and one in orientation onto the unit ball. If None, a state is familiar within the
    path's radius plus the margin."""
    swing_threshold_m_s: Positive | None = field(default=None, name="swing_limit_m_s")
    """The fastest that the tool may swing off its path and back, as after a knock."""
    longest_s: Positive | None = None
    """The longest that a pass may take, in the skill's own time."""
    contact_n: tuple[float, float, float] | None = None
    """A force, in the tool frame, that every recording felt at some time, and a pass must too."""
    untried: bool = False
    """Whether tube and time were narrowed by demonstrations alone. A robot that follows commands
    is then not held to them."""

    shapes: ClassVar[Shapes] = {"tube": ("M", 6, 3)}
