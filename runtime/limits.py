"""What may reach the robot, and what may come from it."""

import msgspec

from ..model import KinetreeError

Corner = tuple[float, float, float]


class Limits(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Set bounds on a run. Commands are clipped to them, and a measurement beyond them ends the
    run."""

    speed_m_s: float = 0.5
    spin_rad_s: float = 2.0
    force_n: float = 60.0
    torque_nm: float = 10.0
    force_rate_n_s: float = 200.0
    """How fast the commanded wrench may grow. Torque grows in proportion to its limit."""
    correction_m: float = 0.1
    """How far the target may be moved past the path, to overcome friction or a load."""
    measured_force_n: float = 100.0
    measured_torque_nm: float = 20.0
    workspace_m: tuple[Corner, Corner] | None = None
    """The lowest and highest x, y and z. A target outside them ends the run."""
    stale_s: float = 0.07
    tracking_stale_s: float = 1.0
    """The greatest age of tracked data. An older object pose is not used, and an older grasp signal
    ends the run."""

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if name != "workspace_m" and not (value := getattr(self, name)) > 0:
                raise KinetreeError(f"The limit {name} is {value}. Give a positive number.")
        if self.workspace_m and not all(a < b for a, b in zip(*self.workspace_m, strict=True)):
            raise KinetreeError("workspace_m is empty. Give its lowest corner, then its highest.")
