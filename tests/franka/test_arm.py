"""The arm's control loop against a model of the robot, on a clock that the test controls."""

import threading
from pathlib import Path
from types import SimpleNamespace as Fields

import numpy as np
import pylibfranka
import pytest
from numpy.testing import assert_allclose

from kinetree.control.compliant import STIFFNESS
from kinetree.engine import Limits
from kinetree.franka import arm, robot
from kinetree.franka.mail import ArmState, HandState, Mailbox, Order, Settings
from kinetree.model import Command, Pose
from kinetree.recordings.arms.kinematics import Kinematics
from kinetree.recordings.arms.urdf import Urdf
from kinetree.sim.fr3 import READY_RAD, assets

STRETCHED_RAD = np.array([0.0, 0.9, 0.0, -0.55, 0.0, 1.5, 0.8])
GENTLE = Limits(measured_force_n=20.0, measured_torque_nm=3.0)
LOAD = np.array([0, 0, -30, 0, 1.5, 0])


class Fr3:
    """What pylibfranka gives of an FR3. It bears its own weight, estimates no wrench near a
    singularity, keeps its torques when a packet is lost, and has reflexes for its joints and for a
    jump in torque.

    `tree(robot)` is called every 10 ms, and returns the mode and command of an order, or None.
    """

    INERTIA_KG_M2, FRICTION_NM_S = np.array([1.5, 1.5, 1.0, 1.0, 0.3, 0.3, 0.2]), 1.0

    def __init__(self, folder, monkeypatch):
        self._kinematics = Kinematics(Urdf.read(str(assets() / "fr3.urdf")).path_to("fr3_link8"))
        self._folder, self._orders = folder, Mailbox(folder, Order)
        self.states, self.q, self.dq = Mailbox(folder, ArmState), READY_RAD.copy(), np.zeros(7)
        self.steps, self.torques, self.lost_every, self.places = 0, np.zeros(7), 0, []
        self.wrench = np.zeros(6)
        """What the surroundings exert on the tool, in the base frame."""
        monkeypatch.setattr(pylibfranka, "Robot", lambda *_: self)
        monkeypatch.setattr(arm, "time", Fields(monotonic=lambda: self.t))
        monkeypatch.setattr(arm, "gc", Fields(disable=lambda: None))

    @property
    def t(self):
        return self.steps / 1000

    def run(self, tree, limits=None):
        """Runs the loop until it ends, and returns its failure, if any."""
        self._tree, self.home = tree, self._kinematics.pose_and_jacobian(self.q)[0]
        arm.ArmLoop(self._folder, Settings("", limits or Limits(), STIFFNESS, 20.0)).run()
        return self.states.get().failure

    def load_model(self):
        return Fields(zero_jacobian=lambda _: self._jacobian.T.ravel(), coriolis=lambda _: [0] * 7)

    def automatic_error_recovery(self):
        self.torques = np.zeros(7)

    def set_collision_behavior(self, _, joints_nm, *__):
        self._reflex_nm = joints_nm

    def start_torque_control(self):
        return Fields(readOnce=lambda: (self.read_once(), None), writeOnce=self._write)

    def read_once(self):
        self.pose, self._jacobian = pose, jacobian = self._kinematics.pose_and_jacobian(self.q)
        if self.steps % 10 == 0 and (order := self._tree(self)):
            self._orders.put(Order(order[0], self.t, *order[1:]))
        axes = np.array([pose.rotated(axis) for axis in np.eye(3)])
        singular = np.linalg.svd(jacobian, compute_uv=False)[-1] < 0.06
        return Fields(
            O_T_EE=np.c_[np.r_[axes, [pose.position]], (0, 0, 0, 1)].ravel(),
            F_T_EE=np.eye(4).ravel(),
            K_F_ext_hat_K=(-self.wrench.reshape(2, 3) @ axes.T * (not singular)).ravel().tolist(),
            tau_ext_hat_filtered=-jacobian.T @ self.wrench,
            tau_J_d=self.torques,
            q=self.q,
            dq=self.dq,
            time=Fields(to_sec=lambda: self.t),
        )

    def _write(self, command):
        self.steps += 1
        if not (self.lost_every and self.steps % self.lost_every == 0):
            if np.abs(command.tau_J - self.torques).max() >= 1:
                raise RuntimeError('aborted by reflex! ["controller_torque_discontinuity"]')
            self.torques = np.array(command.tau_J)
        if (np.abs(external := self._jacobian.T @ self.wrench) > self._reflex_nm).any():
            raise RuntimeError('aborted by reflex! ["joint_reflex"]')
        net = self.torques + external - self.FRICTION_NM_S * self.dq
        self.dq = self.dq + 0.001 * net / self.INERTIA_KG_M2
        self.q = self.q + 0.001 * self.dq
        self.places.append(self.pose.position)


@pytest.fixture
def fr3(tmp_path, monkeypatch):
    return Fr3(tmp_path, monkeypatch)


def in_tool(tool, wrench):
    return (*tool.inverse().rotated(wrench[:3]), *tool.inverse().rotated(wrench[3:]))


def test_a_lost_packet_in_a_ramp_of_torque_trips_no_reflex(fr3):
    def tree(fr3):
        return ("follow", Command(fr3.home, (60, 0, 0, 0, 0, 0))) if fr3.t < 0.1 else ("quit",)

    fr3.lost_every = 3
    assert fr3.run(tree) == ""
    assert fr3.pose.distance_to(fr3.home) > 0.005


@pytest.mark.parametrize("joints", [READY_RAD, STRETCHED_RAD], ids=["bent", "stretched"])
def test_a_force_is_measured_even_where_the_robot_estimates_none(fr3, joints):
    def tree(fr3):
        if fr3.t == 0.01:
            seen.append(fr3.states.get())
        return ("hold",) if fr3.t < 0.01 else ("quit",)

    fr3.q, fr3.wrench[1], seen = joints, 30.0, []
    fr3.run(tree)
    assert_allclose(seen[0].pose.rotated(seen[0].wrench[:3]), (0, 30, 0), atol=1)


@pytest.mark.parametrize(("force_n", "stops"), [(19, False), (35, True)])
def test_the_joints_reflexes_follow_the_force_limit(fr3, force_n, stops):
    fr3.q, fr3.wrench[1] = STRETCHED_RAD, force_n
    failure = fr3.run(lambda _: ("quit",) if fr3.t else ("hold",), GENTLE)
    assert ("joint_reflex" in failure) == stops


@pytest.mark.parametrize("ending", ["silence", "quit"])
@pytest.mark.parametrize("by", ["wrench", "offset"])
def test_a_load_does_not_sag_when_the_tree_falls_silent_or_quits(fr3, by, ending):
    def tree(fr3):
        last = Command(fr3.home, in_tool(fr3.home, -LOAD))
        if by == "offset":
            last = Command(fr3.home.moved(-LOAD / np.repeat(STIFFNESS, 3)))
        if fr3.t < 1:
            return "follow", last
        return ("quit", last) if fr3.t == (1.0 if ending == "quit" else 1.8) else None

    fr3.wrench[:] = LOAD
    assert fr3.run(tree) == ""
    assert np.abs(np.subtract(fr3.places[990:], fr3.home.position)).max() < 0.003
    assert np.linalg.norm(fr3.home.step_to(fr3.pose)[3:]) < 0.005


@pytest.mark.parametrize("direction", [(0, 0, -1), (0, 1, 0)], ids=["down", "sideways"])
def test_a_tool_stops_pressing_when_the_tree_falls_silent(fr3, direction):
    def tree(fr3):
        depth_m = np.subtract(fr3.pose.position, fr3.home.position) @ direction
        forces_n.append(3000 * max(depth_m, 0))
        fr3.wrench[:3] = -forces_n[-1] * np.array(direction)
        if fr3.t < 0.7:
            return "follow", Command(
                fr3.home, in_tool(fr3.home, (*30 * np.array(direction), 0, 0, 0))
            )
        return ("quit",) if fr3.t == 1.5 else None

    forces_n = []
    fr3.run(tree)
    # What is left is the surface's own spring against the arm's.
    assert forces_n[70] == pytest.approx(20, abs=2) and forces_n[-1] < 8


def test_a_hold_from_another_thread_outlasts_a_send_that_waited_for_the_arm(monkeypatch):
    def start(command, **_):
        folder.append(Path(command[-1]))
        Mailbox(folder[0], ArmState).put(ArmState(0.0))
        Mailbox(folder[0], HandState).put(HandState(0.0))
        return Fields(poll=lambda: None, wait=lambda _: 0, returncode=0, terminate=lambda: None)

    def meanwhile(_):
        (other := threading.Thread(target=franka.hold)).start()
        other.join()
        Mailbox(folder[0], ArmState).put(ArmState(0.0, controlling=True))

    folder = []
    monkeypatch.setattr(robot, "subprocess", Fields(Popen=start, DEVNULL=None))
    monkeypatch.setattr(robot, "time", Fields(monotonic=lambda: 0.0, sleep=meanwhile))
    with robot.connect("127.0.0.1") as franka:
        franka.send(Command(Pose(x=0.5)))
        assert Mailbox(folder[0], Order).get().mode == "hold"
        franka.send(Command(Pose(x=0.5)))
        assert Mailbox(folder[0], Order).get().mode == "follow"
