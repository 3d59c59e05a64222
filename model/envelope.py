"""What a skill's signals are like along its path."""

from .frozen import Frozen, NotNegative, Positive
from .mixture import Mixture


class Envelope(Frozen, frozen=True):
    """Says whether a pose is familiar, and what signals to expect there.

    Every skill has one, whichever its monitor: alarms are diagnosed against it, the force sensor is
    zeroed by it, and skills are recognised by it.
    """

    mixture: Mixture
    limits: dict[str, Positive]
    """The largest nominal Mahalanobis distance of each modality that was recorded."""
    worst_nominal: dict[str, float]
    """The largest lasting distance of each in the recordings. No limit may fall below it."""
    log_density_floor: float
    """States of lower density are outside the recordings."""
    margin_m: NotNegative
    """How far outside the tube a state still counts as familiar."""
    drift_n: NotNegative
    """How far the force sensor's zero may wander."""
