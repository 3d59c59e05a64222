"""Where a part is pushed home, and what it feels like on the way."""

from msgspec.structs import replace

from ..frozen import Frozen, NotNegative, Positive
from ..measurements.pose import Pose


class Seat(Frozen, frozen=True, omit_defaults=True):
    """A straight way into a hard stop, of which the place is known only roughly."""

    pose: Pose
    """The tool's pose once the part is seated."""
    axis: tuple[float, float, float]
    """The unit vector along which the part goes in."""
    feeling_n: Positive
    """The force with which the part is slid over the rim."""
    pushing_n: Positive
    """The force with which it is pushed home."""
    radius_m: NotNegative
    """How far from `pose`, across the axis, the seat is searched for."""
    within_m: Positive
    """How far from `pose`, along the axis, a stop counts as the seat, unless the rim was felt."""
    turn_rad: NotNegative = 0.0
    """How far the part is turned about the axis in the search, either way."""
    depth_m: NotNegative = 0.0
    """The distance from the rim to the seat, or 0 if that is not known."""
    entering_n: NotNegative = 0.0
    """The force that it takes to get past the rim, even in the right place."""

    def placed(self, origin: Pose) -> "Seat":
        """The same seat in the frame that `origin`, its own frame, is given in."""
        return replace(self, pose=origin @ self.pose, axis=origin.rotated(self.axis))
