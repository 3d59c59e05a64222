"""Put a cube into a tray."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import mujoco
import numpy as np
from numpy.random import Generator

from ..model import Pose
from .cell import Fault, Remedy
from .fingers import FingeredCell
from .strokes import DOWN, Stroke, turned

HALF_CUBE_M = 0.02
TRAY_FLOOR_M = 0.006
HOVER_M = 0.12
CLEAR_VIEW_M = 0.2
"""Below this height the gripper hides the cube from the camera."""


def over(frame: Pose, height_m: float) -> Pose:
    """The pose of a tool that points down at `frame` from `height_m` along its z axis."""
    return frame @ Pose(z=height_m) @ DOWN


class PickPlace(FingeredCell):
    """The pick-place scene. Cube and tray each lie anywhere in a 20 cm square, turned by up to 30°.

    Only friction holds the cube in the fingers.
    """

    scene = "pick-place"
    objects = ("cube", "tray")
    faults: ClassVar[dict[str, Remedy]] = {
        "drop": "start over",
        "bump": "repeat",
        "no-object": "start over",
        "wall": "show",
    }

    def arrange(self, random: Generator) -> Pose:
        def around(x: float, y: float, z: float) -> Pose:
            dx, dy = random.uniform(-0.1, 0.1, 2)
            return turned(x + dx, y + dy, z, np.radians(random.uniform(-30, 30)))

        self.data.joint("cube").qpos[:] = around(0.5, -0.2, HALF_CUBE_M)
        self.place("tray", around(0.5, 0.2, 0.0))
        return over(Pose(*np.add((0.35, 0.0, 0.3), random.uniform(-0.03, 0.03, 3))), 0.0)

    def tracked(self, name: str) -> Pose:
        """An object's reported pose. The cube's faces look alike, so it is upright and within
        45°."""
        if name != "cube":
            return self.pose_of(name)
        axes = self._body("cube").xmat.reshape(3, 3).T
        level = axes[np.abs(axes[:, 2]).argmin()]
        yaw = math.remainder(math.atan2(level[1], level[0]), math.pi / 2)
        return turned(*self.pose_of("cube").position, yaw)

    def strokes(self) -> Iterator[Stroke]:
        cube, tray = self.tracked("cube"), self.pose_of("tray")
        yield Stroke("approach", over(cube, HOVER_M), 1.8)
        yield Stroke("descend", over(cube, 0.0), 1.4, precision_m=0.003)
        yield Stroke("grasp", seconds=0.8, grasp=True)
        yield Stroke("lift", over(cube, HOVER_M), 1.2)
        yield Stroke("carry", over(tray, HOVER_M + HALF_CUBE_M), 2.2)
        yield Stroke("lower", over(tray, TRAY_FLOOR_M + HALF_CUBE_M), 1.5, precision_m=0.003)
        yield Stroke("release", seconds=0.8, grasp=False)
        yield Stroke("retreat", over(tray, HOVER_M + HALF_CUBE_M), 1.2)

    def remaining_strokes(self) -> Iterator[Stroke]:
        yield from self.recovery()
        yield from islice(self.strokes(), 5 if self.grasping else 1, None)

    def recovery(self) -> Iterator[Stroke]:
        tray = self.pose_of("tray")
        if not self.grasping:
            yield Stroke("open", seconds=0.8, grasp=False)
            yield Stroke("rise", self.tool._replace(z=0.25), 1.5)
            yield Stroke("approach", over(self.tracked("cube"), HOVER_M), 1.5)
            return
        back = self.pose_of("wall") @ Pose(y=-0.04)
        away = np.subtract(back.position, self.pose_of("wall").position)
        yield Stroke("back off", self.tool.moved((*away, 0, 0, 0)), 0.8, precision_m=0.005)
        yield Stroke("rise", self.tool._replace(z=0.3), 1.5)
        yield Stroke("cross", over(tray, 0.3), 2.0)
        yield Stroke("sink", over(tray, HOVER_M + HALF_CUBE_M), 1.5)

    @property
    def goal_met(self) -> bool:
        """The cube rests on the tray's floor, and the gripper has let go and moved clear."""
        cube_in_tray = self.pose_of("tray").inverse() @ self.pose_of("cube")
        return (
            abs(cube_in_tray.x) < 0.025
            and abs(cube_in_tray.y) < 0.045
            and abs(cube_in_tray.z - TRAY_FLOOR_M - HALF_CUBE_M) < 0.002
            and self.tool.z > self.pose_of("cube").z + 0.05
        )

    def fault_drop(self, random: Generator) -> Fault:
        """The cube slips out of the fingers, while it is lifted or in the first half of the
        carry."""
        cube, tray = self.pose_of("cube"), self.pose_of("tray")
        distance_m = random.uniform(0.04, HOVER_M + 0.4 * math.dist(cube.position, tray.position))
        while not self.grasping:
            yield False
        yield from self._travel(distance_m)
        self.model.geom_friction[self.fingers, 0] = random.uniform(0.001, 0.01)
        while self.grasping or self.pose_of("cube").z > self.tool.z - 0.03:
            yield False
        self.model.geom_friction[self.fingers, 0] = 1.0
        while not self.grasping:
            yield True

    def fault_bump(self, random: Generator) -> Fault:
        """Someone knocks into the gripper from any side, as it moves to the cube or to the tray."""
        yield from self._travel(random.uniform(0.03, 0.7))
        while self.tool.z < 0.1:
            yield False
        yield from self.knock(random)

    def fault_no_object(self, random: Generator) -> Fault:
        """The cube is moved while the gripper hides it, so the fingers close on nothing."""
        height_m = random.uniform(0.08, CLEAR_VIEW_M - 0.02)
        while self.tool.z > height_m:
            yield False
        self.stale_poses["cube"] = self.tracked("cube")
        distance_m, heading = random.uniform(0.08, 0.11), random.uniform(-math.pi, 0)
        self.data.joint("cube").qpos[:2] += distance_m * np.array(
            [np.cos(heading), np.sin(heading)]
        )
        while self.tool.z < CLEAR_VIEW_M:
            yield self.squeezing
        self.stale_poses.clear()

    def fault_wall(self, random: Generator) -> Fault:
        """A wall that the camera does not track goes up between the cube and the tray, as soon
        as the arm leaves room for it."""
        cube, tray = np.array(self.pose_of("cube")[:2]), np.array(self.pose_of("tray")[:2])
        while not self.grasping:
            yield False
        wall = self.model.body("wall").geomadr[0]
        while True:
            x, y = cube + random.uniform(0.4, 0.55) * (tray - cube)
            yaw = math.atan2(cube[0] - tray[0], tray[1] - cube[1]) + random.uniform(-0.3, 0.3)
            self.place("wall", turned(x, y, random.uniform(0.17, 0.22), yaw))
            mujoco.mj_forward(self.model, self.data)
            if wall not in self.data.contact.geom:
                break
            self.place("wall", Pose(z=-1.0))
            yield False
        while True:
            yield wall in self.data.contact.geom

    def _travel(self, distance_m: float) -> Fault:
        """Waits until the tool has travelled `distance_m` along its path."""
        while distance_m > 0:
            distance_m -= float(np.linalg.norm(self.twist[:3])) * self.period_s
            yield False
