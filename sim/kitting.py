"""Mixed parts into a tray, past a fixture."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar
from xml.etree.ElementTree import Element

import numpy as np
from numpy.random import Generator

from ..model import Command, Pose
from .cell import Fault, Remedy, with_fingers
from .fingers import FingeredCell
from .fr3 import READY_RAD, TOOL_IN_FLANGE, assets
from .pick_place import over
from .sockets import FIXTURE, PART, geom
from .strokes import Stroke, turned

HALF_M, FLOOR_M, HOVER_M = 0.015, 0.006, 0.07
"""Half a part's width and height, the tray's floor, and how high the person carries a part."""
PLACES = [(x, y) for y in (-0.06, 0.06) for x in (-0.04, 0.04)]
SPOTS = [(x, y) for y in (-0.31, -0.18) for x in (0.4, 0.53)]
ROOM_M = 0.015
"""How far from the middle of its place a part may stand."""
TOOL = [
    {"box": [0.022, 0.1, 0.07], "at": [0, 0, -0.025]},
    {"box": [0.04, 0.11, 0.04], "at": [0, 0, -0.08]},
]
"""The open fingers and the hand."""


class Kitting(FingeredCell):
    """Four blocks and cans of 60 to 140 g, of which one is missing on every third seed, and a tray
    with four places. A fixture of 8 to 16 cm stands between them.

    The part `one` has a single block, called part, and no fixture.
    """

    scene = "kitting"
    faults: ClassVar[dict[str, Remedy]] = {"drop": "start over"}
    parts: ClassVar[dict[str, int]] = {"one": 3}
    options: ClassVar[dict[str, Any]] = {}

    def __init__(
        self, seed: int = 0, fault: str | None = None, part: str = "", arm: str = ""
    ) -> None:
        random, absent = np.random.default_rng([seed, 4]), seed // 3 % 4 if seed % 3 == 2 else None
        names = ["part"] if part else [f"part{n + 1}" for n in range(4) if n != absent]
        self._is_can = {name: bool(not part and random.integers(2)) for name in names}
        self._masses_kg = random.uniform(0.06, 0.14, len(names))
        self._height_m = random.uniform(0.08, 0.16)
        self.objects = (*names, "tray", *["fixture"] * (not part))
        self.touched = False
        """Whether anything has touched the fixture."""
        super().__init__(seed, fault, part, arm)
        self._fixture = self.model.body("fixture").geomadr[0]
        self.workcell = None if part else self._described()

    def build(self) -> Element:
        bodies = [
            f'<body name="{name}"><freejoint name="{name}"/>'
            + geom(
                "cylinder" if is_can else "box",
                (HALF_M,) * (3 - is_can),
                (0, 0, 0),
                f'mass="{kg}" {PART}',
            )
            + "</body>"
            for (name, is_can), kg in zip(self._is_can.items(), self._masses_kg, strict=True)
        ]
        floor = geom("box", (0.085, 0.125, FLOOR_M / 2), (0, 0, FLOOR_M / 2), FIXTURE)
        fixture = geom(
            "box", (0.12, 0.015, self._height_m / 2), (0, 0, self._height_m / 2), FIXTURE
        )
        return with_fingers(
            f'{"".join(bodies)}<body name="tray" mocap="true">{floor}</body>'
            f'<body name="fixture" mocap="true" pos="0 0 -1">{fixture}</body>'
        )

    def arrange(self, random: Generator) -> Pose:
        def around(x: float, y: float, z: float, by_m: float) -> Pose:
            dx, dy = random.uniform(-by_m, by_m, 2)
            return turned(x + dx, y + dy, z, random.uniform(-0.25, 0.25))

        for name, (x, y) in zip(self._is_can, random.permutation(SPOTS), strict=False):
            self.data.joint(name).qpos[:] = around(x, y, HALF_M, 0.015)
        self.place("tray", around(0.48, 0.27, 0.0, 0.03))
        if not self.part:
            self.place("fixture", around(0.48, 0.0, 0.0, 0.02))
        self.touched = False
        return over(Pose(*np.add((0.42, -0.12, 0.26), random.uniform(-0.03, 0.03, 3))), 0.0)

    def apply(self, command: Command) -> None:
        super().apply(command)
        self.touched |= self._fixture in self.data.contact.geom

    def tracked(self, name: str) -> Pose:
        """An object's reported pose. A can's turn cannot be seen, and a block's only within 45°."""
        pose = self.pose_of(name)
        if name not in self._is_can or pose.rotated((0, 0, 1))[2] < 0.9:
            return pose
        x, y, _ = pose.rotated((1, 0, 0))
        yaw = 0.0 if self._is_can[name] else math.remainder(math.atan2(y, x), math.pi / 2)
        return turned(*pose.position, yaw)

    def strokes(self) -> Iterator[Stroke]:
        high_m = HOVER_M if self.part else self._height_m + 0.06
        for name, (x, y) in zip(self._is_can, PLACES, strict=False):
            part, place = self.tracked(name), self.pose_of("tray") @ Pose(x, y, FLOOR_M + HALF_M)
            yield Stroke("approach", over(part, high_m), 1.8)
            yield Stroke("descend", over(part, 0.002), 1.2, precision_m=0.002)
            yield Stroke("grasp", seconds=0.8, grasp=True)
            yield Stroke("lift", over(part, high_m), 1.0)
            yield Stroke("carry", over(place, high_m), 2.6)
            yield Stroke("lower", over(place, 0.002), 1.3, precision_m=0.002)
            yield Stroke("release", seconds=0.8, grasp=False)
            yield Stroke("retreat", over(place, high_m + 0.03), 1.1)

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("open", seconds=0.8, grasp=False)
        yield Stroke("rise", self.tool._replace(z=0.25), 1.5)

    @property
    def goal_met(self) -> bool:
        """Each part stands in a place of its own, the gripper has left, and nothing has touched
        the fixture."""
        into, taken = self.pose_of("tray").inverse(), set[int]()
        for part in (into @ self.pose_of(name) for name in self._is_can):
            stands = abs(part.z - FLOOR_M - HALF_M) < 0.002 and part.rotated((0, 0, 1))[2] > 0.99
            taken |= {
                n for n, at in enumerate(PLACES) if stands and math.dist(at, part[:2]) < ROOM_M
            }
        is_clear = self.tool.z > 0.06 and not (self.squeezing or self.touched)
        return len(taken) == len(self._is_can) and is_clear

    def fault_drop(self, random: Generator) -> Fault:
        """One of the parts slips out of the fingers as it is lifted."""
        for _ in range(random.integers(len(self._is_can))):
            while not self.grasping:
                yield False
            while self.squeezing:
                yield False
        height_m = HALF_M + random.uniform(0.01, 0.025)
        while not (self.grasping and self.tool.z > height_m):
            yield False
        self.model.geom_friction[self.fingers, 0] = 0.001
        while self.grasping:
            yield False
        self.model.geom_friction[self.fingers, 0] = 1.0
        while not self.grasping:
            yield True

    def _described(self) -> dict[str, Any]:
        """The workcell, as a file would give it."""
        block, can = {"box": [2 * HALF_M] * 3}, {"cylinder": [HALF_M, 2 * HALF_M]}
        shapes = {
            "tool": TOOL,
            "tray": {"box": [0.17, 0.25, FLOOR_M], "at": [0, 0, FLOOR_M / 2]},
            "fixture": {"box": [0.24, 0.03, self._height_m], "at": [0, 0, self._height_m / 2]},
            **{name: can if is_can else block for name, is_can in self._is_can.items()},
        }
        if not self.arm:
            return {"shapes": shapes}
        urdf = str(assets() / "fr3.urdf")
        arm = {"urdf": urdf, "link": "fr3_link8", "tool": TOOL_IN_FLANGE, "joints": READY_RAD}
        return {"shapes": shapes, "arm": arm}
