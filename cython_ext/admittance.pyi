from collections.abc import Iterable, Sequence
from typing import Protocol

class _Limits(Protocol):
    @property
    def speed_m_s(self) -> float: ...
    @property
    def spin_rad_s(self) -> float: ...
    @property
    def measured_force_n(self) -> float: ...
    @property
    def workspace_m(self) -> Sequence[Sequence[float]] | None: ...

class Admittance:
    """Turns a target, a wrench overlay and a force reading into the next pose of a stiff arm.

    Args:
        stiffness: (2,) the spring's, in N/m and Nm/rad.
        delay_s: The delay from a command to its effect on the reading.
        limits: They bound its speed and workspace. It recoils from an impact beyond their force.
        mass_kg: The tool's mass.
        centre_m: (3,) the tool's centre of mass, in the tool frame.
        down: (3,) gravity's direction, a unit vector in the base frame.
    """

    def __init__(
        self,
        stiffness: Sequence[float],
        delay_s: float,
        limits: _Limits,
        mass_kg: float,
        centre_m: Sequence[float],
        down: Sequence[float] = ...,
    ) -> None: ...
    @property
    def twist(self) -> tuple[float, ...]:
        """(6,) the commanded velocity in the base frame, in m/s and rad/s."""
    def stop(self) -> None:
        """Makes the next step begin at rest, from the tool's pose at that time."""
    def zero(self, poses: Iterable[Iterable[float]], readings: Iterable[Iterable[float]]) -> None:
        """Sets the sensor's zero to the mean of the readings, less the tool's weight.

        `poses` is (n, 7), and `readings` (n, 6) in N and Nm. With none, the zero stays as it is.
        """
    def step(
        self,
        target: Iterable[float] | None,
        overlay: Sequence[float],
        tool: Iterable[float],
        reading: Sequence[float],
        dt_s: float,
    ) -> tuple[float, float, float, float, float, float, float]:
        """Advances by `dt_s`, and returns the pose to command.

        Args:
            target: (7,) the spring's pose, or None while a person guides the tool.
            overlay: (6,) a wrench to add, in the tool frame, in N and Nm.
            tool: (7,) the measured pose.
            reading: (6,) the sensor's wrench in the tool frame, with the tool's weight in it.
        """
