"""Pieces of recordings as a model with several frames sees them, and the ways that they fall
into."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from ...cython_ext import rigid
from ...fitting.gripper import Action
from ...fitting.pieces import Piece
from ...model import Pose
from ...model.channels import GRASP, GRIPPER, LEVER_M
from ...model.frame import Frame
from ...model.frozen import Array
from ...model.gaussians import log_map
from ...model.path import PATH_STEP_S, travelled_share
from ...model.situation import Situation
from ...recordings.signals import RATE_HZ, smooth

SAME_WAY_M = 0.07
"""Examples of one way are this alike where it matters, with 4° as 1 cm."""
ON_THE_WAY = 0.4
"""Between those places, a difference counts this much."""
QUARTERS = (0.25, 0.5, 0.75)


class Example(NamedTuple):
    piece: Piece
    rows: np.ndarray
    """Of the track, `PATH_STEP_S` apart, without the pauses."""
    poses: Array
    felt: Array
    actions: list[Action]
    before: Situation
    after: Situation
    held: tuple[str | None, str | None]
    """Before and after."""

    @classmethod
    def of(cls, piece: Piece, widest_opening: float) -> "Example":
        track, even, active = piece.track, piece.track.even, piece.active_rows
        count = max(round(len(active) / RATE_HZ / PATH_STEP_S) + 1, 4)
        rows = active[np.linspace(0, len(active) - 1, count).round().astype(int)]
        wrenches = smooth(even.wrenches, 0.02 * RATE_HZ)
        felt = np.hstack(
            [wrenches, even.columns([GRIPPER]) / widest_opening, even.columns([GRASP])]
        )
        ends = [
            (track.anchors_at(row), track.observations(slice(row, row + 1))[0]) for row in piece[1:]
        ]
        before, after = (anchors.situation(seen) for anchors, seen in ends)
        held = ends[0][0].held, ends[1][0].held
        return cls(
            piece,
            rows,
            even.poses()[rows],
            felt[rows],
            piece.actions,
            before,
            after,
            held,
        )

    @property
    def stops(self) -> Array:
        """(2 actions + 1, 7) the tool as each gripper action begins and ends, and at the end."""
        _, first, last = self.piece
        rows = [row for action in self.actions for row in action[:2]]
        return np.take(self.piece.track.even.poses(), np.clip([*rows, last], first, last), axis=0)

    @property
    def quarters(self) -> Array:
        variant = travelled_share(log_map(self.poses[0], self.poses))
        return np.asarray(self.poses[variant.searchsorted(QUARTERS)])

    def seen_from(self, frames: Sequence[Frame], poses: Array) -> Array:
        """(N, P, 7) of (N, 7) poses."""
        into = [Pose(*origin).inverse() for origin in self.before.origins(frames).tolist()]
        return rigid.compositions(into, poses[:, None])


def differences(examples: Sequence[Example], frames: Sequence[Frame]) -> Array:
    """The condensed distances between them, each place seen from the frame that suits it best."""

    def apart(pair: Sequence[Example]) -> float:
        if len({(*(a.closes for a in each.actions), each.before.holding) for each in pair}) > 1:
            return 1e3
        first, second = (
            each.seen_from(frames, np.vstack([each.stops, each.quarters])) for each in pair
        )
        gaps = np.linalg.norm(log_map(first, second), axis=2).min(axis=1)
        gaps[-len(QUARTERS) :] *= ON_THE_WAY
        # The same grasp of something that stands and of something that lies are two ways.
        tilts = [
            np.diff(
                [each.before.objects[name].inverse().rotated((0, 0, 1)) for each in pair], axis=0
            )
            for name in pair[0].before.objects.keys() & pair[1].before.objects.keys()
        ]
        return float(max([gaps.max(), *(LEVER_M * np.linalg.norm(tilt) for tilt in tilts)]))

    indices = np.arange(len(examples))[:, None]
    return np.asarray(
        pdist(indices, lambda a, b: apart([examples[int(a[0])], examples[int(b[0])]]))
    )


def grouped(distances: Array) -> list[list[int]]:
    """The indices in each way, in the order that they were first shown."""
    labels = (
        fcluster(linkage(distances, "single"), SAME_WAY_M, "distance")
        if len(distances)
        else np.ones(1)
    )
    return [np.flatnonzero(labels == label).tolist() for label in dict.fromkeys(labels.tolist())]


def names_of(variants: Sequence[Sequence[Example]]) -> list[str]:
    """What their files have in common, if that tells them apart: top_1.csv and top_2.csv are
    top."""
    stems = [
        _shared([PurePath(each.piece.track.even.name).stem for each in variant])
        for variant in variants
    ]
    shared = re.sub(r"[^_ ]*$", "", _shared(stems))
    names = [re.sub(r"( seed)?[\W\d_]+$", "", stem.removeprefix(shared)) for stem in stems]
    telling = all(names) and len(set(names)) == len(names)
    return names if telling else [f"way {number}" for number in range(1, len(variants) + 1)]


def _shared(texts: Sequence[str]) -> str:
    alike = takewhile(lambda same: len(set(same)) == 1, zip(*texts, strict=False))
    return "".join(same[0] for same in alike)
