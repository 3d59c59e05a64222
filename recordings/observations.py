"""Recordings as a robot would report them, and back."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..model import Observation, Pose, Recording
from ..model.arguments import expect
from ..model.channels import FORCE, GRASP, GRIPPER, POSE, TORQUE, WRENCH, ZERO, channels_of
from .signals import resample, twists


def to_observations(recording: Recording) -> Iterator[Observation]:
    """The recording at an even 100 Hz, with filtered velocities."""
    expect(recording, Recording)
    even = resample(recording)
    return observe(even, twists(even).tolist())


def as_recorded(recording: Recording) -> Iterator[Observation]:
    """Every sample as it is, without velocities."""
    return observe(recording, [ZERO] * len(recording))


def observe(even: Recording, twist_rows: Sequence[Sequence[float]]) -> Iterator[Observation]:
    poses, wrenches = even.poses().tolist(), even.wrenches.tolist()
    objects = {name: even.poses(name).tolist() for name in even.objects}
    has_wrench = even.has(*FORCE) or even.has(*TORQUE)
    gripper, grasp = (
        even.column(channel).tolist() if even.has(channel) else [None] * len(even)
        for channel in (GRIPPER, GRASP)
    )
    names = even.extras
    extras = even.columns(names).tolist()
    for i, t in enumerate(even.t.tolist()):
        yield Observation(
            t,
            Pose(*poses[i]),
            tuple(twist_rows[i]),
            tuple(wrenches[i]) if has_wrench else None,
            gripper[i],
            grasp[i],
            {name: Pose(*rows[i]) for name, rows in objects.items()},
            extras=dict(zip(names, extras[i], strict=True)),
        )


def from_observations(observations: Iterable[Observation], name: str) -> Recording:
    """A recording of the channels that all of the observations have, and of every object."""
    recorder = Recorder()
    for observation in observations:
        recorder.add(observation)
    return recorder.recording(name)


class Recorder:
    """Keeps observations as bare numbers, which are small and give the garbage collector no
    work."""

    def __init__(self) -> None:
        self._blocks: list[tuple[tuple[str, ...], array[float]]] = []
        """A new one begins whenever the channels change."""
        self._layout: object = None
        self._posed: set[str] = set()
        """The channels of objects."""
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
            self._posed.update(*map(channels_of, seen.objects))
            self._blocks.append((("t", *_channels(seen)), array("d")))
        row = [seen.t, *seen.pose, *(() if seen.wrench is None else seen.wrench)]
        row += [each for each in (seen.gripper, seen.grasp) if each is not None]
        for pose in seen.objects.values():
            row += pose
        self._blocks[-1][1].fromlist([*row, *seen.extras.values()])
        self.count += 1

    def recording(self, name: str) -> Recording:
        """Of the channels that all of the observations have. An object that some lack keeps its
        last pose there, or its first."""
        every = dict.fromkeys(channel for names, _ in self._blocks for channel in names)
        shared = [c for c in every if c in self._posed or all(c in n for n, _ in self._blocks)]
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
