"""An arm drawn from its URDF's joints, and posed to reach the tool."""

import numpy as np

from ..control.following import JointFollower
from ..model import Pose, RecordingError
from ..model.frozen import Array
from ..model.scenery import Shape, hull, sphere_points
from ..recordings.kinematics import Kinematics
from ..recordings.urdf import Urdf

GUESSES, STEPS, STEP_S, NEAR_M = 8, 40, 0.2, 0.002
THICKNESS = 0.035
"""A link's radius, as a share of the arm's length."""


class DrawnArm:
    """A run records no joints, so its elbow may lie otherwise than the real one did.

    The URDF's root is taken for the base frame, and its likeliest tool link for the tool.
    """

    def __init__(self, source: str, start: Pose) -> None:
        urdf = Urdf.read(source)
        if not (tools := urdf.tools()):
            raise RecordingError("The URDF has no joint that moves. Give that of an arm.")
        self._path = urdf.path_to(tools[0])
        self._kinematics = Kinematics(self._path)
        self._follower = JointFollower(self._kinematics)
        joints, random = self._kinematics.driven, np.random.default_rng(0)
        lower, upper = np.clip([(each.lower, each.upper) for each in joints], -np.pi, np.pi).T
        guesses = random.uniform(
            (3 * lower + upper) / 4, (lower + 3 * upper) / 4, (GUESSES, len(joints))
        )
        self._follower.start(min((self._tried(g, start) for g in guesses), key=lambda e: e[:2])[2])

    def shapes(self) -> list[Shape]:
        """Each link is a rod from its own origin to the next link's."""
        length_m = sum(float(np.linalg.norm(joint.xyz)) for joint in self._path)
        ball, count = THICKNESS * length_m * sphere_points(40), len(self._path)
        return [
            hull(
                number,
                np.vstack([thin := (1 - 0.6 * number / count) * ball, thin + joint.xyz]),
                "#d9dde4",
            )
            for number, joint in enumerate(self._path)
        ]

    def body_poses(self, tool: Pose) -> Array:
        """(links, 7) in the base frame."""
        self._reach(tool, 4)
        return self._kinematics.link_poses(self._follower.positions)

    def _tried(self, guess: Array, tool: Pose) -> tuple[float, float, Array]:
        """How near it gets from there; how low its links then hang; and its joints."""
        self._follower.start(guess)
        self._reach(tool, STEPS)
        positions = self._follower.positions
        height_m = self._kinematics.link_poses(positions)[:, 2].sum()
        return round(self._follower.pose.distance_to(tool), 2), -height_m, positions

    def _reach(self, tool: Pose, most_steps: int) -> None:
        for _ in range(most_steps):
            self._follower.step(tool, STEP_S)
            if self._follower.pose.distance_to(tool) < NEAR_M:
                return
