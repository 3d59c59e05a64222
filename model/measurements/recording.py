"""Timed samples of a robot."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ..channels import (
    FORCE,
    GRASP,
    GRIPPER,
    ORIENTATION,
    POSE,
    POSITION,
    TORQUE,
    WRENCH,
    channels_of,
)
from ..frozen import Array, Frozen, Shapes


class Provenance(Frozen, frozen=True, eq=True, omit_defaults=True):
    """How a recording was read."""

    mapping: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)
    """What the user said about the file."""
    found: dict[str, str] = {}  # noqa: RUF012
    """Where in the file each group of channels came from."""
    assumed: tuple[str, ...] = ()
    """The conventions that were applied."""
    warnings: tuple[str, ...] = ()
    """Flaws in the data, and choices that may well be wrong."""
    urdf: str = ""
    """The joints of the robot's URDF, if the pose was computed from them."""


class Recording(Frozen, frozen=True):
    """A table of finite numbers, with a row per sample and a column per channel."""

    name: str
    """The recording's source, for messages."""
    t: Array
    """(N,) seconds from the first sample. Never falls, but may repeat."""
    channels: tuple[str, ...]
    values: Array
    """(N, channels) the samples, with positions in m, forces in N and torques in Nm."""
    ground_truth: dict[str, tuple[str, ...]] = {}  # noqa: RUF012 (msgspec copies it)
    """The `label` and `anomaly` columns. For scoring only, and never kept in a task."""
    provenance: Provenance = Provenance()

    shapes: ClassVar[Shapes] = {"t": ("N",), "channels": ("C",), "values": ("N", "C")}

    def __len__(self) -> int:
        return len(self.t)

    @property
    def duration_s(self) -> float:
        return float(self.t[-1] - self.t[0])

    @property
    def objects(self) -> tuple[str, ...]:
        """The names of the objects whose position was recorded."""
        return _objects_among(self.channels)

    @property
    def has_pose(self) -> bool:
        """Whether the tool's position was recorded.

        A recording without it can be learned from and checked, but gives no motion.
        """
        return self.has(*POSITION)

    @property
    def extras(self) -> tuple[str, ...]:
        """The channels other than pose, wrench, gripper, grasp and the objects' poses."""
        known = {*POSE, *WRENCH, GRIPPER, GRASP}.union(*map(channels_of, self.objects))
        return tuple(channel for channel in self.channels if channel not in known)

    @property
    def measured(self) -> set[str]:
        """The recorded groups of channels in words, such as "force", without the extra channels."""
        groups = {
            "position": POSITION,
            "orientation": ORIENTATION,
            "force": FORCE,
            "torque": TORQUE,
            GRIPPER: (GRIPPER,),
            GRASP: (GRASP,),
        }
        for name in self.objects:
            groups[f"the position of {name}"] = channels_of(name, POSITION)
            groups[f"the orientation of {name}"] = channels_of(name, ORIENTATION)
        return {words for words, channels in groups.items() if self.has(*channels)}

    def has(self, *channels: str) -> bool:
        """Whether all of these channels were recorded."""
        return all(map(self.channels.__contains__, channels))

    def columns(self, channels: Sequence[str]) -> Array:
        """(N, channels) the values of these channels, with zeros for any that were not recorded."""
        first = self.channels.index(channels[0]) if channels and channels[0] in self.channels else 0
        if self.channels[first : first + len(channels)] == tuple(channels):
            return self.values[:, first : first + len(channels)].astype(np.float64, order="C")
        columns = np.zeros((len(self), len(channels)))
        for index, channel in enumerate(channels):
            if channel in self.channels:
                columns[:, index] = self.values[:, self.channels.index(channel)]
        return columns

    def column(self, channel: str) -> Array:
        """(N,) the values of one channel, or zeros if it was not recorded."""
        return self.columns([channel])[:, 0]

    def poses(self, of: str | None = None) -> Array:
        """(N, 7) poses of the tool, or of the object `of`: positions in m, then quaternions (wxyz).

        Where orientation was not recorded, the quaternion is the identity.
        """
        position, orientation = (
            group if of is None else channels_of(of, group) for group in (POSITION, ORIENTATION)
        )
        poses = self.columns(position + orientation)
        if not self.has(*orientation):
            poses[:, 3] = 1.0
        return poses

    @property
    def wrenches(self) -> Array:
        """(N, 6) forces in N and torques in Nm, with zeros for any that were not recorded."""
        return self.columns(WRENCH)

    def rows(self, which: slice | NDArray[np.intp] | NDArray[np.bool_]) -> Recording:
        """The samples that a slice, indices or an (N,) mask selects, at their original times."""
        truth = {
            key: tuple(np.array(tags)[which].tolist()) for key, tags in self.ground_truth.items()
        }
        return replace(self, t=self.t[which], values=self.values[which], ground_truth=truth)

    def between(self, start_s: float, end_s: float) -> Recording:
        """The samples from `start_s` to `end_s`, both included."""
        return self.rows((self.t >= start_s - 1e-9) & (self.t <= end_s + 1e-9))

    def with_columns(self, channels: Sequence[str], columns: Array) -> Recording:
        """A copy with new (N, channels) values for those of `channels` that were recorded."""
        values = self.values.copy()
        for channel, column in zip(channels, columns.T, strict=True):
            if channel in self.channels:
                values[:, self.channels.index(channel)] = column
        return replace(self, values=values)


@lru_cache(maxsize=64)
def _objects_among(channels: tuple[str, ...]) -> tuple[str, ...]:
    names, known = (
        (each.removesuffix(".x") for each in channels if each.endswith(".x")),
        {*channels},
    )
    return tuple(name for name in names if known.issuperset(channels_of(name, POSITION)))
