"""The FR3 under torque control and under position control, by the names that `--arm` takes."""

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
ESTIMATE_FILTER_S = 0.02
"""Time constant of the low-pass filter on the estimated wrench."""

SERVO_NM_RAD = np.array([40e3] * 4 + [10e3] * 3)
"""(7,) the stiffness of each joint's position servo."""
SERVO_LAG_S, SERVO_DELAY_S, ADMITTANCE_PERIOD_S = 0.01, 0.02, 0.004
DRIFT_PER_S = np.array([0.015] * 3 + [0.0005] * 3)
"""(6,) standard deviations of the wrist sensor's drift rate, in N/s and Nm/s."""
ADMITTANCE_NOISE = np.array([0.25] * 3 + [0.01] * 3)
"""(6,) standard deviations of the noise that admittance control reads, in N and Nm."""
WEIGHING_ERROR = 0.05
"""The largest relative error in the tool mass that admittance control is given."""


class TorqueControlled(Fr3):
    """An FR3 under Cartesian impedance control by joint torques.

    The wrench is estimated from those torques, so it includes the guiding hand, the model's errors
    and some friction.
    """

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
        self._estimate = self._external_wrench()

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
        share = steps * dt_s / (ESTIMATE_FILTER_S + steps * dt_s)
        self._estimate += share * (self._external_wrench() - self._estimate)

    def reading(self) -> Array:
        return self._estimate

    def _external_wrench(self) -> Array:
        """(6,) the wrench that accounts for the motion which the joint torques do not explain,
        in N and Nm in the tool frame."""
        data = self.data
        mujoco.mj_mulM(self.model, data, self._inertial, data.qacc)
        unexplained = self._inertial + data.qfrc_bias - data.qfrc_passive - data.qfrc_actuator
        # MuJoCo lists friction constraints after equalities.
        friction = data.efc_force[data.ne : data.ne + JOINTS]
        torques = unexplained[:JOINTS] - (1 - UNSEEN_FRICTION) * friction
        jacobian = self.jacobian
        in_base = np.linalg.solve(jacobian @ jacobian.T + 1e-6 * np.eye(6), jacobian @ torques)
        return np.ravel(in_base.reshape(2, 3) @ self._tool.xmat.reshape(3, 3))


class PositionControlled(Fr3):
    """An FR3 with stiff position servos, behind admittance control and inverse kinematics.

    Set points arrive 20 ms late. The wrist sensor drifts, and measures the tool's weight and a
    guiding hand too.
    """

    yields_after_s = DELAY_S

    def motors(self) -> list[Element]:
        return [
            Element("position", joint=f"fr3_joint{n}", kp=str(kp), kv=str(SERVO_LAG_S * kp))
            for n, kp in enumerate(SERVO_NM_RAD, 1)
        ]

    def bind(self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator) -> None:
        super().bind(model, data, random)
        self._random, self._drift_per_s = random, random.normal(0, DRIFT_PER_S)
        self._steps_per_set_point = round(ADMITTANCE_PERIOD_S / model.opt.timestep)
        self._mass_factor = 1 + random.uniform(-WEIGHING_ERROR, WEIGHING_ERROR)

    def start(self, tool: Pose) -> None:
        super().start(tool)
        self.data.ctrl[:JOINTS], self._steps = self._positions, 0
        delayed = round(SERVO_DELAY_S / ADMITTANCE_PERIOD_S) + 2
        self._delayed_set_points = deque([self._positions.copy()] * delayed, maxlen=delayed)
        mujoco.mj_step(self.model, self.data, nstep=50)
        mass_kg = self._mass_factor * self.model.body_subtreemass[self._hand.id]
        centre_m = (self.tool.inverse() @ Pose(*self._hand.subtree_com)).position
        self._admittance = Admittance(STIFFNESS, DELAY_S, Limits(), mass_kg, centre_m)

    def advance(self, command: Command, pull: Array, steps: int) -> None:
        self._grip.xfrc_applied[:] = pull
        for _ in range(steps):
            if self._steps % self._steps_per_set_point == 0:
                self._control(command)
            # The servo interpolates linearly between two set points.
            before, after, *_ = self._delayed_set_points
            share = (self._steps % self._steps_per_set_point + 1) / self._steps_per_set_point
            self.data.ctrl[:JOINTS] = before + share * (after - before)
            mujoco.mj_step(self.model, self.data)
            self._steps += 1

    def reading(self) -> Array:
        return np.asarray(self._drift_per_s * self.data.time - self.data.sensordata[:6])

    def _control(self, command: Command) -> None:
        """Runs admittance control and inverse kinematics once, and queues the joint set points."""
        reading = self.reading() + ADMITTANCE_NOISE * self._random.standard_normal(6)
        target = None if self._guided else command.pose
        pose = self._admittance.step(
            target, command.wrench, self.tool, reading, ADMITTANCE_PERIOD_S
        )
        flange = Pose(*pose) @ TOOL_IN_FLANGE.inverse()
        self._delayed_set_points.append(self._follower.step(flange, ADMITTANCE_PERIOD_S))


ARMS: dict[str, type[Mount]] = {"fr3": TorqueControlled, "fr3-stiff": PositionControlled}
