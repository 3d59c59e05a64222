"""Admittance control around a robot that only follows poses."""

import math
import time
from collections.abc import Sequence

from msgspec.structs import replace

from ..cython_ext.admittance import Admittance
from ..cython_ext.liveness import Liveness
from ..engine import Halt, Limits, Robot
from ..engine.vitals import dead_sensor_words
from ..model import Command, KinetreeError, Observation, Pose, RobotError
from ..model.channels import ZERO
from ..model.measurements.tool import DOWN, ToolWeight, gravity_direction

STIFFNESS = 1500.0, 60.0
"""The default translational and rotational stiffness, in N/m and Nm/rad."""
DELAY_S = 0.035
"""The default delay from a command until the force sensor measures its effect."""
ZEROING_S = 0.2
"""How long the force sensor is read to find its zero."""
UNFELT_M = 0.003
"""How far the overlay may push the tool past its target while the reading stays the same."""
MAX_STEP_PERIODS = 2.0
"""The longest time step, in periods, so that the arm does not rush to catch up after a late
cycle."""


class Compliant(Robot):
    """Makes a stiff arm with a force sensor behave like a spring, and lets it be guided by hand.

    The `arm` is sent the pose to go to, and no wrench. Between runs it stands still and is stiff.
    Call `zero` before each run, and before anyone takes hold of it. Otherwise its sensor is zeroed
    as it is first moved or freed.

    Args:
        stiffness: Of the spring to the target, in N/m and Nm/rad.
        delay_s: From a command until the sensor measures its effect. Too high a value only makes
            the arm slow.
        tool_mass_kg: The mass that hangs on the sensor, unless the driver compensates for it.
        tool_centre_m: The centre of that mass, in the tool frame.
        limits: The speed and workspace limits bound the arm's own motion, also while it is guided.
            It recoils from an impact beyond the measured force's limit.
        gravity: Its direction in the base frame, for an arm on a wall or a ceiling.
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
        gravity: Sequence[float] = DOWN,
    ) -> None:
        if not (min(stiffness) > 0 and 0 < delay_s < 1):
            raise KinetreeError("Give a positive stiffness, and the delay in seconds.")
        self.arm, self.period_s, self.realtime = arm, arm.period_s, arm.realtime
        self.simulated, self.yields_after_s = arm.simulated, delay_s
        self.outputs, self.workcell = arm.outputs, arm.workcell
        x, y, z = tool_centre_m
        down = gravity_direction(gravity)
        self._weight, limits = ToolWeight(tool_mass_kg, (x, y, z), down), limits or Limits()
        self._admittance = Admittance(stiffness, delay_s, limits, tool_mass_kg, tool_centre_m, down)
        self._observation: Observation | None = None
        self._stepped_at: float | None = None
        self._guided, self._stale_s = False, limits.stale_s
        self._liveness, self._stiffness_n_m = Liveness(limits.stale_s), stiffness[0]
        self._unfelt: tuple[tuple[float, ...], float] | None = None
        """The last reading, and how far past its target the tool had been pushed as that came."""

    def zero(self, *, loaded: bool = False) -> None:
        """Zeroes the force sensor by reading it for a moment, so nothing may touch the tool.

        If the gripper is `loaded` or reports a grasp, the zero stays as it is.
        """
        seen = []
        for _ in range(max(round(ZEROING_S / self.period_s), 1)):
            seen.append(self.arm.read())
            time.sleep(self.period_s * self.realtime)
        free = [] if loaded or seen[-1].grasp else [e for e in seen if _is_finite(e)]
        self._admittance.zero([e.pose for e in free], [e.wrench or ZERO for e in free])

    def read(self) -> Observation:
        seen = self._observation = self.arm.read()
        if seen.wrench is None:
            raise RobotError("Admittance control needs a force sensor, and this robot has none.")
        # Once the weight is subtracted, a frozen reading would vary with the pose.
        if _is_finite(seen) and (fault := self._liveness.fault(seen.wrench, seen.t, seen.age_s)):
            raise RobotError(dead_sensor_words(fault))
        if self._guided:
            self.arm.send(Command(self._next_pose(None, ZERO)))
        return replace(seen, wrench=self._weight.subtracted_from(seen.wrench, seen.pose.quat_wxyz))

    def send(self, command: Command) -> None:
        self._require_felt(command)
        pose = self._next_pose(command.pose, command.wrench)
        self.arm.send(Command(pose, ZERO, command.gripper, command.grasp))

    def hold(self) -> None:
        self._guided, self._stepped_at, self._unfelt = False, None, None
        self._admittance.stop()
        self.arm.hold()

    def set_output(self, name: str, value: float) -> None:
        self.arm.set_output(name, value)

    def guide(self, on: bool) -> None:
        self.hold()
        self._guided = on

    def _require_felt(self, command: Command) -> None:
        """Raises `Halt` if the overlay drives the tool on while the reading does not change at all.

        A sensor that was dead from the start looks like a quiet one until it should feel something.
        """
        seen = self._observation
        assert seen is not None and seen.wrench is not None, "a command follows an observation"
        push, past = seen.pose.rotated(command.wrench[:3]), command.pose.step_to(seen.pose)[:3]
        past_m = sum(a * b for a, b in zip(push, past, strict=True)) / (math.hypot(*push) + 1e-9)
        if self._unfelt is None or self._unfelt[0] != seen.wrench:
            self._unfelt = seen.wrench, max(past_m, 0.0)
        elif (
            past_m - self._unfelt[1] > UNFELT_M
            and math.hypot(*push) > self._stiffness_n_m * UNFELT_M
        ):
            raise Halt(
                dead_sensor_words("feels nothing of a press, or there is nothing to press on")
            )

    def _next_pose(self, target: Pose | None, overlay: Sequence[float]) -> Pose:
        """Steps the admittance, and returns the pose to send. `target` is None while guiding,
        and `overlay` (6,) is the commanded wrench, in N and Nm in the tool frame."""
        seen = self._observation
        assert seen is not None and seen.wrench is not None, "a command follows an observation"
        if not (seen.age_s <= self._stale_s and _is_finite(seen)):
            raise RobotError("stale sensor data: the pose or the wrench is old, or not finite")
        elapsed_s = self.period_s if self._stepped_at is None else seen.t - self._stepped_at
        dt_s, self._stepped_at = min(max(elapsed_s, 1e-4), MAX_STEP_PERIODS * self.period_s), seen.t
        return Pose(*self._admittance.step(target, overlay, seen.pose, seen.wrench, dt_s))


def _is_finite(seen: Observation) -> bool:
    """Whether the observation has a wrench, and neither that nor the pose is NaN or absurdly
    large."""
    return seen.wrench is not None and abs(sum(seen.pose) + sum(seen.wrench)) < 1e6
