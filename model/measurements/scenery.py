"""What the viewer needs to draw a run in 3D, besides the observations."""

from abc import ABC, abstractmethod
from typing import Literal

import msgspec
import numpy as np

from ..frozen import Array
from .pose import Pose

RobotKind = Literal["real", "simulated", "dry", "replayed"]


class Shape(msgspec.Struct, frozen=True):
    """A convex mesh that moves with one body."""

    body: int
    vertices: list[float]
    """x, y and z of each vertex in turn, in m in the body's frame."""
    faces: list[int]
    """Three vertex indices for each triangle in turn."""
    colour: str


class Fixture(msgspec.Struct, frozen=True):
    """A shape of the workcell, with its vertices in the frame of what it belongs to."""

    name: str
    frame: str
    """"base", "tool", or a pattern for the names of objects."""
    shape: Shape


class Scenery(msgspec.Struct, frozen=True):
    """The kind of robot and the shapes of its scene. Logged once, as a run begins."""

    t: float
    robot: RobotKind
    shapes: list[Shape] = []
    lessons: int = 0
    """How many lessons the task had, which tells what its skills were called. 0 if unknown."""
    arm: str = ""
    """The name of an arm whose meshes the page may have, such as "fr3"."""
    bodies: list[str] = []
    """The bodies' names, by which an arm's links are found."""
    workcell: list[Fixture] = []


class Snapshot(msgspec.Struct, frozen=True, omit_defaults=True):
    """The current skill and the poses of the scene's bodies. Logged ten times a second."""

    t: float
    skill: str = ""
    origin: Pose | None = None
    """The skill's frame, in the base frame."""
    ahead: list[float] = []
    """x, y and z of some points still to come on the skill's path, in m in the base frame."""
    bodies: list[float] = []
    """The pose of each body that a shape refers to, as seven numbers."""


class Scenic(ABC):
    """A simulated robot that can say what its scene looks like."""

    def scenery(self) -> Scenery:
        return Scenery(0.0, "simulated", self.shapes())

    @abstractmethod
    def shapes(self) -> list[Shape]: ...

    @abstractmethod
    def body_poses(self) -> Array:
        """(bodies, 7) poses in the base frame: positions in m, then quaternions (wxyz)."""


def hull(body: int, points: Array, colour: str) -> Shape:
    """The convex hull of (N, 3) points, which are in m in the body's frame."""
    from scipy.spatial import ConvexHull

    corners = points[ConvexHull(points, qhull_options="QJ").vertices]
    mesh = ConvexHull(corners, qhull_options="QJ")
    a, b, c = corners[mesh.simplices].transpose(1, 0, 2)
    outward = (np.cross(b - a, c - a) * mesh.equations[:, :3]).sum(axis=1) > 0
    faces = np.where(outward[:, None], mesh.simplices, mesh.simplices[:, ::-1])
    return Shape(body, corners.round(4).ravel().tolist(), faces.ravel().tolist(), colour)


def sphere_points(count: int) -> Array:
    """(count, 3) unit vectors, spread evenly."""
    z, turns = (2 * np.arange(count) + 1) / count - 1, np.pi * (3 - 5**0.5) * np.arange(count)
    return np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(turns), np.sqrt(1 - z**2) * np.sin(turns), z]
    )
