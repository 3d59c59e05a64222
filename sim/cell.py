"""A gripper with a wrist force sensor, under Cartesian impedance control."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, NamedTuple

import mujoco
import numpy as np

from ..engine import Robot
from ..model import Command, Observation, Pose
from ..model.frozen import Array

OPEN_M = 0.08
WRENCH_NOISE = np.array([0.25] * 3 + [0.01] * 3)
WRENCH_BIAS = np.array([1.5] * 3 + [0.05] * 3)
POSE_NOISE = np.array([5e-5] * 3 + [2e-4] * 3)
OBJECT_NOISE = np.array([5e-4] * 3 + [5e-3] * 3)
"""Standard deviations, in N and Nm or in m and rad. The bias is drawn once per seed."""

_DOWN = Pose(qw=0.0, qx=1.0)


class Stroke(NamedTuple):
    """One thing that a person does with the tool."""

    label: str
    to: Pose | None = None
    """None stays put."""
    seconds: float = 1.0
    precision_m: float = 0.01
    """How far from `to` the person's aim may be."""
    grasp: bool | None = None
    """Closes or opens the gripper first."""


def turned(x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0) -> Pose:
    """An upright frame, pitched about y and then turned about z."""
    return Pose(x, y, z).moved((0, 0, 0, 0, pitch, 0)).moved((0, 0, 0, 0, 0, yaw))


def pointing_down(frame: Pose) -> Pose:
    """The pose of a tool that points against the frame's z axis."""
    return frame @ _DOWN


class Cell(Robot):
    """A simulated robot in a scene. The seed decides the layout and all noise.

    A command takes effect one cycle after it was sent.
    """

    realtime = False
    scene: ClassVar[str]
    objects: ClassVar[tuple[str, ...]]
    """The bodies that the cell's camera tracks."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        file = Path(__file__).with_name(f"{self.scene.replace('-', '_')}.xml")
        self.model = mujoco.MjModel.from_xml_path(str(file))
        self.data = mujoco.MjData(self.model)
        layout, self._noise = np.random.default_rng(seed).spawn(2)
        self._bias = self._noise.normal(0, WRENCH_BIAS)
        self._gains = self.model.actuator_gainprm.copy(), self.model.actuator_biasprm.copy()
        self._flange, self._tool = self.data.body("flange"), self.data.site("tool")
        self._bodies = {name: self.data.body(name) for name in ("hand", *self.objects)}
        self._fingers = {self.model.geom("left").id, self.model.geom("right").id}
        self.pull = np.zeros(6)
        """The wrench of a person's hand on the flange, above the sensor, in the base frame."""

        start = self.arrange(layout)
        self.data.qpos[:6], self.data.qpos[6:8] = self._joints(start), OPEN_M / 2
        self.data.ctrl[:6], self.data.ctrl[6] = self.data.qpos[:6], OPEN_M
        self._pending = self._active = Command(start)
        mujoco.mj_step(self.model, self.data, nstep=50)
        self.data.time = 0.0

    @abstractmethod
    def arrange(self, random: np.random.Generator) -> Pose:
        """Lays the scene out, and returns where the tool starts."""

    @abstractmethod
    def strokes(self) -> Iterator[Stroke]:
        """How a person does the task. Each stroke is chosen as the one before ends."""

    @property
    @abstractmethod
    def goal_met(self) -> bool:
        """Judged from the physical state alone."""

    def read(self) -> Observation:
        self._apply(self._active)
        self._active = self._pending
        mujoco.mj_step(self.model, self.data, nstep=round(self.period_s / self.model.opt.timestep))
        noise = self._noise.standard_normal((2 + len(self.objects), 6))
        return Observation(
            t=self.data.time,
            pose=self.tool.moved((noise[0] * POSE_NOISE).tolist()),
            twist=tuple(self.twist.tolist()),
            wrench=tuple((self._wrench() + self._bias + noise[1] * WRENCH_NOISE).tolist()),
            gripper=self.opening_m,
            grasp=float(self.grasping),
            objects={
                name: self.pose_of(name).moved((row * OBJECT_NOISE).tolist())
                for name, row in zip(self.objects, noise[2:], strict=True)
            },
        )

    def send(self, command: Command) -> None:
        self._pending = command

    def hold(self) -> None:
        self._pending = self._active = Command(self.tool)

    def guide(self, on: bool) -> None:
        gains, biases = self._gains
        self.model.actuator_gainprm[:6, 0] = 0.0 if on else gains[:6, 0]
        self.model.actuator_biasprm[:6, 1] = 0.0 if on else biases[:6, 1]
        self.model.actuator_biasprm[:6, 2] = biases[:6, 2] * (0.3 if on else 1.0)
        self.pull = np.zeros(6)
        self.hold()

    def grip(self, closed: bool, opening_m: float = OPEN_M) -> None:
        self.data.ctrl[6] = -0.01 if closed else opening_m

    def pose_of(self, body: str) -> Pose:
        return Pose(*self._bodies[body].xpos.tolist(), *self._bodies[body].xquat.tolist())

    @property
    def tool(self) -> Pose:
        return self.pose_of("hand")

    @property
    def twist(self) -> Array:
        return np.concatenate([self.data.qvel[:3], self._flange.cvel[:3]])

    @property
    def opening_m(self) -> float:
        return float(self.data.qpos[6] + self.data.qpos[7])

    @property
    def grasping(self) -> bool:
        """The fingers squeeze, and something keeps them apart."""
        if self.data.ctrl[6] >= 0 or self.opening_m < 0.003:
            return False
        return self._fingers <= set(self.data.contact.geom.ravel().tolist())

    def _apply(self, command: Command) -> None:
        self.data.ctrl[:6] = self._joints(command.pose)
        if command.gripper is not None:
            self.grip(command.grasp, command.gripper)
        overlay = np.reshape(command.wrench, (2, 3)) @ self._tool.xmat.reshape(3, 3).T
        self._flange.xfrc_applied[:] = overlay.ravel() + self.pull

    def _wrench(self) -> Array:
        """What a driver reports: the load on the hand, less the hand's own weight."""
        hand = self._bodies["hand"]
        weight = self.model.body_subtreemass[hand.id] * self.model.opt.gravity
        moment = np.cross(self.data.subtree_com[hand.id] - hand.xpos, weight)
        own = np.array([weight, moment]) @ self._tool.xmat.reshape(3, 3)
        wrench: Array = -self.data.sensordata[:6] - own.ravel()
        return wrench

    def _joints(self, tool: Pose) -> list[float]:
        x, y, z, w, i, j, k = tool @ _DOWN.inverse()
        yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
        pitch = math.asin(min(max(2 * (w * j - k * i), -1.0), 1.0))
        roll = math.atan2(2 * (w * i + j * k), 1 - 2 * (i * i + j * j))
        present = float(self.data.qpos[3])
        return [x, y, z, present + math.remainder(yaw - present, math.tau), pitch, roll]
