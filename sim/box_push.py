"""Push a box off a bench, after Willibald and Lee §7.1."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ..model import Pose
from .cell import Cell, Fault, Remedy
from .strokes import DOWN, Stroke, turned

BENCH_HEIGHT_M, HALF_BOX_M, PADDLE_HEIGHT_M = 0.2, 0.035, 0.025


class BoxPush(Cell):
    """The box-push scene: approach, push, go on unloaded to a turning point, and retract.

    The tool stops short of the box and then sweeps through it, so only the force tells when the box
    is met and when it falls. The box stands 14 to 20 cm from the edge, anywhere along 20 cm of it.
    """

    scene = "box-push"
    objects = ("box",)
    faults: ClassVar[dict[str, Remedy]] = {"bump": "repeat"}

    def arrange(self, random: Generator) -> Pose:
        self._edge = turned(0.65, 0.0, BENCH_HEIGHT_M)
        self.place("bench", self._edge)
        self._box = self._edge @ Pose(-random.uniform(0.14, 0.2), random.uniform(-0.1, 0.1))
        self.data.joint("box").qpos[:] = self._box @ Pose(z=HALF_BOX_M)
        self._touched = self._gone = False
        return Pose(*np.add((0.25, 0.0, 0.4), random.uniform(-0.05, 0.05, 3))) @ DOWN

    def strokes(self) -> Iterator[Stroke]:
        behind = self._box @ Pose(-0.075, 0, PADDLE_HEIGHT_M)
        turning_point = behind._replace(x=self._edge.x + 0.14)
        yield Stroke("approach", behind @ DOWN, 2.2, precision_m=0.004)
        yield Stroke("push", turning_point @ DOWN, 4.5, precision_m=0.004)
        yield Stroke("retract", turning_point @ Pose(-0.25, 0, 0.1) @ DOWN, 2.2)

    def phase(self, stroke: str) -> str:
        """Labels the push stroke "approach" until contact, and "go on" once the box has fallen."""
        pair = {self.model.geom(name).id for name in ("paddle", "box")}
        touching = any({*geoms} == pair for geoms in self.data.contact.geom.tolist())
        self._touched |= touching
        self._gone |= self.pose_of("box").x > self._edge.x and not touching
        if stroke != "push" or (self._touched and not self._gone):
            return stroke
        return "go on" if self._gone else "approach"

    def recovery(self) -> Iterator[Stroke]:
        yield Stroke("back off", self.tool @ Pose(x=-0.04), 1.0, precision_m=0.003)

    @property
    def goal_met(self) -> bool:
        """The box is on the floor, and the tool is back over the bench."""
        return self.pose_of("box").z < BENCH_HEIGHT_M / 2 and self.tool.x < self._edge.x

    def fault_bump(self, random: Generator) -> Fault:
        """Someone knocks into the tool as it approaches the box."""
        height_m = random.uniform(0.28, 0.33)
        while self.tool.z > height_m:
            yield False
        yield from self.knock(random)
