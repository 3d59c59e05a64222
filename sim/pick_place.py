"""Put a cube into a tray."""

from collections.abc import Iterator

import numpy as np

from ..model import Pose
from .cell import Cell, Stroke, pointing_down, turned

HALF_CUBE_M = 0.02
TRAY_FLOOR_M = 0.006
HOVER_M = 0.12


class PickPlace(Cell):
    """Cube and tray each lie anywhere in a 20 cm square, turned by up to 30°.

    Only friction holds the cube in the fingers.
    """

    scene = "pick-place"
    objects = ("cube", "tray")

    def arrange(self, random: np.random.Generator) -> Pose:
        def around(x: float, y: float, z: float) -> Pose:
            dx, dy = random.uniform(-0.1, 0.1, 2)
            return turned(x + dx, y + dy, z, np.radians(random.uniform(-30, 30)))

        self.data.joint("cube").qpos[:] = around(0.5, -0.2, HALF_CUBE_M)
        tray = around(0.5, 0.2, 0.0)
        self.data.mocap_pos[0], self.data.mocap_quat[0] = tray.position, tray.quat_wxyz
        return pointing_down(
            turned(0.35, 0.0, 0.3).moved([*random.uniform(-0.03, 0.03, 3), 0, 0, 0])
        )

    def strokes(self) -> Iterator[Stroke]:
        def over(frame: Pose, height_m: float) -> Pose:
            return pointing_down(frame @ Pose(z=height_m))

        cube, tray = self.pose_of("cube"), self.pose_of("tray")
        yield Stroke("approach", over(cube, HOVER_M), 1.8)
        yield Stroke("descend", over(cube, 0.0), 1.4, precision_m=0.003)
        yield Stroke("grasp", seconds=0.8, grasp=True)
        yield Stroke("lift", over(cube, HOVER_M), 1.2)
        yield Stroke("carry", over(tray, HOVER_M + HALF_CUBE_M), 2.2)
        yield Stroke("lower", over(tray, TRAY_FLOOR_M + HALF_CUBE_M), 1.5, precision_m=0.003)
        yield Stroke("release", seconds=0.8, grasp=False)
        yield Stroke("retreat", over(tray, HOVER_M + HALF_CUBE_M), 1.2)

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
