"""Recordings as a robot would report them, and back."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..model import Observation, Pose, Recording
from ..model.channels import FORCE, GRASP, GRIPPER, POSE, TORQUE, WRENCH, ZERO, channels_of
from .signals import resample, twists


def to_observations(recording: Recording) -> Iterator[Observation]:
    """The recording at an even 100 Hz, with filtered velocities."""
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


def from_observations(observations: Sequence[Observation], name: str) -> Recording:
    """A recording of the channels that all of the observations have."""
    rows = [measurements(observation) for observation in observations]
    shared = set(rows[0]).intersection(*rows)
    channels = tuple(channel for channel in rows[0] if channel in shared)
    t = np.array([observation.t for observation in observations])
    values = np.array([[row[channel] for channel in channels] for row in rows], dtype=np.float64)
    return Recording(name, t - t[0], channels, values)


def measurements(observation: Observation) -> dict[str, float]:
    """Each channel's value."""
    values = dict(zip(POSE, observation.pose, strict=True))
    if observation.wrench is not None:
        values.update(zip(WRENCH, observation.wrench, strict=True))
    if observation.gripper is not None:
        values[GRIPPER] = observation.gripper
    if observation.grasp is not None:
        values[GRASP] = observation.grasp
    for name, pose in observation.objects.items():
        values.update(zip(channels_of(name), pose, strict=True))
    return values | dict(observation.extras)
