"""Admittance control around a robot that only follows poses."""

import time
from collections.abc import Sequence

from msgspec.structs import replace

from ..cython_ext.admittance import Admittance
from ..engine import Limits, Robot
from ..model import Command, KinetreeError, Observation, Pose, RobotError
from ..model.channels import ZERO
from ..model.tool import ToolWeight

STIFFNESS = 1500.0, 60.0
"""In N/m and Nm/rad."""
DELAY_S = 0.035
"""From a command until the force sensor feels its effect."""
ZEROING_S = 0.2
LONGEST_STEP = 2.0
"""In periods. After a late cycle the arm is not made to catch up."""


class Compliant(Robot):
    """Makes a stiff arm with a force sensor behave like a spring, and lets it be guided by hand.

    The `arm` is sent the pose to go to, and no wrench. Between runs it stands still and is stiff.
    Call `zero` before each run, and before anyone takes hold of it. Otherwise its sensor is zeroed
    as it is first moved or freed.

    Args:
        stiffness: Of the spring to the target, in N/m and Nm/rad.
        delay_s: From a command until the sensor feels its effect. Too high a value is only slow.
        tool_mass_kg: What hangs on the sensor, unless its driver takes that out.
        tool_centre_m: The centre of that mass, in the tool frame.
        limits: Its speeds and its workspace hold for the arm's own motion, also while guided.
    """

    def __init__(
        self,
        arm: Robot,
        *,
        stiffness: tuple[float, float] = STIFFNESS,
        delay_s: float = DELAY_S,
        tool_mass_kg: float = 0.0,
        tool_centre_m: Sequence[float] = (0.0, 0.0, 0.0),
        limits: Limits | None = None,
    ) -> None:
        if not (min(stiffness) > 0 and 0 < delay_s < 1):
            raise KinetreeError("Give a positive stiffness, and the delay in seconds.")
        self.arm, self.period_s, self.realtime = arm, arm.period_s, arm.realtime
        x, y, z = tool_centre_m
        self._weight, limits = ToolWeight(tool_mass_kg, (x, y, z)), limits or Limits()
        self._admittance = Admittance(
            stiffness,
            delay_s,
            limits.speed_m_s,
            limits.spin_rad_s,
            limits.workspace_m,
            tool_mass_kg,
            tool_centre_m,
        )
        self._seen: Observation | None = None
        self._stepped_at: float | None = None
        self._guided, self._stale_s = False, limits.stale_s

    def zero(self, *, loaded: bool = False) -> None:
        """Takes what the sensor reads for a moment as its zero, so nothing may touch the tool.

        If the gripper is `loaded` or says that it holds something, the zero stays as it is.
        """
        seen = []
        for _ in range(max(round(ZEROING_S / self.period_s), 1)):
            seen.append(self.arm.read())
            time.sleep(self.period_s * self.realtime)
        free = [] if loaded or seen[-1].grasp else [e for e in seen if _is_sound(e)]
        self._admittance.zero([e.pose for e in free], [e.wrench or ZERO for e in free])

    def read(self) -> Observation:
        seen = self._seen = self.arm.read()
        if seen.wrench is None:
            raise RobotError("Admittance control needs a force sensor, and this robot has none.")
        if self._guided:
            self.arm.send(Command(self._next_pose(None, ZERO)))
        return replace(seen, wrench=self._weight.taken_from(seen.wrench, seen.pose.quat_wxyz))

    def send(self, command: Command) -> None:
        pose = self._next_pose(command.pose, command.wrench)
        self.arm.send(Command(pose, ZERO, command.gripper, command.grasp))

    def hold(self) -> None:
        self._guided, self._stepped_at = False, None
        self._admittance.stop()
        self.arm.hold()

    def guide(self, on: bool) -> None:
        self.hold()
        self._guided = on

    def _next_pose(self, target: Pose | None, overlay: Sequence[float]) -> Pose:
        seen = self._seen
        assert seen is not None and seen.wrench is not None, "a command follows an observation"
        if not (seen.age_s <= self._stale_s and _is_sound(seen)):
            raise RobotError("stale sensor data: the pose or the wrench is old, or not finite")
        elapsed_s = self.period_s if self._stepped_at is None else seen.t - self._stepped_at
        dt_s, self._stepped_at = min(max(elapsed_s, 1e-4), LONGEST_STEP * self.period_s), seen.t
        return Pose(*self._admittance.step(target, overlay, seen.pose, seen.wrench, dt_s))


def _is_sound(seen: Observation) -> bool:
    return seen.wrench is not None and abs(sum(seen.pose) + sum(seen.wrench)) < 1e6
