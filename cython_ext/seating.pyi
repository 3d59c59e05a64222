from collections.abc import Iterable, Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

ADVANCING: Final[int]
SEARCHING: Final[int]
WIGGLING: Final[int]
BACKING_OFF: Final[int]
RELAXING: Final[int]
SEATED: Final[int]
NO_HOLE: Final[int]
JAMMED: Final[int]
NO_STOP: Final[int]

class Seater:
    """Feels a part into its seat, by moving the target of a compliant arm.

    Args:
        seat: A `model.seat.Seat` in the base frame.
        target: (7,) the pose that was last commanded.
        tool: (7,) the measured pose.
        weight: (3,) the force in N, in the base frame, that is felt with nothing touched.
        speed_m_s: The most at which the target moves.
        stops: False if there is nothing to touch, so that getting there is enough.
    """

    @property
    def phase(self) -> int:
        """One of the module's constants. From `SEATED` on it changes no more."""
    @property
    def short_m(self) -> float:
        """How far the tool has yet to go along the axis."""
    @property
    def searched_m(self) -> float:
        """How far from the expected place the search has got."""
    def __init__(
        self,
        seat: Any,
        target: Iterable[float],
        tool: Iterable[float],
        weight: Sequence[float],
        speed_m_s: float,
        stops: bool = True,
    ) -> None: ...
    def step(
        self, tool: Iterable[float], wrench: NDArray[np.float64] | None, dt_s: float, pace: float
    ) -> tuple[float, ...]:
        """Advances by `dt_s`, and returns the (7,) pose to command.

        Args:
            wrench: (6,) zeroed, in N and Nm in the tool frame. Without one, the force is estimated
                from how far the target leads the tool.
            pace: The share of its speed at which the part advances and searches.
        """
