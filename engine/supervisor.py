"""The one place between the tree and the robot. Not a certified safety function."""

import contextlib
from collections.abc import Callable

from ..cython_ext.bearing import Bearing
from ..cython_ext.leash import Leash
from ..model import Command, Observation, Pose
from ..model.channels import ZERO
from ..model.errors import Halt
from ..runtime.limits import Limits
from ..runtime.standing import standing_at
from .guard import Guard
from .robot import Robot
from .vitals import Vitals
from .watchdog import Watchdog

HUNG_S = 0.5
"""A `read` or `send` that takes this long, or `stale_s` if that is more, has hung."""
UNMOVED_M = 0.0005
"""A tool that has moved less than this in a hold goes on from the target that held it."""
STALLED_S = 3.0
"""An arm that does not follow is waited for this long. After a longer stop a person has probably
gone to it, and it should not set off by itself."""


class Supervisor:
    """Reads, commands and holds a robot, and trusts neither it nor the tree.

    It raises `Halt` if a signal dies, a limit is passed, the arm does not follow, or the driver
    hangs. It keeps a load borne, and the target near an arm that stands still.

    Args:
        bearing: What holds the load up. Whoever zeroes the wrench lets it `feel` each cycle.
        may_touch: Whether a tool with no force sensor may be pressing on something now.
    """

    def __init__(
        self,
        robot: Robot,
        limits: Limits,
        bearing: Bearing | None = None,
        may_touch: Callable[[], bool] = lambda: True,
    ) -> None:
        self.robot, self.bearing, self._may_touch = robot, bearing or Bearing(), may_touch
        self._guard, self._vitals = Guard(limits, robot.yields_after_s), Vitals(limits)
        self._leash, self._hung_s = Leash(), max(HUNG_S, limits.stale_s)
        self._watchdog: Watchdog | None = None
        self._seen: Observation | None = None
        self._is_fresh = False
        """Whether `_seen` is where the arm is now."""
        self._sent: Command | None = None
        self._held: tuple[Pose, Pose] | None = None
        """The tool and its target as the robot was last held, until the next command."""
        self.stalled = False
        """Whether the arm does not follow, so that the task should wait."""

    def read(self) -> Observation:
        """The robot's observation, once it is checked."""
        self._is_fresh = False
        if (watchdog := self._watchdog) is None:
            seen = self.robot.read()
        else:
            watchdog.enter("read")
            try:
                seen = self.robot.read()
            finally:
                watchdog.leave()
        robot = self.robot
        waits = self._held is not None and (robot.simulated or not robot.realtime)
        self._vitals.check(seen, waits=waits)
        self._seen, self._is_fresh = seen, True
        self._guard.admit(seen)
        return seen

    def send(self, command: Command, before: Command, dt_s: float) -> Command:
        """Sends as much of `command` as may follow `before` within `dt_s`, and returns that."""
        seen, bearing = self._seen, self.bearing
        assert seen is not None, "a command follows an observation"
        if command.wrench == ZERO and (overlay := bearing.overlay()):
            command = Command(command.pose, overlay, command.gripper, command.grasp)
        held, self._held = self._held, None
        if held is not None and held[0].distance_to(seen.pose) < UNMOVED_M:
            before = Command(held[1], before.wrench, before.gripper, before.grasp)
        if self._sent is None and seen.grasp:
            # The last run may have left a load standing, which would sink during a ramp.
            before = self._guard.limit(
                Command(before.pose, bearing.upward(command.wrench)), before, 1.0
            )
        command = self._guard.limit(command, before, dt_s)
        if wrench := bearing.relieved(command.wrench):
            command = Command(command.pose, wrench, command.gripper, command.grasp)
        pose = self._leash.restrained(
            command.pose, before.pose, seen.pose, seen.wrench, bearing.rise, dt_s
        )
        self.stalled = False
        if pose is not None:
            command = self._restrained(command, Pose(*pose), before, dt_s)
        bearing.note(command, dt_s)
        self._sent = command
        if (watchdog := self._watchdog) is None:
            self.robot.send(command)  # A driver may take its time to take control.
            self.watch()
        else:
            watchdog.enter("send")
            try:
                self.robot.send(command)
            finally:
                watchdog.leave()
        return command

    def watch(self) -> None:
        """From now until `close`, has the robot held if its driver hangs. A robot whose clock only
        advances as it is read cannot come to harm by that."""
        if self.robot.realtime and self._watchdog is None:
            self._watchdog = Watchdog(self._hung_s, self._hold_during)

    def hold(self) -> None:
        """Holds the robot where it is, with its load borne."""
        self.robot.hold()
        self.bear()

    def bear(self) -> None:
        """Bears the load of a robot that has just been held, which takes all overlay away."""
        self._leash.slacken()
        self.stalled = False
        if self._seen is None or self._sent is None:
            return
        if not self._is_fresh:
            self.bearing.keep_whole()
        standing = standing_at(self._seen.pose, self.bearing)
        self._held = self._seen.pose, standing.pose
        if standing != Command(self._seen.pose):
            # The robot is held already, and stays so if its driver takes no more commands.
            with contextlib.suppress(Exception):
                self.robot.send(standing)

    def close(self) -> None:
        """Stops watching for a hang, until the next command."""
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.close()

    def _restrained(self, command: Command, pose: Pose, before: Command, dt_s: float) -> Command:
        """`command` with its target drawn back to `pose`, as the arm does not follow."""
        assert self._seen is not None
        if self._seen.wrench is None and self._may_touch():
            self._leash.slacken()
            return command
        self.stalled = self._leash.stalled_s > 0
        if self._leash.stalled_s > STALLED_S and self._seen.wrench is not None:
            raise Halt(
                "the arm does not follow its target, though nothing presses on the tool. It may be "
                "in a protective stop or at a joint's limit, or its pose may be frozen"
            )
        pose = self._guard.limit(Command(pose), before, dt_s).pose
        return Command(pose, command.wrench, command.gripper, command.grasp)

    def _hold_during(self, call: str) -> None:
        """Holds the robot from the watchdog's thread, and bears its load unless `send` hangs."""
        with contextlib.suppress(Exception):
            self.robot.hold() if call == "send" else self.hold()
