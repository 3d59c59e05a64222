"""Sort parts that look alike into bins, after Eiband §7.2.5 and §7.3.6."""

import math
from collections.abc import Iterator
from typing import ClassVar

import mujoco
import numpy as np
from numpy.random import Generator

from ..model import Pose, Recording
from .cell import Fault, Remedy
from .fingers import FingeredCell
from .pick_place import over
from .strokes import Stroke, turned

HALF_HEIGHT_M, FLOOR_M, HOVER_M = 0.02, 0.006, 0.1
HOME = Pose(0.3, 0.0, 0.3)
PLACES = {"left_bin": (0.45, 0.27), "right_bin": (0.45, -0.27), "far_bin": (0.72, 0.0)}
PARTS = {"plain": (0.35, 0.04), "heavy": (0.9, 0.04), "wide": (0.35, 0.06)}
"""Each kind's mass in kg, which varies by a tenth, and width in m, which varies by a millimetre."""


class Sorting(FingeredCell):
    """The sorting scene. Plain parts go right, heavy ones left and wide ones ahead.

    The camera cannot tell them apart. The part lies anywhere in a 10 cm square, turned by up to
    20°, and each bin in a 6 cm square. Every three seeds in a row from 0 have one part of each
    kind, in random order.
    """

    scene = "sorting"
    objects = ("part", *PLACES)
    faults: ClassVar[dict[str, Remedy]] = {"bump": "repeat"}
    cases = tuple(PARTS)
    bins: ClassVar[dict[str, str]] = {"plain": "right_bin", "heavy": "left_bin", "wide": "far_bin"}
    """The bin for each kind of part."""

    def arrange(self, random: Generator) -> Pose:
        self.case = self.cases[np.random.default_rng(self.seed // 3).permutation(3)[self.seed % 3]]
        kilograms, width_m = PARTS[self.case]
        self.model.body("part").mass[:] = kilograms * random.uniform(0.9, 1.1)
        self.model.geom("part").size[1] = (width_m + random.uniform(-0.001, 0.001)) / 2
        mujoco.mj_setConst(self.model, self.data)
        dx, dy = random.uniform(-0.05, 0.05, 2)
        yaw = math.radians(random.uniform(-20, 20))
        self.data.joint("part").qpos[:] = turned(0.45 + dx, dy, HALF_HEIGHT_M, yaw)
        for name, place in PLACES.items():
            self.place(name, Pose(*np.add(place, random.uniform(-0.03, 0.03, 2))))
        return over(HOME.moved([*random.uniform(-0.03, 0.03, 3), 0, 0, 0]), 0.0)

    def strokes(self) -> Iterator[Stroke]:
        part = self.pose_of("part")
        # The open fingers clear a wide part by a centimetre, so a person aims with care.
        yield Stroke("approach", over(part, HOVER_M), 1.8, precision_m=0.004)
        yield Stroke("descend", over(part, 0.0), 1.4, precision_m=0.001)
        yield Stroke("grasp", seconds=0.8, grasp=True)
        yield from self.remaining_strokes()

    def remaining_strokes(self) -> Iterator[Stroke]:
        if not self.grasping:
            yield Stroke("open", seconds=0.8, grasp=False)
            yield from self.strokes()
            return
        bin_ = self.pose_of(self.bins[self.case])
        if self.tool.z < HOVER_M:
            yield Stroke("lift", self.tool._replace(z=HOVER_M + HALF_HEIGHT_M), 1.2)
        yield Stroke("carry", over(bin_, HOVER_M + HALF_HEIGHT_M), 2.0)
        yield Stroke("lower", over(bin_, FLOOR_M + HALF_HEIGHT_M), 1.5, precision_m=0.003)
        yield Stroke("release", seconds=0.8, grasp=False)
        yield Stroke("retreat", over(bin_, HOVER_M + HALF_HEIGHT_M), 1.2)
        yield Stroke("home", over(HOME, 0.0), 2.0)

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("rise", self.tool.moved((0, 0, 0.04, 0, 0, 0)), 1.0)

    def is_done_as_in(self, recording: Recording) -> bool:
        part, bin_ = (recording.poses(name)[-1, :2] for name in ("part", self.bins[self.case]))
        return math.dist(part, bin_) < 0.1

    @property
    def goal_met(self) -> bool:
        """The part rests in the bin for its kind, and the gripper has moved clear."""
        part = self.pose_of(self.bins[self.case]).inverse() @ self.pose_of("part")
        resting = abs(part.z - FLOOR_M - HALF_HEIGHT_M) < 0.002
        return abs(part.x) < 0.035 and abs(part.y) < 0.045 and resting and self.tool.z > HOVER_M

    def fault_bump(self, random: Generator) -> Fault:
        """Someone knocks into the gripper as it approaches the part."""
        height_m = random.uniform(0.18, 0.25)
        while self.tool.z > height_m:
            yield False
        yield from self.knock(random)


class SortingByWidth(Sorting):
    """The sorting scene with weight ignored: heavy parts go into the same bin as plain ones."""

    bins: ClassVar[dict[str, str]] = {**Sorting.bins, "heavy": "right_bin"}
