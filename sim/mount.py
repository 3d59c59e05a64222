"""The interface of whatever carries a scene's tool, and its simplest form: a floating flange."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from ..model import Command, Pose
from ..model.frozen import Array
from .strokes import DOWN


class Mount(ABC):
    """A robot with its controller and its force sensing. A scene's XML has a floating flange, which
    `fit` may replace."""

    yields_after_s = 0.0
    """As for a `Robot`."""

    def fit(self, scene: Element) -> Mapping[str, bytes]:
        """Changes the scene's XML, and returns any files that it then needs."""
        return {}

    def bind(self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator) -> None:
        """Attaches the compiled scene, once. `random` draws this robot's model and sensor
        errors."""
        self.model, self.data = model, data
        self._hand, self._flange, self._tool = (
            data.body("hand"),
            data.body("flange"),
            data.site("tool"),
        )

    @abstractmethod
    def start(self, tool: Pose) -> None:
        """Puts the tool at a pose in the base frame, at rest."""

    @abstractmethod
    def guide(self, on: bool) -> None:
        """Frees the tool for guiding by hand, or ends that."""

    @abstractmethod
    def advance(self, command: Command, pull: Array, steps: int) -> None:
        """Steps the physics. `pull` (6,) is a person's wrench, in N and Nm in the base frame."""

    @abstractmethod
    def reading(self) -> Array:
        """(6,) the driver's wrench, in N and Nm in the tool frame, before noise and bias are
        added."""

    @property
    @abstractmethod
    def twist(self) -> Array:
        """(6,) the tool's twist, in m/s and rad/s in the base frame."""

    @property
    def tool(self) -> Pose:
        return Pose(*self._hand.xpos.tolist(), *self._hand.xquat.tolist())

    def load(self) -> Array:
        """(6,) the true wrench on the tool, less its weight, in N and Nm in the tool frame."""
        weight_n = self.model.body_subtreemass[self._hand.id] * self.model.opt.gravity[2]
        x, y, _ = (self._hand.subtree_com - self._hand.xpos).tolist()
        own = np.array([[0, 0, weight_n], [y * weight_n, -x * weight_n, 0]])
        wrench: Array = -self.data.sensordata[:6] - np.ravel(own @ self._tool.xmat.reshape(3, 3))
        return wrench


class Floating(Mount):
    """A floating flange under ideal impedance control. The person holds it above the wrist
    sensor."""

    def bind(self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator) -> None:
        super().bind(model, data, random)
        self._gains = model.actuator_gainprm.copy(), model.actuator_biasprm.copy()

    def start(self, tool: Pose) -> None:
        self.data.qpos[:6] = self.data.ctrl[:6] = self._joints(tool)
        mujoco.mj_step(self.model, self.data, nstep=50)

    def guide(self, on: bool) -> None:
        gains, biases = self._gains
        self.model.actuator_gainprm[:6, 0] = 0.0 if on else gains[:6, 0]
        self.model.actuator_biasprm[:6, 1] = 0.0 if on else biases[:6, 1]
        self.model.actuator_biasprm[:6, 2] = biases[:6, 2] * (0.3 if on else 1.0)

    def advance(self, command: Command, pull: Array, steps: int) -> None:
        self.data.ctrl[:6] = self._joints(command.pose)
        overlay = np.reshape(command.wrench, (2, 3)) @ self._tool.xmat.reshape(3, 3).T
        self._flange.xfrc_applied[:] = overlay.ravel() + pull
        mujoco.mj_step(self.model, self.data, nstep=steps)

    def reading(self) -> Array:
        return self.load()

    @property
    def twist(self) -> Array:
        return np.concatenate([self.data.qvel[:3], self._flange.cvel[:3]])

    def _joints(self, tool: Pose) -> list[float]:
        """The flange's joint positions for a tool pose: x, y, z in m, and yaw, pitch, roll in
        rad. The yaw is unwrapped to lie nearest the present one."""
        x, y, z, w, i, j, k = tool @ DOWN
        yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
        pitch = math.asin(min(max(2 * (w * j - k * i), -1.0), 1.0))
        roll = math.atan2(2 * (w * i + j * k), 1 - 2 * (i * i + j * j))
        present = float(self.data.qpos[3])
        return [x, y, z, present + math.remainder(yaw - present, math.tau), pitch, roll]
