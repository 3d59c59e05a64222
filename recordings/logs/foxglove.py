"""The topics of a run log that are there for Foxglove and PlotJuggler to show.

The structs have the fields of Foxglove's schemas of the same names.
"""

from msgspec import UNSET, Struct, UnsetType

from ...model import Command, Observation, Pose
from ...model.measurements.events import Event

BASE, TOOL, TARGET = "base", "tool", "target"
"""The names of frames. An object's is `objects/NAME`."""
_INFO, _WARNING, _ERROR = 2, 3, 4


class Time(Struct):
    sec: int
    nsec: int


class Vector3(Struct):
    x: float
    y: float
    z: float


class Quaternion(Struct):
    x: float
    y: float
    z: float
    w: float


class FrameTransform(Struct):
    timestamp: Time
    parent_frame_id: str
    child_frame_id: str
    translation: Vector3
    rotation: Quaternion


class FrameTransforms(Struct):
    transforms: list[FrameTransform]


class Placement(Struct):
    position: Vector3
    orientation: Quaternion


class PoseInFrame(Struct):
    timestamp: Time
    frame_id: str
    pose: Placement


class Log(Struct):
    timestamp: Time
    level: int
    message: str
    name: str
    file: str = ""
    line: int = 0


class Signals(Struct):
    """Plain numbers to plot. What the robot does not sense is left out."""

    score: float
    force: Vector3 | UnsetType = UNSET
    torque: Vector3 | UnsetType = UNSET
    commanded_force: Vector3 | UnsetType = UNSET
    gripper: float | UnsetType = UNSET
    grasp: float | UnsetType = UNSET


TOPICS: dict[str, tuple[type, str]] = {
    "/tf": (FrameTransforms, "foxglove.FrameTransforms"),
    "/tool": (PoseInFrame, "foxglove.PoseInFrame"),
    "/target": (PoseInFrame, "foxglove.PoseInFrame"),
    "/signals": (Signals, "kinetree.Signals"),
    "/log": (Log, "foxglove.Log"),
}
"""For each topic, the type of its messages and the name of their schema."""


def poses(
    observation: Observation, command: Command | None, time_ns: int
) -> list[tuple[str, Struct]]:
    """The messages for /tool, /target and /tf, each with its topic."""
    time = Time(*divmod(time_ns, 10**9))
    links = [_transform(time, TOOL, observation.pose)]
    if command is not None:
        links.append(_transform(time, TARGET, command.pose))
    messages: list[tuple[str, Struct]] = [
        (
            f"/{each.child_frame_id}",
            PoseInFrame(time, BASE, Placement(each.translation, each.rotation)),
        )
        for each in links
    ]
    links += [
        _transform(time, f"objects/{name}", pose) for name, pose in observation.objects.items()
    ]
    return [*messages, ("/tf", FrameTransforms(links))]


def signals(observation: Observation, command: Command | None, score: float) -> Signals:
    """The message for /signals."""
    wrench, gripper, grasp = observation.wrench, observation.gripper, observation.grasp
    return Signals(
        score,
        UNSET if wrench is None else Vector3(*wrench[:3]),
        UNSET if wrench is None else Vector3(*wrench[3:]),
        UNSET if command is None else Vector3(*command.wrench[:3]),
        UNSET if gripper is None else gripper,
        UNSET if grasp is None else grasp,
    )


def log_line(event: Event, time_ns: int) -> Log:
    """An event as a message for /log. An anomaly is an error, and an unfamiliar pose a warning."""
    level = {"anomaly": _ERROR, "unfamiliar": _WARNING}.get(event.what, _INFO)
    text = ": ".join(filter(None, (event.what, event.kind, event.message)))
    return Log(Time(*divmod(time_ns, 10**9)), level, text, event.skill)


def _transform(time: Time, frame: str, pose: Pose) -> FrameTransform:
    x, y, z, qw, qx, qy, qz = pose
    return FrameTransform(time, BASE, frame, Vector3(x, y, z), Quaternion(qx, qy, qz, qw))
