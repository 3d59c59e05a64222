"""The visual meshes of a URDF's links, made light enough for a page."""

import importlib.util
import logging
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import msgspec
import numpy as np

from ..model.frozen import Array
from ..recordings.arms.urdf import xml_of

MODELS = {"fr3": ("franky_sim", "assets/fr3.urdf")}
"""For an arm that a run log may name: the Python package that has its URDF, and the path in it."""
CELLS = 70
"""Vertices are merged within cells, of which this many span a link."""
MOST_BYTES = 64 * 2**20
GREY = "#d9dde4"


class Mesh(msgspec.Struct):
    """Triangles of one colour, in their link's frame. The arrays are little-endian bytes."""

    colour: str
    vertices: bytes
    """float32 x, y and z of each vertex in turn, in m."""
    normals: bytes
    """int8, in the same order."""
    faces: bytes
    """Three uint32 indices for each triangle."""


def meshes_of_model(name: str) -> dict[str, list[Mesh]]:
    """The meshes of an arm in `MODELS`, by link. Empty if its package is not installed."""
    package, path = MODELS.get(name, ("", ""))
    found = importlib.util.find_spec(package) if package else None
    return meshes_of(Path(found.origin).parent / path) if found and found.origin else {}


@lru_cache(maxsize=4)
def meshes_of(urdf: Path) -> dict[str, list[Mesh]]:
    """The meshes of each link. One whose files are missing or cannot be read is left out."""
    found = {}
    for link in xml_of(str(urdf)).findall("link[visual]"):
        try:
            parts = [part for each in link.findall("visual") for part in _parts(each, urdf.parent)]
            span_m = np.ptp(np.vstack([part.vertices for part in parts]), axis=0).max()
            found[link.get("name", "")] = [_lightened(part, span_m / CELLS) for part in parts]
        except Exception as error:  # Each format's reader has errors of its own.
            logging.getLogger(__name__).debug("%s is not drawn: %s", link.get("name"), error)
    return found


def _parts(visual: Element, folder: Path) -> Iterator[Any]:
    """The trimesh meshes of a `<visual>`, in its link's frame."""
    import trimesh

    def numbers(tag: str, key: str, default: str) -> list[float]:
        element = visual.find(tag)
        return [*map(float, (default if element is None else element.get(key, default)).split())]

    if (mesh := visual.find("geometry/mesh")) is None:
        return
    place = trimesh.transformations.compose_matrix(  # type: ignore[no-untyped-call]
        scale=numbers("geometry/mesh", "scale", "1 1 1"),
        angles=numbers("origin", "rpy", "0 0 0"),
        translate=numbers("origin", "xyz", "0 0 0"),
    )
    for part in trimesh.load_scene(_file(mesh.get("filename", ""), folder), process=False).dump():
        if isinstance(part, trimesh.Trimesh):
            yield part.apply_transform(place)


def _file(address: str, folder: Path) -> Path:
    """The file that a URDF in `folder` means. A ROS package may be sourced, or lie around it."""
    candidates = [folder / address.removeprefix("file://")]
    if packaged := re.fullmatch(r"package://([^/]+)/(.+)", address):
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        around = [folder.resolve(), *folder.resolve().parents]
        roots = [*(Path(each, "share") for each in prefixes), *around]
        candidates = [root / packaged[1] / packaged[2] for root in roots]
        candidates += [root / packaged[2] for root in around]
    for file in candidates:
        if file.is_file() and file.stat().st_size < MOST_BYTES:
            return file
    raise FileNotFoundError(address)


def _lightened(part: Any, cell_m: float) -> Mesh:
    """The mesh with the vertices of each cell merged. Its shading is that of the full mesh: the
    corners that meet at a vertex share a normal only if they face the same way."""
    corners: Array = np.asarray(part.vertices)[part.faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).repeat(3, 0)
    corners = corners.reshape(-1, 3)
    cells = _numbered(np.floor(corners / cell_m))
    places = _sums(cells, corners) / np.bincount(cells)[:, None]
    usual = _unit(_sums(cells, normals))[cells]
    creased = (_unit(normals) * usual).sum(axis=1, keepdims=True) < 0.85
    vertices = _numbered(np.column_stack([cells, creased * (2 + np.round(_unit(normals)))]))
    a, b, c = cells.reshape(-1, 3).T
    used, faces = np.unique(
        vertices.reshape(-1, 3)[(a != b) & (b != c) & (a != c)], return_inverse=True
    )
    positions = np.zeros((vertices.max() + 1, 3))
    positions[vertices] = places[cells]
    material = getattr(part.visual, "material", None)
    return Mesh(
        GREY if material is None else "#" + bytes(material.main_color[:3]).hex(),
        positions[used].astype("<f4").tobytes(),
        (127 * _unit(_sums(vertices, normals))[used]).astype("i1").tobytes(),
        faces.astype("<u4").tobytes(),
    )


def _numbered(keys: Array) -> np.ndarray:
    """(n,) a number from 0 for each of the (n, k) rows of whole numbers. Equal rows share one."""
    whole = (keys - keys.min(axis=0)).astype(np.int64)
    flat = np.ravel_multi_index([*whole.T], whole.max(axis=0) + 1)
    return np.unique(flat, return_inverse=True)[1]


def _sums(groups: np.ndarray, vectors: Array) -> Array:
    """(groups, 3) the sum of each group's (n, 3) vectors."""
    return np.column_stack([np.bincount(groups, column) for column in vectors.T])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30))
