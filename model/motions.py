"""What a skill keeps in order to move. `leaves.motions` turns each into steps."""

from typing import ClassVar

from .channels import N_STATES
from .frozen import Array, Frozen, NotNegative, Positive, Shapes
from .hsmm import HsmmMotion
from .mixture import Mixture
from .written import OwnMotion, WrittenMotion


class GmrMotion(Frozen, frozen=True, tag="gmr"):
    """Velocity and wrench as functions of the state."""

    mixture: Mixture


class DmpMotion(Frozen, frozen=True, tag="dmp"):
    """A dynamic movement primitive: forcing term and wrench as functions of a phase."""

    goal: Array
    weights: Array
    """(basis functions, 12): the forcing term, then the measured wrench."""

    shapes: ClassVar[Shapes] = {"goal": (N_STATES,), "weights": ("B", 12)}


class PathMotion(Frozen, frozen=True, tag="path"):
    """Follows the path as it is."""

    wrenches: Array
    """The measured wrench at each of its states."""

    shapes: ClassVar[Shapes] = {"wrenches": ("M", 6)}


class TouchMotion(PathMotion, frozen=True, tag="touch"):
    """A guarded move: the path ends in a straight search, which a contact cuts short."""

    direction: tuple[float, float, float]
    """Of the search, in the skill's frame."""
    from_s: NotNegative
    usual_s: NotNegative
    """When the search begins, and when the demonstrations met something."""
    force_n: Positive


Motion = GmrMotion | DmpMotion | PathMotion | TouchMotion | HsmmMotion | WrittenMotion | OwnMotion
