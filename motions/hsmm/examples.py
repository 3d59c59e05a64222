"""Pieces of recordings as a model with several frames sees them, and their grouping into
variants."""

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
from ...model.frozen import Array
from ...model.objects.frame import Frame
from ...model.objects.situation import Situation
from ...model.skills.path import PATH_STEP_S, travelled_share
from ...model.statistics.gaussians import log_map
from ...recordings.sampling.signals import RATE_HZ, smooth

SAME_VARIANT_M = 0.07
"""Examples that differ by at most this at their stops, with 4° as 1 cm, are of one variant."""
BETWEEN_STOPS_WEIGHT = 0.4
"""The weight of a difference between the stops, at the `QUARTERS` of the path."""
QUARTERS = (0.25, 0.5, 0.75)


class Example(NamedTuple):
    """One piece of a recording, resampled for an HSMM, with the situations before and after it."""

    piece: Piece
    rows: np.ndarray
    """(N,) rows of the track, `PATH_STEP_S` apart, without the pauses."""
    poses: Array
    """(N, 7) the tool's poses in the base frame."""
    measured: Array
    """(N, 8) wrench in N and Nm, gripper as a share of its widest opening, and grasp."""
    actions: list[Action]
    before: Situation
    after: Situation
    held: tuple[str | None, str | None]
    """The object in the gripper before the piece, and after it."""

    @classmethod
    def of(cls, piece: Piece, widest_opening: float) -> "Example":
        track, even, active = piece.track, piece.track.even, piece.active_rows
        count = max(round(len(active) / RATE_HZ / PATH_STEP_S) + 1, 4)
        rows = active[np.linspace(0, len(active) - 1, count).round().astype(int)]
        wrenches = smooth(even.wrenches, 0.02 * RATE_HZ)
        measured = np.hstack(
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
            measured[rows],
            piece.actions,
            before,
            after,
            held,
        )

    @property
    def stops(self) -> Array:
        """(2 * actions + 1, 7) the tool's pose as each gripper action begins and ends, and at the
        end."""
        _, first, last = self.piece
        rows = [row for action in self.actions for row in action[:2]]
        return np.take(self.piece.track.even.poses(), np.clip([*rows, last], first, last), axis=0)

    @property
    def quarters(self) -> Array:
        """(3, 7) the tool's pose after a quarter, half and three quarters of its path."""
        shares = travelled_share(log_map(self.poses[0], self.poses))
        return np.asarray(self.poses[shares.searchsorted(QUARTERS)])

    def seen_from(self, frames: Sequence[Frame], poses: Array) -> Array:
        """(N, P, 7) the (N, 7) base-frame `poses` in each of P frames, as those were at the
        start."""
        into = [Pose(*origin).inverse() for origin in self.before.origins(frames).tolist()]
        return rigid.compositions(into, poses[:, None])


def differences(examples: Sequence[Example], frames: Sequence[Frame]) -> Array:
    """The distances in m between all pairs of examples, condensed as by SciPy's `pdist`.

    Each place is compared in the frame in which it differs least. Examples whose gripper actions or
    initial grasp differ are very far apart.
    """

    def apart(pair: Sequence[Example]) -> float:
        if len({(*(a.closes for a in each.actions), each.before.holding) for each in pair}) > 1:
            return 1e3
        first, second = (
            each.seen_from(frames, np.vstack([each.stops, each.quarters])) for each in pair
        )
        gaps = np.linalg.norm(log_map(first, second), axis=2).min(axis=1)
        gaps[-len(QUARTERS) :] *= BETWEEN_STOPS_WEIGHT
        # The same grasp of something that stands and of something that lies are two variants.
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
    """The indices of each variant's examples, from their condensed `distances` in m. Variants are
    in the order in which they were first demonstrated."""
    labels = (
        fcluster(linkage(distances, "single"), SAME_VARIANT_M, "distance")
        if len(distances)
        else np.ones(1)
    )
    return [np.flatnonzero(labels == label).tolist() for label in dict.fromkeys(labels.tolist())]


def names_of(variants: Sequence[Sequence[Example]]) -> list[str]:
    """A name for each variant: what its files' names have in common, such as "top" for top_1.csv
    and top_2.csv. If that does not tell the variants apart, they are "way 1", "way 2" and so on."""
    stems = [
        _common_prefix([PurePath(each.piece.track.even.name).stem for each in variant])
        for variant in variants
    ]
    shared = re.sub(r"[^_ ]*$", "", _common_prefix(stems))
    names = [re.sub(r"( seed)?[\W\d_]+$", "", stem.removeprefix(shared)) for stem in stems]
    telling = all(names) and len(set(names)) == len(names)
    return names if telling else [f"way {number}" for number in range(1, len(variants) + 1)]


def _common_prefix(texts: Sequence[str]) -> str:
    alike = takewhile(lambda same: len(set(same)) == 1, zip(*texts, strict=False))
    return "".join(same[0] for same in alike)
