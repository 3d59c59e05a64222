"""The FR3 under two kinds of control, by the names that `--arm` takes."""

from collections import deque
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from ..control.compliant import DELAY_S, STIFFNESS
from ..cython_ext.admittance import Admittance
from ..cython_ext.impedance import Impedance
from ..engine import Limits
from ..model import Command, Pose
from ..model.frozen import Array
from .fr3 import JOINTS, TOOL_IN_FLANGE, Fr3
from .mount import Mount

UNSEEN_FRICTION = 0.2
"""The share of a joint's friction that lies beyond its torque sensor, and so passes for a load."""
ESTIMATE_S = 0.02

SERVO_NM_RAD = np.array([40e3] * 4 + [10e3] * 3)
SERVO_LAG_S, SERVO_DELAY_S, ADMITTANCE_PERIOD_S = 0.01, 0.02, 0.004
DRIFT_PER_S = np.array([0.015] * 3 + [0.0005] * 3)
"""The standard deviation of each part of the sensor's drift, in N and Nm a second."""
FAST_NOISE = np.array([0.25] * 3 + [0.01] * 3)
WEIGHING_ERROR = 0.05


class TorqueControlled(Fr3):
    """Cartesian impedance by joint torques. The wrench is estimated from those, so the guiding hand
    is in it, and so are the model's errors and some friction."""

    def bind(self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator) -> None:
        super().bind(model, data, random)
        limits, (lower, upper) = Limits(), model.jnt_range[:JOINTS].T
        strongest_nm = model.jnt_actfrcrange[:JOINTS, 1]
        self._impedance = Impedance(
            STIFFNESS, lower, upper, strongest_nm, limits.speed_m_s, limits.spin_rad_s, None
        )
        self._inertial, self._estimate = np.zeros(model.nv), np.zeros(6)

    def start(self, tool: Pose) -> None:
        super().start(tool)
        self._impedance.stop()
        self.advance(Command(tool), np.zeros(6), 50)
        self._estimate = self._from_the_joints()

    def advance(self, command: Command, pull: Array, steps: int) -> None:
        self._grip.xfrc_applied[:] = pull
        target, dt_s = None if self._guided else command.pose, self.model.opt.timestep
        for _ in range(steps):
            self._impedance.step(
                target,
                command.wrench,
                self.tool,
                self.jacobian,
                self._positions,
                self._velocities,
                dt_s,
            )
            self.data.ctrl[:JOINTS] = self._impedance.torques
            mujoco.mj_step(self.model, self.data)
        share = steps * dt_s / (ESTIMATE_S + steps * dt_s)
        self._estimate += share * (self._from_the_joints() - self._estimate)

    def reading(self) -> Array:
        return self._estimate

    def _from_the_joints(self) -> Array:
        """What the torques do not explain of the motion. MuJoCo lists friction after equalities."""
        data = self.data
        mujoco.mj_mulM(self.model, data, self._inertial, data.qacc)
        unexplained = self._inertial + data.qfrc_bias - data.qfrc_passive - data.qfrc_actuator
        friction = data.efc_force[data.ne : data.ne + JOINTS]
        torques = unexplained[:JOINTS] - (1 - UNSEEN_FRICTION) * friction
        jacobian = self.jacobian
        in_base = np.linalg.solve(jacobian @ jacobian.T + 1e-6 * np.eye(6), jacobian @ torques)
        return np.ravel(in_base.reshape(2, 3) @ self._tool.xmat.reshape(3, 3))


class PositionControlled(Fr3):
    """A stiff servo that gets its set points 20 ms late, behind kinetree's admittance control and
    inverse kinematics. Its wrist sensor drifts, and feels the tool's weight and a guiding hand."""

    def motors(self) -> list[Element]:
        return [
            Element("position", joint=f"fr3_joint{n}", kp=str(kp), kv=str(SERVO_LAG_S * kp))
            for n, kp in enumerate(SERVO_NM_RAD, 1)
        ]

    def bind(self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator) -> None:
        super().bind(model, data, random)
        self._random, self._drift_per_s = random, random.normal(0, DRIFT_PER_S)
        self._stride = round(ADMITTANCE_PERIOD_S / model.opt.timestep)
        self._weighing = 1 + random.uniform(-WEIGHING_ERROR, WEIGHING_ERROR)

    def start(self, tool: Pose) -> None:
        super().start(tool)
        self.data.ctrl[:JOINTS], self._steps = self._positions, 0
        delayed = round(SERVO_DELAY_S / ADMITTANCE_PERIOD_S) + 2
        self._on_their_way = deque([self._positions.copy()] * delayed, maxlen=delayed)
        mujoco.mj_step(self.model, self.data, nstep=50)
        limits, mass_kg = Limits(), self._weighing * self.model.body_subtreemass[self._hand.id]
        centre_m = (self.tool.inverse() @ Pose(*self._hand.subtree_com)).position
        self._admittance = Admittance(
            STIFFNESS, DELAY_S, limits.speed_m_s, limits.spin_rad_s, None, mass_kg, centre_m
        )

    def advance(self, command: Command, pull: Array, steps: int) -> None:
        self._grip.xfrc_applied[:] = pull
        for _ in range(steps):
            if self._steps % self._stride == 0:
                self._control(command)
            # Between two set points, the servo's own lies on the line from one to the other.
            before, after, *_ = self._on_their_way
            share = (self._steps % self._stride + 1) / self._stride
            self.data.ctrl[:JOINTS] = before + share * (after - before)
            mujoco.mj_step(self.model, self.data)
            self._steps += 1

    def reading(self) -> Array:
        return np.asarray(self._drift_per_s * self.data.time - self.data.sensordata[:6])

    def _control(self, command: Command) -> None:
        reading = self.reading() + FAST_NOISE * self._random.standard_normal(6)
        target = None if self._guided else command.pose
        pose = self._admittance.step(
            target, command.wrench, self.tool, reading, ADMITTANCE_PERIOD_S
        )
        flange = Pose(*pose) @ TOOL_IN_FLANGE.inverse()
        self._on_their_way.append(self._follower.step(flange, ADMITTANCE_PERIOD_S))


ARMS: dict[str, type[Mount]] = {"fr3": TorqueControlled, "fr3-stiff": PositionControlled}
