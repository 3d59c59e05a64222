"""An arm drawn from its URDF, and posed to reach the tool."""

from pathlib import Path

import numpy as np

from ..model import Pose, RecordingError
from ..model.frozen import Array
from ..model.measurements.scenery import Shape, hull, sphere_points
from ..recordings.arms.kinematics import Kinematics
from ..recordings.arms.urdf import Urdf, is_xml
from ..workcell.following import JointFollower
from .meshes import GREY, meshes_of

GUESSES, STEPS = 8, 40
"""How many random postures are tried for the first pose, and the most steps from each."""
STEP_S = 0.2
"""The time step of the inverse kinematics."""
TOLERANCE_M = 0.002
"""The inverse kinematics stop this close to the tool."""
THICKNESS = 0.035
"""A link's radius, as a share of the arm's length."""


class DrawnArm:
    """An arm for the 3D scene, posed by inverse kinematics to follow the tool.

    A run records no joints, so the drawn elbow may differ from the real one. The URDF's root is
    taken for the base frame, and its likeliest tool link for the tool.
    """

    def __init__(self, source: str, start: Pose) -> None:
        urdf = Urdf.read(source)
        if not (tools := urdf.tools()):
            raise RecordingError("The URDF has no joint that moves. Give that of an arm.")
        self._path = urdf.path_to(tools[0])
        self.links = [self._path[0].parent, *(joint.child for joint in self._path)]
        self.meshes = {} if is_xml(source) else meshes_of(Path(source))
        """By link. A link that has none is drawn as a rod."""
        self._kinematics = Kinematics(self._path)
        self._follower = JointFollower(self._kinematics)
        joints, random = self._kinematics.driven, np.random.default_rng(0)
        lower, upper = np.clip([(each.lower, each.upper) for each in joints], -np.pi, np.pi).T
        guesses = random.uniform(
            (3 * lower + upper) / 4, (lower + 3 * upper) / 4, (GUESSES, len(joints))
        )
        self._follower.start(
            min((self._try_posture(g, start) for g in guesses), key=lambda e: e[:2])[2]
        )

    def shapes(self) -> list[Shape]:
        """The links' shapes: each is a rod from its own origin to the next link's."""
        length_m = sum(float(np.linalg.norm(joint.xyz)) for joint in self._path)
        ball, count = THICKNESS * length_m * sphere_points(200), len(self._path)
        return [
            hull(
                number,
                np.vstack([thin := (1 - 0.6 * number / count) * ball, thin + joint.xyz]),
                GREY,
            )
            for number, joint in enumerate(self._path)
        ]

    def body_poses(self, tool: Pose) -> Array:
        """Moves the arm towards `tool`, and returns its links' poses in the base frame.

        Returns:
            (links, 7) positions in m and wxyz quaternions.
        """
        self._reach(tool, 4)
        return self._kinematics.link_poses(self._follower.positions)

    def _try_posture(self, guess: Array, tool: Pose) -> tuple[float, float, Array]:
        """Reaches for `tool` from the joint positions `guess`, and rates the posture.

        Returns:
            The remaining distance in m; minus the sum of the links' heights in m, so that a raised
            elbow sorts first; and the joint positions. Those and `guess` are (joints,) in rad or m.
        """
        self._follower.start(guess)
        self._reach(tool, STEPS)
        positions = self._follower.positions
        height_m = self._kinematics.link_poses(positions)[:, 2].sum()
        return round(self._follower.pose.distance_to(tool), 2), -height_m, positions

    def _reach(self, tool: Pose, most_steps: int) -> None:
        for _ in range(most_steps):
            self._follower.step(tool, STEP_S)
            if self._follower.pose.distance_to(tool) < TOLERANCE_M:
                return
