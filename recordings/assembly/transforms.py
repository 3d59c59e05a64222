"""The tree of frames that /tf and /tf_static describe."""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from ...model.frozen import Array
from ..columns.poses import as_full_poses, compose, inverse
from ..columns.vectors import PoseColumns
from ..tables.table import Table
from .series import Series

_LINK = re.compile(r"/tf(_static)?/([^/]+)/([^/]+?)(/transform)?")


class Link(NamedTuple):
    """The transform of a frame from its parent, and the columns that hold it."""

    parent: str
    columns: PoseColumns
    static: bool


class Transforms:
    """Looks up one frame's pose in another, from the /tf and /tf_static columns of a table."""

    def __init__(self, table: Table, poses: list[PoseColumns]) -> None:
        self._table = table
        self.links: dict[str, Link] = {}
        """The link to each frame from its parent, by the name of the child frame."""
        self._reparented: set[str] = set()
        for pose in poses:
            if named := _LINK.fullmatch(pose.name):
                child = unquote(named[3])
                link = Link(unquote(named[2]), pose, bool(named[1]))
                if self.links.setdefault(child, link).parent != link.parent:
                    self._reparented.add(child)

    @staticmethod
    def is_link(pose: PoseColumns) -> bool:
        """Whether the columns come from /tf or /tf_static."""
        return _LINK.fullmatch(pose.name) is not None

    def ancestry(self, frame: str) -> list[str]:
        """The frames from `frame` up to its root, both included."""
        frames = [frame]
        while frames[-1] in self.links and self.links[frames[-1]].parent not in frames:
            frames.append(self.links[frames[-1]].parent)
        return frames

    def between(self, base: str, frame: str) -> tuple[list[Link], list[Link]] | None:
        """The links from the two frames' common ancestor down to each. None if they have none."""
        ups = self.ancestry(base), self.ancestry(frame)
        if (common := next((each for each in ups[0] if each in ups[1]), None)) is None:
            return None
        first, second = (
            [self.links[child] for child in up[: up.index(common)]][::-1] for up in ups
        )
        return first, second

    def moves(self, frame: str) -> bool:
        """Whether any transform between the frame and its root changes."""
        links = (self.links[child].columns for child in self.ancestry(frame)[:-1])
        blocks = (self._table.block(each.position + each.rotation).values for each in links)
        return any(len(values) and np.ptp(values, axis=0).max() > 1e-6 for values in blocks)

    def is_leaf(self, frame: str) -> bool:
        return all(link.parent != frame for link in self.links.values())

    def poses(
        self, base: str, frame: str, t: Array, read: Callable[[Link], Series]
    ) -> Array | None:
        """(n, 7) poses of `frame` in `base` at the (n,) times `t` in s. None if unconnected."""
        if (chains := self.between(base, frame)) is None:
            return None
        for child in self._reparented.intersection(self.ancestry(base) + self.ancestry(frame)):
            self._table.warnings.append(
                f"The frame {child} has several parents. Only {self.links[child].parent} is "
                "followed."
            )
        ends = []
        for chain in chains:
            ends.append(as_full_poses(np.zeros((len(t), 3))))
            for link in chain:
                ends[-1] = compose(ends[-1], as_full_poses(read(link).poses_at(t)))
        return compose(inverse(ends[0]), ends[1])
