"""Choosing the frame of a skill: the one in which its demonstrations end alike."""

from collections.abc import Sequence

import numpy as np

from ..model import Pose
from ..model.channels import LEVER_M, ORIENTATION
from ..model.frame import REACH_M, Frame
from .segmenting import Piece

AIM_M = 0.005
"""A person's aim. Spreads below it are all equally good."""
CLEARLY = 1.5
"""How much tighter one frame must be than another for the difference to count."""


def choose_frame(pieces: Sequence[Piece], fallback: Frame | None = None) -> tuple[Frame, list[str]]:
    """The frame, and any doubts about it.

    Where the demonstrations cannot tell frames apart, the skill follows the object that it ends
    at. Failing that, it follows `fallback` or stays in the base frame.
    """
    objects = sorted(pieces[0].track.even.objects)
    frames = [Frame(), *(Frame(name, oriented) for name in objects for oriented in (True, False))]
    anchors = [piece.track.anchors_at(piece.first_row) for piece in pieces]
    tools = [Pose(*piece.track.even.poses()[piece.last_row].tolist()) for piece in pieces]
    lever_m = LEVER_M if pieces[0].track.even.has(*ORIENTATION) else 0.0

    ends = [
        [anchor.origin(frame).inverse() @ tool for anchor, tool in zip(anchors, tools, strict=True)]
        for frame in frames
    ]
    spreads = [_spread(poses, lever_m) + AIM_M for poses in ends]
    plausible = [i for i, spread in enumerate(spreads) if spread < CLEARLY * min(spreads)]
    distance, nearest = min(
        ((float(np.linalg.norm(ends[i][0].position)), i) for i in plausible if i),
        key=lambda candidate: (round(candidate[0], 4), spreads[candidate[1]]),
        default=(np.inf, 0),
    )
    if plausible[0] != 0:
        return frames[min(plausible, key=spreads.__getitem__)], []
    if distance > REACH_M:
        return fallback or Frame(), []
    doubt = (
        f"follows {frames[nearest].object} only because it ends there; demonstrations with "
        f"{frames[nearest].object} in other places would show whether it should"
    )
    return frames[nearest], [doubt]


def _spread(poses: Sequence[Pose], lever_m: float) -> float:
    steps = np.array([poses[0].step_to(pose) for pose in poses]) * ([1.0] * 3 + [lever_m] * 3)
    return float(np.sqrt(steps.var(axis=0).sum()))
