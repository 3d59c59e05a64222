"""Small, slow moves of a robot, within limits tighter than any run's."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace

from ..engine import Limits, Robot
from ..engine.guard import Guard
from ..engine.timing import Pacer
from ..engine.vitals import Vitals
from ..model import Command, Observation, Pose
from ..model.channels import ZERO
from ..model.errors import Halt
from ..model.frozen import Array

SPEED_M_S, SPIN_RAD_S, FORCE_N = 0.05, 0.3, 25.0
FURTHEST_M, FURTHEST_RAD = 0.05, 0.45
"""The tool's largest displacement from `Probe.home`. Beyond either, the tool is held and the
examination ends."""


class Probe:
    """Reads and moves a robot within the doctor's limits. `home` is the pose where the tool
    began."""

    def __init__(self, robot: Robot, limits: Limits) -> None:
        self.robot, self._pacer = robot, Pacer(robot.period_s)
        gentle = replace(
            limits,
            speed_m_s=min(limits.speed_m_s, SPEED_M_S),
            spin_rad_s=min(limits.spin_rad_s, SPIN_RAD_S),
            force_n=min(limits.force_n, FORCE_N),
        )
        self._guard, self._vitals = Guard(gentle), Vitals(gentle)
        self.home = self.read().pose
        self._sent = Command(self.home)

    def read(self) -> Observation:
        """Waits for the next cycle, and returns its observation once the guard has checked it."""
        if self.robot.realtime:
            self._pacer.wait()
        self._vitals.check(seen := self.robot.read())
        self._guard.admit(seen)
        return seen

    def listen(self, seconds: float) -> list[Observation]:
        """The observations of the next `seconds`. Nothing is commanded."""
        return [self.read() for _ in range(round(seconds / self.robot.period_s))]

    def drive(
        self, seconds: float, command_at: Callable[[float], Command]
    ) -> Iterator[Observation]:
        """Sends `command_at(t)` each cycle, within the limits, and yields each observation. `t`
        is the time in s since the first cycle, by the robot's clock."""
        began = None
        while True:
            seen = self.read()
            began = seen.t if began is None else began
            away = self.away(seen)
            if math.hypot(*away[:3]) > FURTHEST_M or math.hypot(*away[3:]) > FURTHEST_RAD:
                raise Halt(
                    f"the tool went {100 * math.hypot(*away[:3]):.0f} cm and "
                    f"{math.degrees(math.hypot(*away[3:])):.0f}° from where it began"
                )
            self._sent = self._guard.limit(
                command_at(seen.t - began), self._sent, self.robot.period_s
            )
            self.robot.send(self._sent)
            yield seen
            if seen.t - began >= seconds:
                return

    def go(self, pose: Pose, seconds: float) -> list[Observation]:
        """Commands a pose for `seconds`, and returns the observations."""
        return list(self.drive(seconds, lambda _: Command(pose, ZERO)))

    def away(self, seen: Observation) -> Array:
        """(6,) the tool's displacement from `home`, in m and rad in the base frame."""
        return np.array(self.home.step_to(seen.pose))

    @contextlib.contextmanager
    def moving(self) -> Iterator[None]:
        """Makes the present pose `home`, and holds the robot however the block ends."""
        self.home = self.read().pose
        self._sent = Command(self.home)
        try:
            self.robot.send(self._sent)  # A first command may take long, and must not be timed.
            yield
        finally:
            self.robot.hold()
