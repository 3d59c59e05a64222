"""Find the next motor in a rack and insert it into a housing, after Eiband §8.2."""

import math
from collections.abc import Iterator
from typing import ClassVar
from xml.etree.ElementTree import Element

import numpy as np
from numpy.random import Generator

from ..model import Pose
from .cell import Fault, Remedy, with_fingers
from .fingers import FingeredCell
from .pick_place import over
from .stack import FINGER_M, TOUCH_N
from .strokes import Effort, Stroke, turned

HALF_MOTOR_M, HALF_HEIGHT_M, CLEARANCE_M, GRIP_M = 0.015, 0.03, 0.001, 0.015
RACK = [Pose(0.45 + 0.06 * index, -0.2, HALF_HEIGHT_M) for index in range(4)]
HOUSINGS = [Pose(0.4, 0.15, 0.04), turned(0.58, 0.22, 0.04, math.radians(40))]
"""The pose of a motor's centre in each rack place and housing, as in `assembly.yaml`."""

Triple = tuple[float, float, float]


class Assembly(FingeredCell):
    """The assembly scene. Up to three motors are missing from the front of the rack, and no camera
    sees that.

    Each housing stands up to 2 mm from where the task file has it, and clears a motor by 1 mm below
    its chamfer. `touch` and `insert` are demonstrated on their own, `insert` at the first housing.
    """

    scene = "assembly"
    objects = ()
    faults: ClassVar[dict[str, Remedy]] = {"bump": "repeat"}
    parts: ClassVar[dict[str, int]] = {"touch": 1, "insert": 1}

    def build(self) -> Element:
        self.missing = self.seed % len(RACK)
        motor = _box(
            (HALF_MOTOR_M, HALF_MOTOR_M, HALF_HEIGHT_M), (0, 0, 0), "0.85 0.3 0.2", 'mass="0.2"'
        )
        housing = _box((0.03, 0.03, 0.005), (0, 0, -0.035)) + _socket(-0.008, 0.005)
        bodies = [
            *(
                f'<body name="motor{index}"><freejoint name="motor{index}"/>{motor}</body>'
                for index in range(self.missing, len(RACK))
            ),
            *(f'<body pos="{x} {y} {z}">{_socket(-0.016)}</body>' for x, y, z, *_ in RACK),
            *(f'<body name="housing{index}" mocap="true">{housing}</body>' for index in (0, 1)),
        ]
        return with_fingers("".join(bodies))

    def arrange(self, random: Generator) -> Pose:
        for index in range(self.missing, len(RACK)):
            self.data.joint(f"motor{index}").qpos[:] = RACK[index]
        for index, housing in enumerate(HOUSINGS):
            self.place(
                f"housing{index}",
                housing @ Pose(*random.uniform(-0.002, 0.002, 2) * (not self.part)),
            )
        return over(Pose(*np.add((0.3, -0.1, 0.2), random.uniform(-0.03, 0.03, 3))), 0.0)

    def prelude(self) -> Iterator[Stroke]:
        if self.part == "touch":
            yield Stroke("close", seconds=1.0, grasp=True)
        else:
            yield from self._pick()

    def strokes(self) -> Iterator[Stroke]:
        if self.part == "touch":
            side = RACK[self.missing] @ Pose(-HALF_MOTOR_M - FINGER_M)
            yield Stroke("move", over(side @ Pose(-0.035), 0.0), 2.0, 0.001)
            yield Stroke("touch", over(side @ Pose(0.006), 0.0), 1.4, 0.001, until_n=TOUCH_N)
            yield Stroke("move", over(side @ Pose(-0.03), 0.0), 0.8, 0.003)
            return
        if not self.part:
            yield from self._pick()
        yield from self._insert(self.pose_of("housing0" if self.part else "housing1"))

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("rise", self.tool.moved((0, 0, 0.04, 0, 0, 0)), 1.0)

    @property
    def goal_met(self) -> bool:
        """The rack's next motor is seated in the second housing, and the gripper has moved
        clear."""
        motor = self.pose_of(f"motor{self.missing}")
        return motor.distance_to(self.pose_of("housing1")) < 0.0025 and self.tool.z > motor.z + 0.06

    def fault_bump(self, random: Generator) -> Fault:
        """Someone knocks into the gripper as it approaches the rack."""
        height_m = random.uniform(0.11, 0.15)
        while self.tool.z > height_m:
            yield False
        yield from self.knock(random)

    def _pick(self) -> Iterator[Stroke]:
        motor = RACK[self.missing]
        yield Stroke("move", over(motor, 0.1), 1.8, 0.003)
        yield Stroke("move", over(motor, GRIP_M), 1.2, 0.0005)
        yield Stroke("pick", seconds=0.8, grasp=True)
        yield Stroke("move", over(motor, 0.11), 1.2, 0.001)

    def _insert(self, housing: Pose) -> Iterator[Stroke]:
        def sinking(share: float) -> Effort:
            rocked = turned(0, 0, 0, pitch=0.03 * math.sin(2 * math.tau * share))
            tool = over(housing @ Pose(z=GRIP_M + 0.035 * (1 - share)) @ rocked, 0.0)
            return Effort(tool, np.array([0.0, 0.0, 2.0 - 12.0 * share**4]))

        yield Stroke("move", over(housing, 0.11), 2.0, 0.003)
        yield Stroke("move", over(housing, GRIP_M + 0.035), 1.2, 0.0005)
        yield Stroke("insert", seconds=2.2, along=sinking)
        yield Stroke("place", seconds=0.8, grasp=False)
        yield Stroke("move", over(housing, 0.11), 1.2, 0.003)


def _socket(top_m: float, chamfer_m: float = 0.0) -> str:
    """The XML of four walls around the foot of a motor, up to `top_m` from its centre."""
    inner_m, half_m = HALF_MOTOR_M + CLEARANCE_M, (top_m + HALF_HEIGHT_M) / 2
    wall = _box((0.004, 0.02, half_m), (inner_m + 0.004, 0, top_m - half_m))
    if side_m := chamfer_m / math.sqrt(2):
        wall += _box(
            (side_m, 0.02, side_m),
            (inner_m + chamfer_m, 0, top_m),
            more=f'euler="0 {math.pi / 4} 0"',
        )
    return "".join(f'<body euler="0 0 {side * math.pi / 2}">{wall}</body>' for side in range(4))


def _box(half_m: Triple, at_m: Triple, colour: str = "0.2 0.45 0.75", more: str = "") -> str:
    """The XML of a box geom. `more` holds further attributes."""
    size, pos = (" ".join(map(str, each)) for each in (half_m, at_m))
    surface = f'friction="0.3" solref="0.008 1" rgba="{colour} 1"'
    return f'<geom type="box" size="{size}" pos="{pos}" {surface} {more}/>'
