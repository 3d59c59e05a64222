"""Where the tool and the objects are, and whether something is held."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...cython_ext import rigid
from ..frozen import Array
from ..measurements.pose import Pose
from .frame import Frame

TOOL = BASE = ""
"""In a relation, the tool as the subject and the base as the frame."""


class Situation(NamedTuple):
    """The poses of tool and objects, and whether something is held: observed or predicted."""

    tool: Pose
    objects: Mapping[str, Pose]
    holding: bool | None

    def origins(self, frames: Sequence[Frame]) -> Array:
        """(P, 7) the poses of P frames in the base frame, with positions in m."""
        poses = [self.tool if f.from_tool else self._frame(f.object or BASE) for f in frames]
        return np.array(
            [p if f.oriented else Pose(*p.position) for p, f in zip(poses, frames, strict=True)]
        )

    def relations(self, relations: Sequence[tuple[str, str]]) -> Array:
        """(R, 7) for R pairs of a subject and a frame, the subject's pose in that frame, in m."""
        return rigid.compositions(
            [self._frame(frame).inverse() for _, frame in relations],
            [self.tool if subject == TOOL else self.objects[subject] for subject, _ in relations],
        )

    def _frame(self, name: str) -> Pose:
        return Pose() if name == BASE else self.objects[name]
