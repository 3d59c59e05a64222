"""Learning one skill from the pieces of recordings that show it."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from ...model import Recording, Skill
from ...model.anchors import SMALLEST_ACTION
from ...model.channels import GRASP, GRIPPER, N_STATES, OPENING
from ...model.frame import Frame
from ...model.frozen import Array
from ...model.gripper import GripperAction
from ...model.motions import GmrMotion
from ...model.path import PATH_STEP_S, Path
from ...model.skill import Span
from ...recordings.signals import RATE_HZ
from ..tracks.gripper import actions_between, grasping_at
from ..tracks.pieces import Piece
from .calibration import draft_monitor, drift_of, fit_monitor
from .introspecting import with_hmm
from .mixtures import Samples, choose_count, fit_mixture
from .motions import choose_motion
from .paths import Typical, typical_path
from .subgoals import fit_subgoal
from .traces import Coordinates, Trace

MOST_ROWS = 300
"""Per recording. Neighbouring samples add time to a fit, and little else."""
IDLE_STRIDE = 5
NEWER_RUN = 5.0
HANDOVER_M, HANDOVER_S = 0.01, 0.1
"""A run may change skills anywhere this near the boundary, so both monitors learn that stretch."""


def fit_skill(
    number: int,
    name: str,
    spans: Sequence[Span],
    pieces: Sequence[Piece],
    frame: Frame,
    motion: str,
    monitor: str,
    cases: Sequence[Hashable],
    demonstrations: Sequence[Recording],
) -> Skill:
    """`cases` tells for each span which way its recording goes on. Only runs of the same case
    overrule a demonstration."""
    coordinates = Coordinates.fitting(pieces, frame)
    seen = [(span, coordinates.trace(piece)) for span, piece in zip(spans, pieces, strict=True)]
    traces = [trace for span, trace in seen if span.role != "excused"]
    excused = [trace for span, trace in seen if span.role == "excused"]
    roles = [(s.role, case) for s, case in zip(spans, cases, strict=True) if s.role != "excused"]
    path_weights, force_weights = _weights(roles)
    typical = typical_path(traces, path_weights, force_weights)

    nearest = [cdist(trace.states, typical.path.states).argmin(axis=1) for trace in excused]
    watched = [
        _samples(typical.path, along, trace, _watched_rows(trace), 1.0)
        for along, trace in zip(typical.indices + nearest, traces + excused, strict=True)
    ]
    count = choose_count(watched[: len(traces)])
    unlike = 0 if len({case for _, case in roles}) > 1 else len(traces)
    watched[unlike:] = [_anywhere_in_the_tube(part, watched) for part in watched[unlike:]]
    drift_n = round(max(piece.track.drift_n for piece in pieces), 3)

    driven = [
        _samples(typical.path, along, trace, trace.piece.active_rows, share)
        for along, trace, share in zip(
            typical.indices, traces, force_weights / force_weights.max(), strict=True
        )
    ]
    gripper = _gripper(typical, coordinates.widest_opening)
    gmr = GmrMotion(fit_mixture(Samples.joined(driven), count))
    chosen, doubts = choose_motion(motion, gmr, typical.path, typical.wrenches, len(gripper) > 1)

    draft = Skill(
        id=number,
        name=name,
        spans=tuple(spans),
        **coordinates._asdict(),
        path=typical.path,
        motion=chosen,
        gripper=gripper,
        monitor=draft_monitor(watched, count, drift_n),
        subgoal=fit_subgoal(traces, typical.path, coordinates.widest_opening),
        doubts=doubts,
    )
    skill = replace(draft, monitor=fit_monitor(draft, traces + excused, watched, count, roles))
    drifts = [drift_of(skill.monitor.mixture, part, drift_n) for part in watched]
    return with_hmm(
        skill, traces + excused, typical.indices + nearest, drifts, demonstrations, monitor
    )


def _weights(roles: Sequence[tuple[str, Hashable]]) -> tuple[Array, Array]:
    """How much each span counts for the path, and for the force.

    A supervised run counts for the path as much as all demonstrations. For the force it outweighs
    all before it: there the sensor felt the robot's own contact, with the help that was missing.
    Each case is weighed by itself.
    """
    weights = np.ones((2, len(roles)))
    for case in {case for _, case in roles}:
        own = [index for index, (_, other) in enumerate(roles) if other == case]
        supervised = np.array([roles[index][0] == "supervised" for index in own])
        runs, shown = supervised.cumsum(), max(len(own) - supervised.sum(), 1)
        weights[:, own] = np.where(supervised, shown, 1.0)
        weights[1, own] *= NEWER_RUN ** (runs - runs[-1])
    return weights[0], weights[1]


def _samples(
    path: Path, indices: np.ndarray, trace: Trace, rows: np.ndarray, share: float
) -> Samples:
    rows = rows[:: math.ceil(len(rows) / max(share * min(MOST_ROWS, len(rows)), 1))]
    along = np.rint(indices[rows]).astype(int)
    values = np.hstack([trace.states[rows], trace.signals[rows]])
    return Samples(values, path.way[along], path.radii_m[along])


def _anywhere_in_the_tube(part: Samples, everyone: Sequence[Samples]) -> Samples:
    """Its signals at the states of all recordings in turn.

    Else the mixture would expect a heavier part only where that one recording happened to pass.
    """
    rows = part.rows.copy()
    for first, other in enumerate(everyone):
        turn = slice(first, None, len(everyone))
        alongside = np.abs(part.way[turn, None] - other.way).argmin(axis=1)
        rows[turn, :N_STATES] = other.rows[alongside, :N_STATES]
    return part._replace(rows=rows)


def _watched_rows(trace: Trace) -> np.ndarray:
    track, first, last = trace.piece

    def staying(rows: np.ndarray) -> int:
        gone = np.linalg.norm(trace.states[rows] - trace.states[rows[0]], axis=1) > HANDOVER_M
        opening = trace.signals[rows, OPENING.columns.start]
        gone |= np.abs(opening - opening[0]) > SMALLEST_ACTION
        return (int(gone.argmax()) if gone.any() else len(rows)) + round(HANDOVER_S * RATE_HZ)

    start = max(first - staying(np.arange(first, -1, -1)), 0)
    stop = min(last + staying(np.arange(last, len(trace.states))), len(trace.states))
    rows = np.arange(start, stop)
    return np.extract(track.active[rows] | (rows % IDLE_STRIDE == 0), rows)


def _gripper(typical: Typical, widest_opening: float) -> tuple[GripperAction, ...]:
    track, first, last = typical.medoid.piece
    if not (track.even.has(GRIPPER) or track.even.has(GRASP)):
        return ()

    def action(first_row: int, last_row: int) -> GripperAction:
        moments = np.arange(len(typical.medoid_rows)) * PATH_STEP_S
        start_s, end_s = np.interp([first_row, last_row], typical.medoid_rows, moments).tolist()
        opening = float(typical.medoid.signals[last_row, OPENING.columns][0]) * widest_opening
        return GripperAction(start_s, end_s, opening, grasping_at(track, last_row))

    worked = actions_between(track, first, last)
    before = min([first, *(each.first_row for each in worked)])
    return action(before, before), *(action(each.first_row, each.last_row) for each in worked)
