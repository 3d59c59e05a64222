"""franky-sim on loopback, as a program. It adds what that lacks: a person's hand, the estimated
wrench, a reflex and the check of versions. Each line of JSON on its input is answered by one on its
output."""

import json
import select
import socket
import struct
import sys
import time

import mujoco
import numpy as np
from franky_sim import FrankaRobotServer, SimulationServer
from franky_sim.franka_robot_protocol import MoveStatus, RobotCommand, RobotMode
from franky_sim.franka_server import BaseCommand, ConnectCommand, MessageHeader
from franky_sim.mujoco_simulator import MujocoSimulator

HAND_N_M, HAND_M_S = 600.0, 0.08
CARTESIAN_REFLEX, INCOMPATIBLE_VERSION = 7, 1
"""libfranka's numbers for an error, and for a refused connection."""
READY_RAD = 0.0, -0.5, 0.0, -2.3, 0.0, 1.8, 0.785


class LoopbackSocket(socket.socket):
    """franky-sim would take commands on every interface."""

    def bind(self, address):
        super().bind(("127.0.0.1" if address[0] == "0.0.0.0" else address[0], address[1]))


class Cell:
    def __init__(self):
        self.simulator = MujocoSimulator()
        self.random = np.random.default_rng(0)
        self.robot = self.simulator.add_robot(READY_RAD)
        self.server = SimulationServer(self.simulator, [f"127.0.7.{n}" for n in range(1, 99)])
        self.force, self.wanted, self.intent = np.zeros(3), None, None
        self.tool, self.reflex, self.silent, self.steps = np.eye(4), None, False, 0
        self.server_version = None

    def reported(self, state):
        self.tool = np.reshape(state.O_T_EE, (4, 4)).T
        exerted = -self.force @ self.tool[:3, :3] + self.random.normal(0, 0.1, 3)
        state = state.replace(K_F_ext_hat_K=(*exerted, 0.0, 0.0, 0.0))
        if self.reflex is None:
            return state
        causes = tuple(index == self.reflex for index in range(41))
        return state.replace(robot_mode=RobotMode.kReflex, errors=causes, reflex_reason=causes)

    def connect(self, accept, command, server, size="I"):
        if self.server_version is None:
            return accept(command, server, size)
        header = MessageHeader(command.command_type, command.command_id, 8).to_bytes(size)
        layout = "<HH4x" if size == "H" else "<BH5x"  # The hand's status is wider than the arm's.
        answer = struct.pack(layout, INCOMPATIBLE_VERSION, self.server_version)
        return command.client_socket.sendall(header + answer)

    def stop_by_reflex(self, cause):
        arm = self.server.robot_servers[0]
        self.reflex, motion = cause, arm.current_motion_id
        arm.stop_motion(send_preemption_signal=False)
        status = MoveStatus.kReflexAborted
        BaseCommand.send_response(arm._tcp_socket, RobotCommand.kMove, motion, status)
        arm.reset_current_motion_id()

    def obey(self, order):
        arm = self.server.robot_servers[0]
        if "push" in order:
            self.force, self.wanted = np.array(order["push"], float), None
        if "lead" in order:
            self.wanted, self.intent = np.array(order["lead"]), self.tool[:3, 3].copy()
        if order.get("reflex"):
            self.stop_by_reflex(CARTESIAN_REFLEX)
        self.server_version = order.get("server_version", self.server_version)
        self.silent = order.get("silent", self.silent)
        return {
            "address": arm.hostname,
            "place": self.tool[:3, 3].tolist(),
            "pull_n": float(np.linalg.norm(self.force)),
            "width": self.robot.hand_width,
            "controlled": bool(arm.current_motion_id) and arm.tcp_connected,
            "t": self.steps / 1000,
        }

    def step(self):
        arm, model, data = self.server.robot_servers[0], self.simulator.model, self.simulator.data
        self.reflex = self.reflex if arm.tcp_connected else None
        if self.wanted is not None:
            ahead = self.wanted - self.intent
            self.intent += ahead * min(HAND_M_S / 1000 / (np.linalg.norm(ahead) + 1e-9), 1.0)
            self.force = HAND_N_M * (self.intent - self.tool[:3, 3])
        hand = data.body(mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_BODY, "robot0_hand"))
        hand.xfrc_applied = *self.force, *np.cross(self.tool[:3, 3] - hand.xipos, self.force)
        self.server.run_once(realtime=False)
        self.steps += 1
        if arm.current_motion_id and arm.udp_connected:
            # On a busy machine, its time waits for the torque.
            select.select([arm._FrankaServer__udp_socket], [], [], 0.05)

    def serve(self):
        plain = FrankaRobotServer.robot_state.fget
        FrankaRobotServer.robot_state = property(lambda server: self.reported(plain(server)))
        accept = ConnectCommand.handle
        ConnectCommand.handle = lambda *given, **named: self.connect(
            accept, *given, *named.values()
        )
        with self.simulator, self.server:
            while True:
                due = time.monotonic() + 0.001
                if select.select([sys.stdin], [], [], 0)[0]:
                    if not (line := sys.stdin.readline()):
                        return
                    print(json.dumps(self.obey(json.loads(line))), flush=True)
                if not self.silent:
                    self.step()
                time.sleep(max(due - time.monotonic(), 0.0))


if __name__ == "__main__":
    socket.socket = LoopbackSocket
    Cell().serve()
