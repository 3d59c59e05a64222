from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class Servo:
    """Computes the target: the wanted pose, plus the demonstrated lead, plus a correction.

    The correction grows, up to `most_m`, while friction or a load keeps the tool away. A contact of
    up to `hidden_contact_n` is pushed into for as long as it yields. A demonstrated lead gives way
    before the measured force reaches `most_n`.
    """

    hidden_contact_n: float
    guided: bool
    """Whether to give way to unexpected forces and torques across the motion."""
    @property
    def working(self) -> bool:
        """Whether the correction is growing against a steady error."""
    @property
    def ease(self) -> float:
        """The share of its pace that a motion may keep, so near the force limit."""
    @property
    def blocked(self) -> bool:
        """Whether a contact keeps the correction from growing."""
    @property
    def error_m(self) -> float:
        """The steady position error, without lag or what a contact blocks."""
    def __init__(self, most_m: float, most_n: float = ...) -> None: ...
    def reset(self) -> None:
        """Drops the correction and the lead, so that the target is the wanted pose."""
    def bear(self, rise: Sequence[float], lead: _Array | None) -> None:
        """Begins with the (3,) offset `rise` in m, which holds a load up, and of which the
        demonstrated (6,) `lead` is a part."""
    def press_along(self, normal: Sequence[float]) -> None:
        """From now on holds the expected force along this (3,) unit vector, and not the position.
        It points from the surface to the tool, in the base frame. Zero ends that."""
    def wanted(self, target: Iterable[float]) -> tuple[float, ...]:
        """The wanted pose that a (7,) `target` stands for, without the present offset."""
    def target(
        self,
        wanted: Iterable[float],
        tool: Iterable[float],
        twist: Sequence[float],
        measured: _Array | None,
        expected: _Array,
        lead: _Array | None,
        lag_s: float,
        dt_s: float,
    ) -> tuple[float, ...]:
        """Advances by `dt_s`, and returns the (7,) pose to command.

        Args:
            wanted: (7,) the pose that the tool should have.
            tool: (7,) the measured pose.
            twist: (6,) the measured velocity in the base frame, in m/s and rad/s.
            measured: (6,) the wrench in the tool frame, in N and Nm, or None without a sensor.
            expected: (6,) the expected wrench in the tool frame.
            lead: (6,) the demonstrated lead in the base frame, in m and rad, or None.
            lag_s: The controller's lag, by which the target runs ahead of the wanted motion.
        """
