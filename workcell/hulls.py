"""A MuJoCo model as a few convex meshes, for the page to draw."""

from itertools import product

import mujoco
import numpy as np

from ..model.frozen import Array
from ..model.measurements.scenery import Shape, hull, sphere_points

DIRECTIONS, SIDES = 200, 32
"""The number of directions in which a round geom or a mesh is sampled, and a cylinder's sides."""
_KINDS = mujoco.mjtGeom


def hulls_of(model: mujoco.MjModel, largest_m: float = np.inf) -> list[Shape]:
    """The convex hull of each visible geom in its body's frame, except for planes and for what
    reaches further than `largest_m` from its centre."""
    shapes, rotation = [], np.zeros(9)
    for index in range(model.ngeom):
        geom = model.geom(index)
        if geom.type[0] == _KINDS.mjGEOM_PLANE or geom.size.max() > largest_m or not geom.rgba[3]:
            continue
        mujoco.mju_quat2Mat(rotation, geom.quat)
        points = geom.pos + _outline(model, index) @ rotation.reshape(3, 3).T
        colour = "#" + bytes((255 * geom.rgba[:3]).astype(np.uint8)).hex()
        shapes.append(hull(int(geom.bodyid[0]), points, colour))
    return shapes


def _outline(model: mujoco.MjModel, index: int) -> Array:
    """(n, 3) points in m whose convex hull is the geom, in the geom's frame."""
    kind, size, ball = model.geom_type[index], model.geom_size[index], sphere_points(DIRECTIONS)
    if kind == _KINDS.mjGEOM_MESH:
        first = model.mesh_vertadr[mesh := model.geom_dataid[index]]
        vertices = model.mesh_vert[first : first + model.mesh_vertnum[mesh]]
        return np.asarray(vertices[np.unique((vertices @ ball.T).argmax(axis=0))], np.float64)
    if kind == _KINDS.mjGEOM_CYLINDER:
        angles = np.linspace(0, 2 * np.pi, SIDES, endpoint=False)
        rims = [(np.cos(angle), np.sin(angle), end) for angle in angles for end in (-1, 1)]
        return np.asarray(rims * size[[0, 0, 1]])
    if kind in (_KINDS.mjGEOM_SPHERE, _KINDS.mjGEOM_CAPSULE):
        half_length = size[1] * (kind == _KINDS.mjGEOM_CAPSULE)
        return np.asarray(size[0] * ball + np.outer(np.sign(ball[:, 2]), (0, 0, half_length)))
    corners = np.array(list(product((-1.0, 1.0), repeat=3)))
    return np.asarray(size * (ball if kind == _KINDS.mjGEOM_ELLIPSOID else corners))
