"""The process that controls the arm at 1 kHz. It keeps the arm safe without help from the tree."""

import contextlib
import gc
import math
import os
import re
import sys
import time
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
import pylibfranka

from ..cython_ext.impedance import Impedance
from ..model import Command, Pose
from ..model.channels import ZERO
from ..model.frozen import Array
from .forces import STRONGEST_NM, bearing, joint_reflexes_nm, wrench_on_tool
from .mail import ArmState, Mailbox, Order, Settings

PERIOD_S = 0.001
ORDER_TIMEOUT_S = 0.25
"""The arm holds its pose when the tree's last order is older than this."""
SETTLING_S = 0.4
"""How long the arm is held before torque control ends."""
LOWER_RAD = -2.7437, -1.7837, -2.9007, -3.0421, -2.8065, 0.5445, -3.0159
UPPER_RAD = 2.7437, 1.7837, 2.9007, -0.1518, 2.8065, 4.5169, 3.0159
OLDEST_SYSTEM = "5.9.0"
"""The robot's oldest system version that pylibfranka 0.21 can talk to."""


class ArmLoop:
    """Runs Cartesian impedance control on the tree's latest order, and reports the arm's state."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._orders, self._states = Mailbox(folder, Order), Mailbox(folder, ArmState)
        self._settings, self._parent, limits = settings, os.getppid(), settings.limits
        self._impedance = Impedance(
            settings.stiffness,
            LOWER_RAD,
            UPPER_RAD,
            STRONGEST_NM,
            limits.speed_m_s,
            limits.spin_rad_s,
            limits.workspace_m,
        )
        self._held: Command | None = None
        self._held_after = 0.0
        """When the order was sent that `_held` was made for."""
        self._quaternion, self._realtime, self._controlling = np.zeros(4), True, False

    def run(self) -> None:
        """Runs until it is told to quit, the parent process dies, or the robot reports an error."""
        try:
            robot = self._connect()
            self._model = robot.load_model()
            gc.disable()
            # Until the first order, the robot's own controller holds it.
            while (order := self._orders.get()) is None and not self._is_orphaned():
                self._report(robot.read_once())
            if order is not None and order.mode != "quit":
                self._control(robot)
        except (RuntimeError, pylibfranka.FrankaException) as error:
            self._states.put(
                ArmState(time.monotonic(), failure=explain_failure(error, self._settings.address))
            )

    def _connect(self) -> Any:
        """Connects with real-time scheduling if the kernel allows it, and otherwise without."""
        address, config = self._settings.address, pylibfranka.RealtimeConfig
        try:
            return pylibfranka.Robot(address, config.kEnforce)
        except pylibfranka.RealtimeException:
            self._realtime = False
            return pylibfranka.Robot(address, config.kIgnore)

    def _control(self, robot: Any) -> None:
        limits = self._settings.limits
        with contextlib.suppress(pylibfranka.CommandException):
            robot.automatic_error_recovery()  # A new run begins, so the last one's reflex is over.
        wrench = [limits.measured_force_n] * 3 + [limits.measured_torque_nm] * 3
        joints = joint_reflexes_nm(limits, math.hypot(*robot.read_once().F_T_EE[12:15]))
        robot.set_collision_behavior(joints, joints, wrench, wrench)
        control, ends_at = robot.start_torque_control(), np.inf
        self._controlling = True
        while True:
            state, _ = control.readOnce()
            seen, jacobian = self._report(state)
            order, now = self._orders.get(), time.monotonic()
            assert order is not None
            if order.mode == "quit" or (
                now - order.sent_at > ORDER_TIMEOUT_S and self._is_orphaned()
            ):
                ends_at = min(ends_at, now + SETTLING_S)
            command, coriolis = self._command(order, now, seen), self._model.coriolis(state)
            # The robot limits the change from the last torque that it got, and packets get lost.
            self._impedance.torques[:] = np.subtract(state.tau_J_d, coriolis)
            self._impedance.step(
                command.pose if command else None,
                command.wrench if command else (),
                seen.pose,
                jacobian,
                np.array(state.q),
                np.array(state.dq),
                PERIOD_S,
            )
            torques = pylibfranka.Torques(self._impedance.torques + coriolis)
            torques.motion_finished = now > ends_at
            control.writeOnce(torques)
            if torques.motion_finished:
                return

    def _command(self, order: Order, now: float, seen: ArmState) -> Command | None:
        """The command to follow: the order's, a held pose, or None while a person guides.

        When the tree falls silent or quits, the hold goes on bearing what its last command bore.
        """
        if order.mode in ("follow", "guide") and now - order.sent_at <= ORDER_TIMEOUT_S:
            self._held = None
            return order.command
        last = order.command
        if self._held is None or (last is not None and order.sent_at != self._held_after):
            borne = (
                bearing(last, seen.pose, seen.wrench, self._settings.stiffness) if last else ZERO
            )
            self._held, self._held_after = Command(seen.pose, borne), order.sent_at
            self._impedance.stop()
        return self._held

    def _report(self, state: Any) -> tuple[ArmState, Array]:
        """Publishes the arm's state, and returns it with the tool's (6, 7) Jacobian in the base
        frame. libfranka's matrices are column-major.
        """
        matrix = np.reshape(state.O_T_EE, (4, 4)).T
        mujoco.mju_mat2Quat(self._quaternion, matrix[:3, :3].ravel())
        pose = Pose(*matrix[:3, 3].tolist(), *self._quaternion.tolist())
        jacobian = np.reshape(self._model.zero_jacobian(state), (7, 6)).T
        twist = tuple((jacobian @ state.dq).tolist())
        wrench = wrench_on_tool(state.K_F_ext_hat_K, state.tau_ext_hat_filtered, pose, jacobian)
        now, t, flags = time.monotonic(), state.time.to_sec(), (self._realtime, self._controlling)
        self._states.put(seen := ArmState(now, t, pose, twist, wrench, *flags))
        return seen, jacobian

    def _is_orphaned(self) -> bool:
        return os.getppid() != self._parent


def explain_failure(error: Exception, address: str) -> str:
    """A message that says what libfranka's exception means, and what to do about it."""
    text = str(error).removeprefix("libfranka: ").splitlines()[0].rstrip(".!")
    if isinstance(error, pylibfranka.NetworkException):
        return (
            f"no connection to the Franka at {address} ({text}). Check the cable and the address, "
            "and that FCI is activated in Desk"
        )
    if "Incompatible library version" in text:
        versions = text.partition("(")[2].partition(")")[0]
        return (
            f"the Franka's system version does not suit pylibfranka {pylibfranka.__version__}, "
            f"which needs an FR3 with {OLDEST_SYSTEM} or later ({versions}). "
            "Update the system in Desk, or pylibfranka if the robot's server version is the higher"
        )
    if "communication_constraints" in text:
        return "the Franka missed too many commands. Use a real-time kernel, and a direct cable"
    if "reflex" in text.lower():
        causes = ", ".join(re.findall(r'"(\w+)"', text)) or text
        return f"the Franka's reflex stopped it ({causes}). Free the tool; the next run clears that"
    return f"the Franka refused or stopped ({text}). Check its user stop and its brakes in Desk"


if __name__ == "__main__":
    _settings = Mailbox(Path(sys.argv[1]), Settings).get()
    assert _settings is not None
    ArmLoop(Path(sys.argv[1]), _settings).run()
