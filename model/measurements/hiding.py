"""Finding when an object was out of sight, in a recording that kept its last pose."""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from .observation import Observation
from .recording import Recording

SHORTEST_S = 0.3
"""A pose must stay unchanged for this long before its object counts as hidden."""
JUMP_M = 0.012
"""An object that moves less than this is in place. Twice this between rows is a jump."""


def frozen_rows(recording: Recording, name: str) -> list[tuple[int, int]]:
    """The first and last row of each lasting stretch in which an object's pose does not change."""
    poses = recording.poses(name)
    same = np.abs(np.diff(poses, axis=0)).max(axis=1) < 1e-12
    stretches = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    lasting = np.diff(recording.t[stretches], axis=1)[:, 0] >= SHORTEST_S
    return [(first, last) for first, last in stretches[lasting].tolist()]


def reappears_elsewhere(recording: Recording, name: str, last_row: int) -> bool:
    """Whether the object's position jumps just after the frozen stretch that ends at `last_row`."""
    positions = recording.rows(slice(last_row, last_row + 3)).poses(name)[:, :3]
    return bool(np.linalg.norm(positions[-1] - positions[0]) > 2 * JUMP_M)


def gets_hidden(recording: Recording, name: str) -> bool:
    """Whether an object goes out of sight in a recording.

    The sign is that its pose freezes, although the tracker is noisy or the object moves meanwhile.
    """
    stretches = frozen_rows(recording, name)
    if not stretches:
        return False
    jittered = recording.t[stretches[0][0]] - recording.t[0] > SHORTEST_S
    before = recording.poses(name)[: stretches[0][0] + 1, :3]
    in_place = np.linalg.norm(np.ptp(before, axis=0)) < JUMP_M
    jumps = (reappears_elsewhere(recording, name, last) for _, last in stretches)
    return bool(jittered and in_place) or any(jumps)


class HiddenTimes:
    """Takes objects out of a replay's observations while they were out of sight, as a run does."""

    def __init__(self, recording: Recording, names: Iterable[str]) -> None:
        last_row = len(recording) - 1
        self._bounds_s = {
            name: [
                # The tracker's next pose comes with the row after the last, if there is one.
                float(recording.t[row]) if row <= last_row else np.inf
                for first, last in frozen_rows(recording, name)
                for row in (first + 1, last + 1)
            ]
            for name in names
            if name in recording.objects and gets_hidden(recording, name)
        }

    def filtered(self, seen: Observation) -> Observation:
        """The observation without the objects that were hidden at its time."""
        hidden = [name for name, each in self._bounds_s.items() if bisect_left(each, seen.t) % 2]
        if not hidden:
            return seen
        return replace(seen, objects={n: p for n, p in seen.objects.items() if n not in hidden})
