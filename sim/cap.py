"""Put a cap on a peg, after Rozo et al. §VI."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ..model import Pose
from .cell import Fault, Remedy
from .fingers import FingeredCell
from .strokes import DOWN, Stroke, turned

HALF_HEIGHT_M, HALF_WIDTH_M, SEATED_M = 0.025, 0.02, 0.055
SLANT_RAD = math.pi / 4
GRASPS = {"top": (0, 0), "side": (0, 1), "flat-left": (1, 1), "flat-right": (-1, -1)}
"""For each grasp, the cap's pitch in quarter turns and the tool's in multiples of `SLANT_RAD`."""
GRASPS_OF_PART = {
    "": ("top", "flat-left", "flat-right"),
    "grasp": tuple(GRASPS),
    "reorient": ("flat-left", "flat-right"),
    "attach": ("top",),
    "drop": ("side",),
}
"""The grasps that each part is demonstrated with. The key "" is the whole task."""


class Cap(FingeredCell):
    """The cap scene. The cap stands on every third seed, and lies to the left or right on the rest.

    Cap and peg are each anywhere in a 16 cm square, turned by up to 25°. The cap clears the peg by
    4 mm. Four skills are demonstrated on their own: `attach` only with a grasp from the top, and
    `drop`, into a bin, only with one from the side.
    """

    scene = "cap"
    objects = ("cap", "peg", "bin")
    faults: ClassVar[dict[str, Remedy]] = {"bump": "repeat"}
    parts: ClassVar[dict[str, int]] = {"grasp": 16, "reorient": 8, "attach": 4, "drop": 4}

    def arrange(self, random: Generator) -> Pose:
        def around(x: float, y: float, z: float, pitch: float = 0.0) -> Pose:
            dx, dy = random.uniform(-0.08, 0.08, 2)
            return turned(x + dx, y + dy, z, math.radians(random.uniform(-25, 25)), pitch)

        self.case = GRASPS_OF_PART[self.part][self.seed % len(GRASPS_OF_PART[self.part])]
        quarters = GRASPS[self.case][0]
        height_m = HALF_WIDTH_M if quarters else HALF_HEIGHT_M
        self.data.joint("cap").qpos[:] = around(0.5, -0.17, height_m, quarters * math.pi / 2)
        self.place("peg", around(0.5, 0.17, SEATED_M))
        self.place("bin", around(0.22, -0.33, 0.03))
        return Pose(*np.add((0.4, 0.0, 0.25), random.uniform(-0.04, 0.04, 3))) @ DOWN

    def prelude(self) -> Iterator[Stroke]:
        if self.part != "grasp":
            yield from self._grasp(self.case)

    def strokes(self) -> Iterator[Stroke]:
        if self.part:
            yield from (
                self._grasp(self.case) if self.part == "grasp" else getattr(self, f"_{self.part}")()
            )
            return
        if self.case != "top":
            yield from self._grasp(self.case)
            yield from self._reorient()
        yield from self._grasp("top")
        yield from self._attach()

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("rise", self.tool.moved((0, 0, 0.04, 0, 0, 0)), 1.0)

    @property
    def goal_met(self) -> bool:
        """The cap is fully seated on the peg, and the gripper has moved clear."""
        cap = self.pose_of("peg").inverse() @ self.pose_of("cap")
        seated = (
            math.hypot(cap.x, cap.y) < 0.008
            and abs(cap.z) < 0.003
            and cap.rotated((0, 0, 1))[2] > 0.97
        )
        return seated and self.tool.distance_to(self.pose_of("cap")) > 0.05

    def fault_bump(self, random: Generator) -> Fault:
        """Someone knocks into the gripper as it approaches the cap."""
        height_m = random.uniform(0.15, 0.19)
        while self.tool.z > height_m:
            yield False
        yield from self.knock(random)

    def _grasp(self, variant: str) -> Iterator[Stroke]:
        grip = self._at(self.pose_of("cap"), GRASPS[variant][1] * SLANT_RAD)
        yield Stroke("grasp", grip @ Pose(z=-0.09), 2.0, 0.003)
        yield Stroke("grasp", grip, 1.3, 0.0015)
        yield Stroke("grasp", seconds=0.8, grasp=True)

    def _reorient(self) -> Iterator[Stroke]:
        cap, slant_rad = self.pose_of("cap"), GRASPS[self.case][1] * SLANT_RAD
        yield Stroke("reorient", self._at(cap._replace(z=0.08), slant_rad), 1.0, 0.003)
        yield Stroke("reorient", self._at(cap._replace(z=0.08), -slant_rad), 1.8, 0.002)
        yield Stroke("reorient", self._at(cap._replace(z=HALF_HEIGHT_M), -slant_rad), 1.3, 0.0015)
        yield Stroke("reorient", seconds=0.8, grasp=False)
        yield Stroke(
            "reorient",
            self._at(cap._replace(z=HALF_HEIGHT_M), -slant_rad) @ Pose(z=-0.08),
            1.0,
            0.003,
        )
        yield Stroke("reorient", self._at(cap._replace(z=0.18)), 1.3)

    def _attach(self) -> Iterator[Stroke]:
        peg, cap = self.pose_of("peg"), self.pose_of("cap")
        yield Stroke("attach", self._at(cap._replace(z=0.14)), 1.2, 0.005)
        yield Stroke("attach", self._at(peg._replace(z=0.14)), 2.0, 0.0015)
        yield Stroke("attach", self._at(peg), 1.6, 0.001)
        yield Stroke("attach", seconds=0.8, grasp=False)
        yield Stroke("attach", self._at(peg._replace(z=0.17)), 1.2, 0.005)

    def _drop(self) -> Iterator[Stroke]:
        bin_, cap = self.pose_of("bin"), self.pose_of("cap")
        yield Stroke("drop", self._at(cap._replace(z=0.12), SLANT_RAD), 1.2, 0.005)
        yield Stroke("drop", self._at(bin_._replace(z=0.12), SLANT_RAD), 1.8, 0.005)
        yield Stroke("drop", self._at(bin_._replace(z=0.035), SLANT_RAD), 1.2, 0.002)
        yield Stroke("drop", seconds=0.8, grasp=False)
        yield Stroke(
            "drop", self._at(bin_._replace(z=0.035), SLANT_RAD) @ Pose(z=-0.08), 1.0, 0.003
        )
        yield Stroke("drop", self._at(bin_._replace(z=0.18)), 1.3)

    def _at(self, frame: Pose, pitch_rad: float = 0.0) -> Pose:
        """The tool pose at `frame`, with the fingers closing along that frame's y axis."""
        x, y, _ = frame.rotated((0, 1, 0))
        return turned(*frame.position, math.atan2(-x, y), pitch_rad) @ DOWN
