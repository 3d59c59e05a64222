"""A tool with a wrist force sensor, under Cartesian impedance control."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import ClassVar, Literal

import mujoco
import numpy as np

from ..engine import Robot
from ..model import Command, Observation, Pose, Recording, RobotError
from ..model.frozen import Array
from .strokes import DOWN, Stroke

WRENCH_NOISE = np.array([0.25] * 3 + [0.01] * 3)
WRENCH_BIAS = np.array([1.5] * 3 + [0.05] * 3)
POSE_NOISE = np.array([5e-5] * 3 + [2e-4] * 3)
OBJECT_NOISE = np.array([5e-4] * 3 + [5e-3] * 3)
"""Standard deviations, in N and Nm or in m and rad. The bias is drawn once per seed."""
SHOVE_RAMP_S = 0.1

Fault = Iterator[bool]
"""Advanced once per cycle. It acts on the cell, and yields whether its effect is there."""
Remedy = Literal["show", "repeat", "start over"]


def model_from(body: str, tool: str = "", more: str = "") -> mujoco.MjModel:
    """The robot with its gripper, in a scene that differs with the seed. `tool` is added to the
    hand."""
    files = {file.name: file.read_bytes() for file in Path(__file__).parent.glob("*.xml")}
    site = b'<site name="tool"/>'
    files["fingers.xml"] = files["fingers.xml"].replace(site, site + tool.encode())
    scene = f'<mujoco><include file="fingers.xml"/>{more}<worldbody>{body}</worldbody></mujoco>'
    return mujoco.MjModel.from_xml_string(scene, files)


class Cell(Robot):
    """A simulated robot in a scene. The seed decides the layout, the noise and the fault's details.

    A command takes effect one cycle after it was sent.
    """

    realtime = False
    scene: ClassVar[str]
    objects: ClassVar[tuple[str, ...]]
    """The bodies that the cell's camera tracks."""
    faults: ClassVar[dict[str, Remedy]]
    """What a person does about each. A fault `a-b` is the method `fault_a_b`."""
    cases: ClassVar[tuple[str, ...]] = ()
    """If the task must be done in different ways, their names."""
    case = ""
    demonstrations: ClassVar[int] = 3
    """Of each case."""
    parts: ClassVar[dict[str, int]] = {}
    """If the task is composed by the scene's task file: what is shown on its own, and how often."""

    def __init__(self, seed: int = 0, fault: str | None = None, part: str = "") -> None:
        if part and part not in self.parts:
            raise RobotError(
                f"{self.scene} has no part {part!r}. Choose "
                f"{', '.join(self.parts) or 'the whole scene'}."
            )
        self.part = part
        if fault is not None and fault not in self.faults:
            raise RobotError(
                f"{self.scene} has no fault {fault!r}. Choose {', '.join(self.faults)}."
            )
        self.seed, self.fault = seed, fault
        self.fault_began_s: float | None = None
        self.fault_active = False
        self.pull = np.zeros(6)
        """The wrench of a person's hand above the sensor, in the base frame."""
        self.stale_poses: dict[str, Pose] = {}
        """What the camera still reports of objects that it has not seen move."""

        self.model = self.build()
        self.data = mujoco.MjData(self.model)
        self._body = cache(self.data.body)
        self.hand = self.data.body("hand")
        self._flange, self._tool = self.data.body("flange"), self.data.site("tool")
        self._gains = self.model.actuator_gainprm.copy(), self.model.actuator_biasprm.copy()
        _, self._noise, mishap = np.random.default_rng(seed).spawn(3)
        self._bias = self._noise.normal(0, WRENCH_BIAS)
        self._fault: Fault = iter(())
        if fault is not None:
            self._fault = getattr(self, f"fault_{fault.replace('-', '_')}")(mishap)

        self.reset()
        self.data.time = 0.0

    def build(self) -> mujoco.MjModel:
        file = Path(__file__).with_name(f"{self.scene.replace('-', '_')}.xml")
        return mujoco.MjModel.from_xml_path(str(file))

    def reset(self) -> None:
        """Puts everything back where it lay at first. The clock runs on."""
        time = self.data.time
        mujoco.mj_resetData(self.model, self.data)
        start = self.arrange(np.random.default_rng(self.seed).spawn(1)[0])
        self.data.qpos[:6] = self.data.ctrl[:6] = self._joints(start)
        self._pending = self._active = Command(start)
        mujoco.mj_step(self.model, self.data, nstep=50)
        self.data.time = time

    @abstractmethod
    def arrange(self, random: np.random.Generator) -> Pose:
        """Lays the scene out, and returns where the tool starts."""

    @abstractmethod
    def strokes(self) -> Iterator[Stroke]:
        """How a person does the task. Each stroke is chosen as the one before ends."""

    def prelude(self) -> Iterator[Stroke]:
        """What a person does before a demonstration of a part begins."""
        yield from ()

    def remaining_strokes(self) -> Iterator[Stroke]:
        """How a person finishes the task from wherever the robot has stopped."""
        yield from self.recovery()
        yield from self.strokes()

    @abstractmethod
    def recovery(self) -> Iterator[Stroke]:
        """How a person gets out of the present fault."""

    def is_done_as_in(self, recording: Recording) -> bool:
        """Whether that recording shows what to do in this cell's case."""
        return True

    def phase(self, stroke: str) -> str:
        """The true label of this moment of a stroke."""
        return stroke

    def assistance(self) -> Array:
        """How a person who supervises would pull on the arm now."""
        return np.zeros(6)

    @property
    @abstractmethod
    def goal_met(self) -> bool:
        """Judged from the physical state alone."""

    def read(self) -> Observation:
        self.fault_active = next(self._fault, False)
        if self.fault_active and self.fault_began_s is None:
            self.fault_began_s = self.data.time
        self.apply(self._active)
        self._active = self._pending
        mujoco.mj_step(self.model, self.data, nstep=round(self.period_s / self.model.opt.timestep))
        noise = self._noise.standard_normal((2 + len(self.objects), 6))
        return Observation(
            t=self.data.time,
            pose=self.tool.moved((noise[0] * POSE_NOISE).tolist()),
            twist=tuple(self.twist.tolist()),
            wrench=tuple((self._sensed_wrench() + self._bias + noise[1] * WRENCH_NOISE).tolist()),
            objects={
                name: (self.stale_poses.get(name) or self.tracked(name)).moved(
                    (row * OBJECT_NOISE).tolist()
                )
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

    def apply(self, command: Command) -> None:
        self.data.ctrl[:6] = self._joints(command.pose)
        overlay = np.reshape(command.wrench, (2, 3)) @ self._tool.xmat.reshape(3, 3).T
        self._flange.xfrc_applied[:] = overlay.ravel() + self.pull

    def pose_of(self, body: str) -> Pose:
        found = self._body(body)
        return Pose(*found.xpos.tolist(), *found.xquat.tolist())

    def tracked(self, name: str) -> Pose:
        """The pose that a camera with a clear view would report."""
        return self.pose_of(name)

    def place(self, body: str, pose: Pose) -> None:
        """Moves a fixture."""
        index = self.model.body(body).mocapid[0]
        self.data.mocap_pos[index], self.data.mocap_quat[index] = pose.position, pose.quat_wxyz

    def shove(self, newtons: float, azimuth: float, elevation: float, seconds: float) -> Fault:
        """Someone leans on the hand, below the sensor."""
        flat = math.cos(elevation)
        direction = np.array(
            [flat * math.cos(azimuth), flat * math.sin(azimuth), math.sin(elevation)]
        )
        for t in np.arange(self.period_s, seconds, self.period_s):
            self.hand.xfrc_applied[:3] = (
                newtons * direction * min(min(t, seconds - t) / SHOVE_RAMP_S, 1)
            )
            yield True
        self.hand.xfrc_applied[:3] = 0.0

    def knock(self, random: np.random.Generator) -> Fault:
        """Someone bumps into the hand from any side."""
        azimuth, elevation = random.uniform(-math.pi, math.pi), random.uniform(-0.4, 0.4)
        yield from self.shove(random.uniform(8, 20), azimuth, elevation, random.uniform(0.5, 1.0))

    @property
    def tool(self) -> Pose:
        return Pose(*self.hand.xpos.tolist(), *self.hand.xquat.tolist())

    @property
    def twist(self) -> Array:
        return np.concatenate([self.data.qvel[:3], self._flange.cvel[:3]])

    @property
    def load(self) -> Array:
        """The true wrench on the hand, in the base frame: what a person guiding it feels."""
        return np.ravel(self._sensed_wrench().reshape(2, 3) @ self._tool.xmat.reshape(3, 3).T)

    def _sensed_wrench(self) -> Array:
        """What a driver reports: the load on the hand, less the hand's own weight."""
        weight_n = self.model.body_subtreemass[self.hand.id] * self.model.opt.gravity[2]
        x, y, _ = (self.hand.subtree_com - self.hand.xpos).tolist()
        own = np.array([[0, 0, weight_n], [y * weight_n, -x * weight_n, 0]])
        wrench: Array = -self.data.sensordata[:6] - np.ravel(own @ self._tool.xmat.reshape(3, 3))
        return wrench

    def _joints(self, tool: Pose) -> list[float]:
        x, y, z, w, i, j, k = tool @ DOWN
        yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
        pitch = math.asin(min(max(2 * (w * j - k * i), -1.0), 1.0))
        roll = math.atan2(2 * (w * i + j * k), 1 - 2 * (i * i + j * j))
        present = float(self.data.qpos[3])
        return [x, y, z, present + math.remainder(yaw - present, math.tau), pitch, roll]
