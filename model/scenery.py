"""What a page needs to draw a run in 3D, besides the observations."""

from abc import ABC, abstractmethod
from typing import Literal

import msgspec
import numpy as np

from .frozen import Array
from .pose import Pose

RobotKind = Literal["real", "simulated", "dry", "replayed"]


class Shape(msgspec.Struct, frozen=True):
    """A convex mesh that moves with one body."""

    body: int
    vertices: list[float]
    """x, y and z of each, in the body's frame."""
    faces: list[int]
    """Three vertices for each."""
    colour: str


class Scenery(msgspec.Struct, frozen=True):
    """Written once, as a run begins."""

    t: float
    robot: RobotKind
    shapes: list[Shape] = []


class Snapshot(msgspec.Struct, frozen=True, omit_defaults=True):
    """Written ten times a second."""

    t: float
    skill: str = ""
    origin: Pose | None = None
    """That skill's frame, in the base frame."""
    ahead: list[float] = []
    """x, y and z of some points of its path that are still to come, in the base frame."""
    bodies: list[float] = []
    """The pose of each body that a shape refers to, as seven numbers."""


class Scenic(ABC):
    """A simulated robot that can say what its scene looks like."""

    @abstractmethod
    def shapes(self) -> list[Shape]: ...

    @abstractmethod
    def body_poses(self) -> Array:
        """(bodies, 7) in the base frame."""


def hull(body: int, points: Array, colour: str) -> Shape:
    """The convex hull of (N, 3) points."""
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
