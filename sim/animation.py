"""Films the cell as a GIF. Every part is drawn as a box, so no OpenGL is needed."""

from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial.transform import Rotation

from ..model import KinetreeError
from .cell import Cell

SIZE, OVERSAMPLING = (560, 400), 2
FRAME_S, SPEED = 0.2, 2.5
"""Simulated time between frames, and how many times faster the film plays."""
LOOK_AT_M, PIXELS_PER_M = np.array([0.5, 0.0, 0.25]), 620
CAMERA = Rotation.from_euler("zx", [32, -72], degrees=True).as_matrix()
LIGHT = np.array([-0.3, -0.5, 0.81])
CORNERS = np.array(list(product((-1, 1), repeat=3)))
FACES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


class Animation:
    """Collects frames of one or more cells, and saves them as a looping GIF."""

    def __init__(self) -> None:
        self._frames: list[Image.Image] = []
        self._shot: tuple[Cell, int] | None = None

    def film(self, cell: Cell, caption: str) -> None:
        """Adds a frame of the cell if one is due. Call this every cycle."""
        if (shot := (cell, int(cell.data.time / FRAME_S))) != self._shot:
            self._shot = shot
            self._frames.append(draw_cell(cell, caption))

    def save(self, path: Path) -> None:
        first, *rest = self._frames
        try:
            first.save(
                path,
                "GIF",
                save_all=True,
                append_images=rest,
                duration=1e3 * FRAME_S / SPEED,
                loop=0,
            )
        except OSError as error:
            raise KinetreeError(
                f"{path} cannot be written: {error.strerror}. Choose another file."
            ) from None


def draw_cell(cell: Cell, caption: str) -> Image.Image:
    """Draws the bounding box of each geom, face by face from back to front."""
    size = np.multiply(SIZE, OVERSAMPLING)
    image = Image.new("RGB", tuple(size.tolist()), "#f3f1ec")
    faces = []
    for geom, (centre, half) in enumerate(cell.model.geom_aabb.reshape(-1, 2, 3)):
        points = (
            cell.data.geom_xpos[geom]
            + (centre + CORNERS * half) @ cell.data.geom_xmat[geom].reshape(3, 3).T
        )
        if half.max() > 1 or points[:, 2].max() < 0:
            continue  # The table, or something that waits under it.
        points[:, 2] = np.maximum(points[:, 2], 0)
        in_camera = (points - LOOK_AT_M) @ CAMERA.T
        for face in map(list, FACES):
            normal = np.cross(points[face[1]] - points[face[0]], points[face[2]] - points[face[1]])
            if (normal @ CAMERA[2]) > 0:
                shade = 0.72 + 0.28 * normal @ LIGHT / np.linalg.norm(normal)
                colour = tuple((255 * shade * cell.model.geom_rgba[geom, :3]).astype(int).tolist())
                pixels = size / 2 + in_camera[face, :2] * (1, -1) * PIXELS_PER_M * OVERSAMPLING
                # Fixtures are large, and stand behind or under whatever moves.
                fixed = cell.model.body_mocapid[cell.model.geom_bodyid[geom]] >= 0
                depth = points[:, 2].max() if fixed else in_camera[:, 2].mean()
                faces.append(((not fixed, depth), pixels.ravel().tolist(), colour))
    draw = ImageDraw.Draw(image)
    for _, polygon, colour in sorted(faces, key=lambda face: face[0]):
        draw.polygon(polygon, colour, outline="#39404d")
    draw.text((24, 20), f"{caption} (simulated)", "#1c2330", font_size=15 * OVERSAMPLING)
    return image.reduce(OVERSAMPLING).quantize(64, Image.Quantize.FASTOCTREE)
