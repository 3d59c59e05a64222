"""The base class of every scene: a simulated robot with its sensors, objects and faults."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from ..engine import Robot
from ..model import Command, Observation, Pose, Recording, RobotError
from ..model.frozen import Array
from ..model.measurements.scenery import Scenery, Scenic, Shape
from ..workcell.hulls import hulls_of
from .arms import ARMS
from .camera import Camera
from .mount import Floating
from .strokes import Stroke

FLOOR_M = 1.0
"""A geom that reaches further than this from its centre is the floor, and is not drawn."""
WRENCH_NOISE = np.array([0.25] * 3 + [0.01] * 3)
WRENCH_BIAS = np.array([1.5] * 3 + [0.05] * 3)
POSE_NOISE = np.array([5e-5] * 3 + [2e-4] * 3)
TWIST_NOISE = np.array([0.002] * 3 + [0.008] * 3)
OBJECT_NOISE = np.array([5e-4] * 3 + [5e-3] * 3)
"""(6,) standard deviations each, in SI units. The bias is drawn once per seed."""
SHOVE_RAMP_S = 0.1

Fault = Iterator[bool]
"""A generator that is advanced once per cycle, acts on the cell, and yields whether the fault is
in effect."""
Remedy = Literal["show", "repeat", "start over"]
"""A teacher's answer to a fault: demonstrate a recovery, retry the skill, or retry from the
start."""


def with_fingers(body: str, tool: str = "", more: str = "") -> Element:
    """The XML of a generated scene with the parallel gripper.

    `body` is added to the world, `tool` to the gripper, and `more` at the top level.
    """
    text = f'<mujoco><include file="fingers.xml"/>{more}<worldbody>{body}</worldbody></mujoco>'
    scene = _with_includes(ElementTree.fromstring(text))
    for hand in scene.findall(".//body[@name='hand']"):
        hand[1:1] = ElementTree.fromstring(f"<tool>{tool}</tool>")
    return scene


def _with_includes(element: Element) -> Element:
    """Replaces each `include` in an XML tree, in place, by the contents of its file."""
    children: list[Element] = []
    for child in element:
        if child.tag == "include":
            file = Path(__file__).with_name(child.attrib["file"])
            children += _with_includes(ElementTree.parse(file).getroot())
        else:
            children.append(_with_includes(child))
    element[:] = children
    return element


class Cell(Robot, Scenic):
    """A simulated robot in a scene. The seed decides the layout, the noise and the fault's details.

    A command takes effect one cycle after it was sent. With an `arm`, objects are tracked by a
    `Camera`.
    """

    realtime, simulated = False, True
    scene: ClassVar[str]
    objects: tuple[str, ...]
    """The bodies that the cell's camera tracks."""
    faults: ClassVar[dict[str, Remedy]]
    """The remedy for each fault. A fault named `a-b` is implemented by the method `fault_a_b`."""
    cases: ClassVar[tuple[str, ...]] = ()
    """The names of the cases, if the task has several that need different actions."""
    case = ""
    demonstrations: ClassVar[int] = 3
    """The number of demonstrations of each case."""
    parts: ClassVar[dict[str, int]] = {}
    """The number of demonstrations of each part, if the scene's task file composes the task."""
    options: ClassVar[dict[str, Any]] = {"motion": "hsmm", "skills": 1}
    """How a part with several demonstrations is learned."""

    def __init__(
        self, seed: int = 0, fault: str | None = None, part: str = "", arm: str = ""
    ) -> None:
        if arm and arm not in ARMS:
            raise RobotError(f"There is no arm {arm!r}. Choose {' or '.join(ARMS)}.")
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
        self.seed, self.fault, self.arm = seed, fault, arm
        self.fault_began_s: float | None = None
        self.fault_active = False
        self.pull = np.zeros(6)
        """(6,) the wrench of a person's guiding hand, in N and Nm in the base frame."""
        self.stale_poses: dict[str, Pose] = {}
        """The poses that the camera still reports for objects that it has not seen move."""

        self._mount = ARMS[arm]() if arm else Floating()
        self.yields_after_s = self._mount.yields_after_s
        self._camera = Camera() if arm else None
        files = self._mount.fit(scene := self.build())
        self.model = mujoco.MjModel.from_xml_string(ElementTree.tostring(scene, "unicode"), files)
        self.data = mujoco.MjData(self.model)
        self._body = cache(self.data.body)
        self.hand = self.data.body("hand")
        _, self._noise, fault_random, mount_random, self._twist_noise = np.random.default_rng(
            seed
        ).spawn(5)
        self._mount.bind(self.model, self.data, mount_random)
        self._bias = self._noise.normal(0, WRENCH_BIAS)
        self._fault: Fault = iter(())
        if fault is not None:
            self._fault = getattr(self, f"fault_{fault.replace('-', '_')}")(fault_random)

        self.reset()
        self.data.time = 0.0

    def build(self) -> Element:
        """The scene's XML, with a floating flange."""
        file = Path(__file__).with_name(f"{self.scene.replace('-', '_')}.xml")
        return _with_includes(ElementTree.parse(file).getroot())

    def reset(self) -> None:
        """Puts the tool and the objects back where they began. The clock runs on."""
        time = self.data.time
        mujoco.mj_resetData(self.model, self.data)
        start = self.arrange(np.random.default_rng(self.seed).spawn(1)[0])
        self._mount.start(start)
        self._pending = self._active = Command(start)
        self.data.time = time

    @abstractmethod
    def arrange(self, random: np.random.Generator) -> Pose:
        """Lays the scene out, and returns where the tool starts."""

    @abstractmethod
    def strokes(self) -> Iterator[Stroke]:
        """The strokes with which a person does the task. Each is chosen as the one before ends."""

    def prelude(self) -> Iterator[Stroke]:
        """The strokes that set the scene up before a part is demonstrated."""
        yield from ()

    def remaining_strokes(self) -> Iterator[Stroke]:
        """The strokes that finish the task from wherever the robot has stopped."""
        yield from self.recovery()
        yield from self.strokes()

    @abstractmethod
    def recovery(self) -> Iterator[Stroke]:
        """The strokes with which a person recovers from the present fault."""

    def is_done_as_in(self, recording: Recording) -> bool:
        """Whether `recording` demonstrates the right actions for this cell's case."""
        return True

    def phase(self, stroke: str) -> str:
        """The ground-truth label of the present cycle, given the label of its stroke."""
        return stroke

    def assistance(self) -> Array:
        """(6,) the wrench that a supervising person would apply now, in N and Nm in the base
        frame."""
        return np.zeros(6)

    @property
    @abstractmethod
    def goal_met(self) -> bool:
        """Whether the task is done, judged from the physical state alone."""

    def read(self) -> Observation:
        """Advances the fault and the physics by one cycle, and returns noisy measurements."""
        self.fault_active = next(self._fault, False)
        if self.fault_active and self.fault_began_s is None:
            self.fault_began_s = self.data.time
        self.apply(self._active)
        steps = round(self.period_s / self.model.opt.timestep)
        self._mount.advance(self._active, self.pull, steps)
        self._active = self._pending
        noise = self._noise.standard_normal((2 + len(self.objects), 6))
        objects = {
            name: (self.stale_poses.get(name) or self.tracked(name)).moved(row.tolist())
            for name, row in zip(self.objects, noise[2:] * OBJECT_NOISE, strict=True)
        }
        ages_s = self._camera.look(self.data.time, objects, self.tool) if self._camera else {}
        return Observation(
            t=self.data.time,
            pose=self.tool.moved((noise[0] * POSE_NOISE).tolist()),
            twist=tuple((self.twist + self._twist_noise.normal(0, TWIST_NOISE)).tolist()),
            wrench=tuple((self._mount.reading() + self._bias + noise[1] * WRENCH_NOISE).tolist()),
            objects=self._camera.poses if self._camera else objects,
            object_ages_s=ages_s,
        )

    def send(self, command: Command) -> None:
        self._pending = command

    def hold(self) -> None:
        self._pending = self._active = Command(self.tool)

    def guide(self, on: bool) -> None:
        self._mount.guide(on)
        self.pull = np.zeros(6)
        self.hold()

    def apply(self, command: Command) -> None:
        """Drives the scene's other mechanisms, such as a gripper, before each cycle's physics."""

    def shapes(self) -> list[Shape]:
        return hulls_of(self.model, FLOOR_M)

    def scenery(self) -> Scenery:
        names = [self.model.body(index).name for index in range(self.model.nbody)]
        return Scenery(0.0, "simulated", self.shapes(), arm="fr3" * bool(self.arm), bodies=names)

    def body_poses(self) -> Array:
        """(bodies, 7) positions in m and wxyz quaternions, in the base frame."""
        return np.hstack([self.data.xpos, self.data.xquat])

    def pose_of(self, body: str) -> Pose:
        """The true pose of a MuJoCo body, in the base frame."""
        found = self._body(body)
        return Pose(*found.xpos.tolist(), *found.xquat.tolist())

    def tracked(self, name: str) -> Pose:
        """The pose that a camera with a clear view would report."""
        return self.pose_of(name)

    def place(self, body: str, pose: Pose) -> None:
        """Moves a fixture (a MuJoCo mocap body) to a pose in the base frame."""
        index = self.model.body(body).mocapid[0]
        self.data.mocap_pos[index], self.data.mocap_quat[index] = pose.position, pose.quat_wxyz

    def shove(self, newtons: float, azimuth: float, elevation: float, seconds: float) -> Fault:
        """Someone pushes on the tool, beyond the sensor. The angles are in rad, in the base
        frame."""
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
        """Someone bumps into the tool from a random side, with 8 to 20 N for up to a second."""
        azimuth, elevation = random.uniform(-math.pi, math.pi), random.uniform(-0.4, 0.4)
        yield from self.shove(random.uniform(8, 20), azimuth, elevation, random.uniform(0.5, 1.0))

    @property
    def tool(self) -> Pose:
        """The tool's true pose in the base frame."""
        return self._mount.tool

    @property
    def twist(self) -> Array:
        """(6,) the tool's true twist, in m/s and rad/s in the base frame."""
        return self._mount.twist

    @property
    def load(self) -> Array:
        """(6,) the true wrench on the tool, in N and Nm in the base frame, as a guiding person
        feels it."""
        return np.ravel(self._mount.load().reshape(2, 3) @ self.hand.xmat.reshape(3, 3).T)
