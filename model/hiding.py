"""Finding when an object was out of sight, in a recording that kept its last pose."""

import numpy as np

from .recording import Recording

SHORTEST_S = 0.3
JUMP_M = 0.012


def frozen_rows(recording: Recording, name: str) -> list[tuple[int, int]]:
    """The first and the last row of each lasting stretch in which its pose stays exactly alike."""
    poses = recording.poses(name)
    same = np.abs(np.diff(poses, axis=0)).max(axis=1) < 1e-12
    stretches = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    lasting = np.diff(recording.t[stretches], axis=1)[:, 0] >= SHORTEST_S
    return [(first, last) for first, last in stretches[lasting].tolist()]


def reappears_elsewhere(recording: Recording, name: str, last_row: int) -> bool:
    positions = recording.rows(slice(last_row, last_row + 3)).poses(name)[:, :3]
    return bool(np.linalg.norm(positions[-1] - positions[0]) > 2 * JUMP_M)


def gets_hidden(recording: Recording, name: str) -> bool:
    """Whether its pose freezes, though the tracker is noisy or the object has moved meanwhile."""
    stretches = frozen_rows(recording, name)
    if not stretches:
        return False
    jittered = recording.t[stretches[0][0]] - recording.t[0] > SHORTEST_S
    before = recording.poses(name)[: stretches[0][0] + 1, :3]
    in_place = np.linalg.norm(np.ptp(before, axis=0)) < JUMP_M
    jumps = (reappears_elsewhere(recording, name, last) for _, last in stretches)
    return bool(jittered and in_place) or any(jumps)
