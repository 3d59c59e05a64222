"""Which turns about the vertical leave an object the same, by how people took hold of it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_softmax

from ..model import Pose
from ..model.channels import LEVER_M, ORIENTATION, channels_of
from ..model.objects.frame import Frame, Symmetry, heading_rad
from .holds import shared_actions
from .track import Track

AIM_M, AIM_RAD = 0.005, 0.1
"""How precisely a person aims. Spreads that are smaller than this are about equal."""
PRIORS: dict[Symmetry, float] = {1: 0.65, 2: 0.1, 4: 0.2, 0: 0.05}
"""The share of objects that have each symmetry. Round ones count for less than they are, since
following a turn that is meaningless does less harm than ignoring one that is not."""
OTHER_WAY = 0.2
"""The chance that people take one place of an object with the wrist either way round."""
USUAL_TURN_RAD = 0.5
"""The standard deviation of the turn that a person chooses, if several would do."""


def symmetry_of(tracks: Sequence[Track], name: str) -> Symmetry:
    """The object's likeliest symmetry: the one under which the tool meets it most alike."""
    if not all(t.even.has(*ORIENTATION, *channels_of(name, ORIENTATION)) for t in tracks):
        return 0 if not tracks[0].even.has(*channels_of(name, ORIENTATION)) else 1
    rows = _meeting(tracks, name)
    tools = [track.tool_at(row) for track, row in zip(tracks, rows, strict=True)]
    lying = [t.anchors_at(row).origin(Frame(name)) for t, row in zip(tracks, rows, strict=True)]
    starts = [heading_rad(track.tool_at(0)) for track in tracks]
    turns = [
        math.remainder(heading_rad(t) - s, math.tau) for t, s in zip(tools, starts, strict=True)
    ]

    def log_posterior(symmetry: Symmetry) -> float:
        frame = frame_of(name, symmetry, lying[0], tools[0])
        met = [frame.placed(o, tool).inverse() @ tool for o, tool in zip(lying, tools, strict=True)]
        chosen = sum(_log_chance_of(turn, symmetry) for turn in turns)
        chosen += math.log(OTHER_WAY) * any(_either_way(each, met[0]) != each for each in met)
        return math.log(PRIORS[symmetry]) + chosen + log_evidence(*spreads_m(met), len(tracks))

    return max(PRIORS, key=log_posterior)


def frame_of(name: str, symmetry: Symmetry, lying: Pose, tool: Pose) -> Frame:
    """The frame of an object with that symmetry, which was met by `tool` while `lying` so."""
    if symmetry in (0, 1):
        return Frame(name, oriented=symmetry == 1)
    beside_rad = round(math.remainder(heading_rad(lying) - heading_rad(tool), math.tau), 6)
    return Frame(name, symmetry=(2 if symmetry == 2 else 4, beside_rad), by_tool=True)


def spreads_m(poses: Sequence[Pose], ignored: Sequence[float] = (0, 0, 0)) -> tuple[float, float]:
    """The standard deviations of the poses' positions and orientations, both in m.

    Spread along the (3,) unit vector `ignored` does not count, nor does half a turn of the wrist.
    """
    steps = np.array([poses[0].step_to(_either_way(pose, poses[0])) for pose in poses])
    steps[:, :3] -= np.outer(steps[:, :3] @ ignored, ignored)
    position, turn = np.sqrt(steps.var(axis=0).reshape(2, 3).sum(axis=1)).round(6).tolist()
    return position, LEVER_M * turn


def log_evidence(position_m: float, orientation_m: float, count: int) -> float:
    """The log marginal likelihood, up to a constant, of `count` poses with these spreads.

    Their mean is unknown, and every scale above a person's aim is as likely as any other. People
    vary position and orientation each in about two directions.
    """
    spreads = math.hypot(position_m, AIM_M), math.hypot(orientation_m, LEVER_M * AIM_RAD)
    return -(count - 1) * 2 * sum(map(math.log, spreads))


def _either_way(pose: Pose, like: Pose) -> Pose:
    """The pose or its half turn about its own z axis, whichever is nearer to `like`.

    Two fingers hold a thing alike in both.
    """
    turned = pose @ Pose(qw=0.0, qz=1.0)
    return min(pose, turned, key=lambda each: math.hypot(*like.step_to(each)[3:]))


def _meeting(tracks: Sequence[Track], name: str) -> Sequence[int]:
    """For each track, the row of the shared event at which the tool is nearest to the object.

    The events are the gripper's actions and the objects' first moves, until this one's.
    """
    firsts = [{move.object: move.first_row for move in track.timeline.moves} for track in tracks]
    moved = sorted(set(firsts[0]).intersection(*firsts))
    ends = [
        each[name] if name in moved else len(t.even) - 1
        for t, each in zip(tracks, firsts, strict=True)
    ]
    events = [[action.last_row for action in same] for same in shared_actions(tracks)]
    events += [[each[other] for each in firsts] for other in moved]

    def apart_m(rows: Sequence[int]) -> float:
        pairs = zip(tracks, rows, strict=True)
        return sum(
            math.dist(t.tool_at(row).position, t.object_states[name][row, :3]) for t, row in pairs
        )

    return min([*(np.minimum(rows, ends).tolist() for rows in events), ends], key=apart_m)


def _log_chance_of(turn_rad: float, symmetry: Symmetry) -> float:
    """How likely a person is to choose this turn of the tool, among those that are equivalent."""
    others = turn_rad + np.arange(symmetry or 1) * math.tau / (symmetry or 1)
    wrapped = (others + math.pi) % math.tau - math.pi
    return float(log_softmax(-np.square(wrapped / USUAL_TURN_RAD) / 2)[0])
