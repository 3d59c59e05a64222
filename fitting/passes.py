"""What every good pass through a skill has in common as a whole: its time, and its contact."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import minimum_filter1d

from ..model.channels import FORCES
from ..model.frozen import Array
from ..model.objects.handling import Vector
from ..model.skills.kinds import WINDOW_S
from ..recordings.sampling.signals import RATE_HZ
from .replaying import LATE_S
from .thresholds import FEW, HEADROOM, Evidence, blend
from .traces import Trace

SLOWEST = 4.0
"""Before there is evidence, a pass may take this many times as long as the longest so far."""
FIRM = 1.5
"""A contact is demanded if it reached this many times the contact force in every recording."""


def longest_s(good: Sequence[float], excused: Sequence[float], evidence: Evidence) -> float | None:
    """The time that a pass may take, from those of passes in s. None if they are too few."""
    if len(good) <= FEW:
        return None
    predicted_s = evidence.predicted("time", np.maximum(good, WINDOW_S).tolist())
    limit_s = blend(SLOWEST * max(*good, WINDOW_S), predicted_s, evidence.recordings)
    return round(max(limit_s, HEADROOM * max(*good, *excused)) + WINDOW_S, 2)


def shared_contact(traces: Sequence[Trace]) -> Vector | None:
    """The force in N, in the tool frame, that every trace felt for a whole window at some time.

    None if that is slight, if a guiding hand is in it, or if it may be the weight of a load.
    """
    forces = [_inner_forces(trace) for trace in traces]
    track, window = traces[0].piece.track, round(WINDOW_S * RATE_HZ)
    if min(map(len, forces)) < window or any(t.piece.track.take.hand_n for t in traces):
        return None
    total = np.sum([each.mean(axis=0) for each in forces], axis=0)
    direction = total / (np.linalg.norm(total) + 1e-12)
    least_n = min(minimum_filter1d(each @ direction, window).max() for each in forces)
    downwards = np.dot(track.tool_at(traces[0].piece.last_row).rotated(direction), track.take.down)
    if least_n < FIRM * track.scale.contact_n or downwards > 0.7:
        return None
    x, y, z = (least_n * direction).round(3).tolist()
    return x, y, z


def _inner_forces(trace: Trace) -> Array:
    """(n, 3) the trace's forces in N, without those near its ends, which may be a neighbour's."""
    margin, (_, first, last) = round(2 * LATE_S * RATE_HZ), trace.piece
    return trace.signals[first + margin : max(last - margin, 0), FORCES.columns]
