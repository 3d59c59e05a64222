"""Converts recordings to the observations that a robot would report, and back."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from ...model import Observation, Pose, Recording
from ...model.arguments import expect
from ...model.channels import FORCE, GRASP, GRIPPER, POSE, TORQUE, WRENCH, channels_of
from ...model.frozen import Array
from .signals import resample, twists


def to_observations(recording: Recording) -> Iterator[Observation]:
    """The recording as observations at an even 100 Hz, with filtered velocities."""
    expect(recording, Recording)
    even = resample(recording)
    return observe(even, twists(even))


def as_recorded(recording: Recording) -> Iterator[Observation]:
    """An observation for each sample, without resampling and with zero velocities."""
    return observe(recording, np.zeros((len(recording), 6)))


def observe(even: Recording, twist_rows: Array) -> Iterator[Observation]:
    """An observation for each sample, with its twist from `twist_rows` (N, 6), in m/s and rad/s."""

    def tuples(rows: Array) -> Iterator[tuple[float, ...]]:
        return zip(*rows.T.tolist(), strict=True)

    def poses(name: str | None) -> Iterator[Pose]:
        return map(partial(tuple.__new__, Pose), tuples(even.poses(name)))

    def by_name(names: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[dict[str, Any]]:
        return (
            (dict(zip(names, row, strict=True)) for row in rows) if names else map(dict, repeat(()))
        )

    objects, extras = even.objects, even.extras
    return map(
        Observation,
        even.t.tolist(),
        poses(None),
        tuples(twist_rows),
        tuples(even.wrenches) if even.has(*FORCE) or even.has(*TORQUE) else repeat(None),
        even.column(GRIPPER).tolist() if even.has(GRIPPER) else repeat(None),
        even.column(GRASP).tolist() if even.has(GRASP) else repeat(None),
        by_name(objects, zip(*map(poses, objects), strict=True)),
        repeat(0.0),
        by_name(extras, tuples(even.columns(extras))),
    )


def from_observations(observations: Iterable[Observation], name: str) -> Recording:
    """A recording of the channels that all of the observations have, and of every object."""
    recorder = Recorder()
    for observation in observations:
        recorder.add(observation)
    return recorder.recording(name)


class Recorder:
    """Collects observations into a recording.

    They are kept as bare numbers, which are small and give the garbage collector no work.
    """

    def __init__(self) -> None:
        self._blocks: list[tuple[tuple[str, ...], array[float]]] = []
        """Channel names with their rows. A new block begins whenever the channels change."""
        self._layout: object = None
        self._object_channels: set[str] = set()
        """The pose channels of every object that was seen."""
        self.count = 0

    def add(self, seen: Observation) -> None:
        layout = (
            seen.wrench is None,
            seen.gripper is None,
            seen.grasp is None,
            *seen.objects,
            None,
            *seen.extras,
        )
        if layout != self._layout:
            self._layout = layout
            self._object_channels.update(*map(channels_of, seen.objects))
            self._blocks.append((("t", *_channels(seen)), array("d")))
        row = [seen.t, *seen.pose, *(() if seen.wrench is None else seen.wrench)]
        row += [each for each in (seen.gripper, seen.grasp) if each is not None]
        for pose in seen.objects.values():
            row += pose
        self._blocks[-1][1].fromlist([*row, *seen.extras.values()])
        self.count += 1

    def recording(self, name: str) -> Recording:
        """A recording of the channels that all of the observations have, and of every object.

        Where an object is missing it keeps its last pose, or its first if it has not been seen yet.
        """
        every = dict.fromkeys(channel for names, _ in self._blocks for channel in names)
        shared = [
            c for c in every if c in self._object_channels or all(c in n for n, _ in self._blocks)
        ]
        blocks = [
            (names, np.array(values).reshape(-1, len(names))) for names, values in self._blocks
        ]
        last = {
            c: value
            for names, rows in blocks[::-1]
            for c, value in zip(names, rows[0], strict=True)
        }
        parts = []
        for names, rows in blocks:
            last |= zip(names, rows[-1], strict=True)
            columns = [
                rows[:, names.index(c)] if c in names else np.full(len(rows), last[c])
                for c in shared
            ]
            parts.append(np.column_stack(columns))
        table = np.concatenate(parts)
        return Recording(
            name, table[:, 0] - table[0, 0], tuple(shared[1:]), np.ascontiguousarray(table[:, 1:])
        )


def _channels(seen: Observation) -> list[str]:
    groups = (WRENCH, seen.wrench), ((GRIPPER,), seen.gripper), ((GRASP,), seen.grasp)
    sensed = (channel for group, value in groups if value is not None for channel in group)
    return [*POSE, *sensed, *(c for name in seen.objects for c in channels_of(name)), *seen.extras]
