from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..model import Command

_Vector = tuple[float, float, float]

class Bearing:
    """The weight that hangs on the tool, and the overlay and the lead that have held it up.

    A controller bears a load by a wrench overlay, by a target above the tool, or by both. Whichever
    the task's motions used is kept, for the share of the weight that is felt to hang now. Without a
    force sensor it is kept for as long as the gripper holds.
    """

    @property
    def weight_n(self) -> float:
        """What the load weighed while it was carried, or 0."""
    @property
    def weight(self) -> _Vector:
        """(3,) the load's weight that hangs now, in N in the tool frame."""
    @property
    def rise(self) -> _Vector:
        """(3,) how far the target must lie from the tool to bear it, in m in the base frame."""
    def presume(self, down: Sequence[float]) -> None:
        """Sets gravity's direction, (3,) in the base frame. A load may show it to be another."""
    def interrupt(self) -> None:
        """Notes that the next observation does not follow on from the last."""
    def feel(
        self,
        tool: Iterable[float],
        wrench: NDArray[np.float64] | None,
        holding: bool | None,
        dt_s: float,
    ) -> None:
        """Takes a cycle's (7,) pose and its zeroed (6,) wrench in the tool frame. `holding` is None
        if the robot reports nothing of its gripper."""
    def note(self, command: Command, dt_s: float) -> None:
        """Learns from the command that was sent, except from what `lend_rise` or `overlay` gave."""
    def keep_whole(self) -> None:
        """Takes the whole load to hang still, as the sensor can no longer tell."""
    def lend_rise(self) -> _Vector:
        """`rise`, for use in this cycle's command."""
    def overlay(self) -> tuple[float, ...] | None:
        """(6,) the wrench that bears the load in this cycle's command, or None if none does."""
    def upward(self, wrench: Sequence[float]) -> tuple[float, ...]:
        """(6,) the part of a commanded wrench that lifts."""
    def relieved(self, wrench: Sequence[float]) -> tuple[float, ...] | None:
        """(6,) a commanded wrench without its lift, if the load is gone. Otherwise None."""
