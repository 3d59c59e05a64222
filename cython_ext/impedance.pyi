from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]

class Impedance:
    """Cartesian impedance control of a seven-joint arm, with a wrench overlay.

    Args:
        stiffness: (2,) the spring's, in N/m and Nm/rad.
        lower: (7,) the joints' lower limits in rad.
        upper: (7,) the joints' upper limits in rad.
        strongest_nm: (7,) the joints' torque limits.
        workspace_m: (2, 3) the lowest and the highest position, or None for no bounds.
    """

    torques: _Array
    def __init__(
        self,
        stiffness: Sequence[float],
        lower: ArrayLike,
        upper: ArrayLike,
        strongest_nm: ArrayLike,
        speed_m_s: float,
        spin_rad_s: float,
        workspace_m: Sequence[Sequence[float]] | None,
    ) -> None: ...
    def stop(self) -> None:
        """Makes the next step anchor the spring at the tool's pose at that time."""
    def step(
        self,
        target: Iterable[float] | None,
        overlay: Sequence[float],
        tool: Iterable[float],
        jacobian: _Array,
        positions: _Array,
        velocities: _Array,
        dt_s: float,
    ) -> None:
        """Overwrites `torques` (7,) with the next joint torques, in Nm.

        They change at a limited rate from what `torques` held. If commands can get lost, first
        write to it the torques that the arm really got.

        Args:
            target: (7,) the spring's pose, or None while a person guides the tool.
            overlay: (6,) a wrench to add, in the tool frame, in N and Nm.
            tool: (7,) the measured pose.
            jacobian: (6, 7) the tool's, along the base's axes.
            positions: (7,) joint angles in rad.
            velocities: (7,) joint velocities in rad/s.
        """
