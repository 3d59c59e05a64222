"""The tree's side of a Franka. The arm and the hand each have a process of their own, so that no
tick, log or page can make them miss a millisecond."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from ..control.compliant import STIFFNESS
from ..engine import Limits, Robot
from ..model import Command, Observation, Pose, RobotError
from .mail import ArmState, Grip, HandState, Mailbox, Order, Settings

CONNECT_TIMEOUT_S, QUIT_TIMEOUT_S = 20.0, 3.0
HAND_STALE_S = 1.0
OPEN_M = 0.08

Objects = Callable[[], Mapping[str, Pose]]


def connect(
    address: str,
    *,
    limits: Limits | None = None,
    stiffness: tuple[float, float] = STIFFNESS,
    grip_n: float = 20.0,
    objects: Objects = dict,
) -> FrankaRobot:
    """Connects to an FR3, and to its Franka Hand if it has one. Use it in a `with` block.

    The arm is left alone until it is first commanded. Its tool is the end effector set in Desk.

    Args:
        limits: Bound the arm's motion while it is guided, and set its collision reflexes. Give the
            executor the same limits.
        stiffness: In N/m and Nm/rad.
        objects: Returns the objects that are in sight, in the base frame, without waiting.
    """
    if not address:
        raise RobotError("Give the Franka's address, as in --robot franka:ADDRESS.")
    if importlib.util.find_spec("pylibfranka") is None:
        raise RobotError(
            "Franka's library is not installed. Run `pip install 'kinetree[franka]'`, or in "
            "kinetree's folder `pip install '.[franka]'`."
        )
    return FrankaRobot(Settings(address, limits or Limits(), stiffness, grip_n), objects)


class FrankaRobot(Robot):
    """A Franka under Cartesian impedance control by joint torques. The arm holds its pose
    whenever the tree falls silent, and goes on bearing any load that its last command bore.

    `hold` may be called from any thread, even while `read` or `send` hangs.
    """

    def __init__(self, settings: Settings, objects: Objects) -> None:
        self.limits, self._address, self._objects = settings.limits, settings.address, objects
        self._folder = tempfile.TemporaryDirectory(prefix="kinetree-franka-")
        folder = Path(self._folder.name)
        Mailbox(folder, Settings).put(settings)
        self._orders, self._arm = Mailbox(folder, Order), Mailbox(folder, ArmState)
        self._grips, self._hand = Mailbox(folder, Grip), Mailbox(folder, HandState)
        self._grip, self._grip_requested = Grip(0, OPEN_M, False), False
        self._guided = self._commanded = False
        self._ordering, self._holds = threading.RLock(), 0
        self._last: Command | None = None
        # In their own session the processes do not get Ctrl-C, and so outlast it to hold the arm.
        self._processes = [
            subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.{name}", str(folder)],
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
            for name in ("arm", "hand")
        ]
        try:
            self._await_first_states()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> FrankaRobot:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_realtime_kernel(self) -> bool:
        return self._arm_state().realtime

    def read(self) -> Observation:
        with self._ordering:
            if self._guided:
                self._orders.put(Order("guide", time.monotonic()))
        arm, hand = self._arm_state(), self._hand.get()
        assert hand is not None
        if (age_s := time.monotonic() - arm.read_at) > self.limits.stale_s:
            raise RobotError(
                f"no connection to the Franka at {self._address}: no state for {age_s:.2f} s"
            )
        hand_age_s = 0.0 if hand.width_m is None else time.monotonic() - hand.read_at
        if hand.failure or hand_age_s > HAND_STALE_S:
            raise RobotError(hand.failure or "no connection to the Franka Hand")
        grasp = None if hand.width_m is None else float(hand.grasping)
        return Observation(
            arm.t, arm.pose, arm.twist, arm.wrench, hand.width_m, grasp, self._objects(), age_s
        )

    def send(self, command: Command) -> None:
        holds = self._holds
        self._take_control()
        with self._ordering:
            if holds != self._holds:
                return  # Another thread has held the robot meanwhile.
            self._last = command
            self._orders.put(Order("follow", time.monotonic(), command))
        if command.gripper is not None:
            self._command_hand(0.0 if command.grasp else float(command.gripper), command.grasp)

    def hold(self) -> None:
        with self._ordering:
            self._guided, self._last, self._holds = False, None, self._holds + 1
            if self._commanded:
                self._orders.put(Order("hold", time.monotonic()))

    def guide(self, on: bool) -> None:
        self._take_control()
        self.hold()
        self._guided = on

    def toggle_hand(self) -> None:
        """Grasps if the fingers are open, and opens them otherwise. For a demonstration."""
        hand = self._hand.get()
        is_open = hand is not None and not hand.grasping and (hand.width_m or 0.0) > OPEN_M / 2
        self._command_hand(0.0 if is_open else OPEN_M, is_open)

    def close(self) -> None:
        """Brings the arm to rest, and hands it back to its own controller."""
        arm, hand = self._processes
        self._orders.put(Order("quit", time.monotonic(), self._last))
        if hand.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(hand.pid, signal.SIGTERM)  # With its fork, which shares the connection.
        for process in (arm, hand):
            try:
                process.wait(QUIT_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._folder.cleanup()

    def _take_control(self) -> None:
        """Starts torque control on the first call, and waits for it: the robot reports nothing
        while it clears its last reflex."""
        if self._commanded:
            return
        self._commanded, deadline = True, time.monotonic() + CONNECT_TIMEOUT_S
        self._orders.put(Order("hold", time.monotonic()))
        while not self._arm_state().controlling:
            if time.monotonic() > deadline:
                raise RobotError("the Franka does not take commands. Check its mode in Desk")
            time.sleep(0.002)

    def _command_hand(self, width_m: float, grasp: bool) -> None:
        """Sends a grip unless it repeats the last one."""
        hand = self._hand.get()
        # A second grasp would loosen the first for a moment.
        already_grasping = (
            grasp
            and hand is not None
            and hand.grasping
            and not hand.busy
            and not self._grip_requested
        )
        if not self._grip_requested or (width_m, grasp) != (self._grip.width_m, self._grip.grasp):
            self._grip, self._grip_requested = Grip(self._grip.number + 1, width_m, grasp), True
            if not already_grasping:
                self._grips.put(self._grip)

    def _arm_state(self) -> ArmState:
        state = self._arm.get()
        if state is not None and state.failure:
            raise RobotError(state.failure)
        if state is None or self._processes[0].poll() is not None:
            raise RobotError(
                "the process that controls the Franka has ended, and the arm has stopped"
            )
        return state

    def _await_first_states(self) -> None:
        deadline = time.monotonic() + CONNECT_TIMEOUT_S
        while self._arm.get() is None or self._hand.get() is None:
            if self._processes[0].poll() is not None:
                break
            if time.monotonic() > deadline:
                raise RobotError(
                    f"The Franka at {self._address} does not answer. Check the cable and the "
                    "address, and that FCI is activated in Desk."
                )
            time.sleep(0.01)
        self._arm_state()
