"""Find a box by touch and move it, after Eiband §6.4."""

from collections.abc import Iterator
from typing import ClassVar
from xml.etree.ElementTree import Element

import numpy as np
from numpy.random import Generator

from ..model import Pose
from .cell import Fault, Remedy, with_fingers
from .fingers import FingeredCell
from .pick_place import over
from .strokes import Stroke

HALF_BOX_M = (0.02, 0.025, 0.0175)
COLUMNS, ROWS, PITCH_M = 3, 2, 0.06
HOME, TARGET, BUTTON = Pose(0.3, 0.0, 0.2), Pose(0.45, -0.25), Pose(0.3, 0.2, 0.03)
FINGER_M, TIP_M, TOUCH_N = 0.011, 0.01, 5.0
"""How far the fingers reach ahead of and below the tool centre point, and the force of a touch."""


class Stack(FingeredCell):
    """The stack scene: up to three columns of up to two boxes, which no camera sees.

    The nearest column differs in place and in height from one seed to the next. The columns behind
    it are random, and the whole row is shifted by up to a centimetre.
    """

    scene = "stack"
    objects = ()
    faults: ClassVar[dict[str, Remedy]] = {"empty": "show"}
    demonstrations = 2

    def build(self) -> Element:
        random, nearest = np.random.default_rng([self.seed, 5]), self.seed % COLUMNS
        behind = random.integers(ROWS + 1, size=COLUMNS - 1 - nearest).tolist()
        self.heights = (*[0] * nearest, 1 + self.seed % ROWS, *behind)
        x, height_m = 0.5 + random.uniform(-0.01, 0.01), 2 * HALF_BOX_M[2]
        self._places = [
            Pose(x + column * PITCH_M, random.uniform(-0.002, 0.002), (row + 0.5) * height_m)
            for column, rows in enumerate(self.heights)
            for row in range(rows)
        ]
        self._next = self.heights[nearest] - 1
        boxes = "".join(
            f'<body name="box{index}"><freejoint name="box{index}"/><geom type="box" mass="0.9" '
            f'size="{" ".join(map(str, HALF_BOX_M))}" rgba="0.85 0.3 0.2 1"/></body>'
            for index in range(len(self._places))
        )
        return with_fingers(
            f'{boxes}<geom name="button" type="box" size="0.02 0.02 0.015" rgba="0.2 0.6 0.3 1" '
            f'pos="{BUTTON.x} {BUTTON.y} {BUTTON.z / 2}"/><geom type="box" size="0.04 0.04 0.0001" '
            f'pos="{TARGET.x} {TARGET.y} 0" contype="0" conaffinity="0" rgba="0.2 0.45 0.75 1"/>'
        )

    def arrange(self, random: Generator) -> Pose:
        self._place_boxes(Pose())
        return over(HOME.moved([*random.uniform(-0.03, 0.03, 3), 0, 0, 0]), 0.0)

    def strokes(self) -> Iterator[Stroke]:
        box = self._places[self._next]
        side = Pose(box.x - HALF_BOX_M[0] - FINGER_M, box.y)
        top = box @ Pose(z=HALF_BOX_M[2] + TIP_M)
        yield Stroke("close", seconds=1.0, grasp=True)
        yield Stroke("move", over(side @ Pose(-0.05), 0.025), 2.0, 0.002)
        yield Stroke("touch", over(side @ Pose(0.006), 0.025), 1.6, 0.002, until_n=TOUCH_N)
        yield Stroke("move", over(side @ Pose(-0.025), 0.025), 0.7, 0.003)
        yield Stroke("move", over(side @ Pose(-0.025), top.z + 0.05), 1.2, 0.003)
        yield Stroke("move", over(top, 0.05), 1.0, 0.002)
        yield Stroke("touch", over(top, -0.006), 1.6, 0.002, until_n=TOUCH_N)
        yield Stroke("move", over(top, 0.03), 0.8, 0.002)
        yield Stroke("open", seconds=1.0, grasp=False)
        yield Stroke("move", over(box, 0.0), 1.3, 0.002)
        yield Stroke("pick", seconds=0.8, grasp=True)
        yield Stroke("move", over(box, 0.08), 1.2, 0.003)
        yield Stroke("move", over(TARGET, 0.12), 2.0)
        yield Stroke("move", over(TARGET, HALF_BOX_M[2]), 1.5, 0.002)
        yield Stroke("place", seconds=0.8, grasp=False)
        yield Stroke("move", over(TARGET, 0.12), 1.2)

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("rise", self.tool._replace(z=0.15), 1.5)
        yield Stroke("cross", over(BUTTON, 0.06), 2.2, 0.003)
        yield Stroke("press", over(BUTTON, TIP_M - 0.003), 1.4, 0.001)
        yield Stroke("rise", over(BUTTON, 0.08), 1.0)
        yield Stroke("return", over(HOME, 0.0), 1.6)

    @property
    def goal_met(self) -> bool:
        """One box rests on the target, and all the others are within 5 mm of where they stood."""
        boxes = [self.pose_of(f"box{index}") for index in range(len(self._places))]
        moved = [
            box
            for box, was in zip(boxes, self._places, strict=True)
            if box.distance_to(was) > 0.005
        ]
        arrived = [
            box.distance_to(TARGET) < 0.027 and abs(box.z - HALF_BOX_M[2]) < 0.002 for box in moved
        ]
        return arrived == [True] and self.tool.z > 0.07

    def fault_empty(self, random: Generator) -> Fault:
        """There are no boxes until someone presses the button that calls for them."""
        self._place_boxes(Pose(y=2.0))
        button, searched_m = self.model.geom("button").id, self._places[0].x
        while button not in self.data.contact.geom:
            yield self.fault_began_s is not None or self.tool.x > searched_m
        self._place_boxes(Pose())

    def _place_boxes(self, offset: Pose) -> None:
        for index, place in enumerate(self._places):
            self.data.joint(f"box{index}").qpos[:] = offset @ place
