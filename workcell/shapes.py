"""Convex shapes, and the distances between them, which MuJoCo computes."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import KinetreeError, Pose
from ..model.frozen import Array
from ..model.measurements.scenery import Fixture
from .hulls import hulls_of

TOOL, BASE = "tool", "base"
"""The frames of a shape that goes with the tool, and of one that is fixed."""
MOST_MESH_BYTES = 64 * 2**20


class Shape(NamedTuple):
    """A convex solid. A mesh counts as its convex hull."""

    name: str
    frame: str
    """`TOOL`, `BASE`, or a pattern for the names of the objects that have this shape."""
    kind: Literal["box", "cylinder", "sphere", "mesh"]
    size: tuple[float, ...]
    """Radii and half lengths in m or, for a mesh, its scale."""
    at: Pose = Pose()
    file: Path | None = None


class Solid(NamedTuple):
    """A shape of one object, at a pose in the base frame or, if it moves, in the tool's."""

    name: str
    shape: Shape
    pose: Pose


class Scene:
    """Solids that move with the tool, among solids that stand still."""

    def __init__(self, moving: Sequence[Solid], standing: Sequence[Solid]) -> None:
        self.moving, self.standing, count = moving, standing, len(moving)
        self._model, self._data = _compiled(tuple(each.shape for each in (*moving, *standing)))
        self._poses = np.array([each.pose for each in (*moving, *standing)]).reshape(-1, 7)
        self._offsets = self._poses[:count].copy()
        radii_m = self._model.geom_rbound
        self._bounds_m = radii_m[:count, None] + radii_m[count:]

    def gaps(self, tool: Sequence[float], most_m: float) -> Array:
        """(moving, standing) the distances in m, up to `most_m`. An overlap is negative."""
        model, data, count = self._model, self._data, len(self.moving)
        self._poses[:count] = rigid.compositions(tool, self._offsets)
        data.mocap_pos[:], data.mocap_quat[:] = self._poses[:, :3], self._poses[:, 3:]
        mujoco.mj_kinematics(model, data)
        apart = data.geom_xpos[:count, None] - data.geom_xpos[count:]
        near = np.einsum("msk,msk->ms", apart, apart) < (self._bounds_m + most_m) ** 2
        gaps = np.full(near.shape, most_m)
        for mover, other in zip(*(each.tolist() for each in near.nonzero()), strict=True):
            gaps[mover, other] = mujoco.mj_geomDistance(
                model, data, mover, count + other, most_m, None
            )
        return gaps


def as_fixture(shape: Shape) -> Fixture:
    """The shape as the page draws it."""
    (drawn,) = hulls_of(_compiled((shape,))[0])
    points = [(shape.at @ Pose(*each)).position for each in np.reshape(drawn.vertices, (-1, 3))]
    vertices = np.round(points, 4).ravel().tolist()
    return Fixture(shape.name, shape.frame, replace(drawn, body=0, vertices=vertices))


def check_mesh(shape: Shape) -> Shape:
    """Returns the shape, or raises if its file is no mesh."""
    file = shape.file or Path()
    try:
        if not (file.is_file() and file.stat().st_size < MOST_MESH_BYTES):
            raise ValueError(f"it is no file of up to {MOST_MESH_BYTES >> 20} MiB")
        _compiled((shape,))
    except (ValueError, OSError, mujoco.FatalError) as error:
        cause = str(error).partition("\n")[0]
        raise KinetreeError(f"{file}: {cause}. Give a solid as OBJ or as binary STL.") from None
    return shape


@lru_cache(maxsize=16)
def _model_of(shapes: tuple[Shape, ...]) -> mujoco.MjModel:
    root = Element("mujoco")
    SubElement(root, "size", memory="256K")
    assets, world, files = SubElement(root, "asset"), SubElement(root, "worldbody"), {}
    for index, shape in enumerate(shapes):
        size = " ".join(map(str, shape.size))
        geom = SubElement(SubElement(world, "body", mocap="true"), "geom", type=shape.kind)
        if shape.file is None:
            geom.set("size", size)
        else:
            files[name := f"{index}{shape.file.suffix.lower()}"] = shape.file.read_bytes()
            SubElement(assets, "mesh", name=name, file=name, scale=size)
            geom.set("mesh", name)
    return mujoco.MjModel.from_xml_string(tostring(root, "unicode"), files)


def _compiled(shapes: tuple[Shape, ...]) -> tuple[mujoco.MjModel, mujoco.MjData]:
    """A model with a body for each shape, which is posed by hand, and data of its own."""
    model = _model_of(tuple(each._replace(name="", frame="", at=Pose()) for each in shapes))
    return model, mujoco.MjData(model)
