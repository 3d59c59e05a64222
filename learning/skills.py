"""Learning one skill from the pieces of recordings that show it."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..model import Skill
from ..model.channels import GRASP, GRIPPER, OPENING
from ..model.frame import Frame
from ..model.skill import PATH_STEP_S, DmpMotion, GmrMotion, GripperAction, Span
from ..recordings.signals import RATE_HZ
from .calibration import calibrate, draft_monitor
from .gripper import SMALLEST, grasping_at, gripper_actions
from .mixtures import Samples, choose_count, fit_mixture
from .motions import fit_dmp, why_pose_is_not_enough
from .paths import Typical, typical_path, way_gone
from .segmenting import Piece
from .subgoals import fit_subgoal
from .traces import Coordinates, Trace

MOST_ROWS = 300
"""Per recording. Neighbouring samples add time to a fit, and little else."""
IDLE_STRIDE = 5
HANDOVER_M, HANDOVER_S = 0.01, 0.1
"""A run may change skills anywhere this near the boundary, so both monitors learn that stretch."""


def fit_skill(
    number: int,
    name: str,
    spans: Sequence[Span],
    pieces: Sequence[Piece],
    frame: Frame,
    motion: str,
) -> Skill:
    coordinates = Coordinates.fitting(pieces, frame)
    traces = [coordinates.trace(piece) for piece in pieces]
    typical = typical_path(traces, np.ones(len(traces)))
    watched = [
        _samples(typical, index, trace, _watched_rows(trace)) for index, trace in enumerate(traces)
    ]
    count = choose_count(watched)
    gripper = _gripper(typical, coordinates.widest_opening)

    driven = [
        _samples(typical, index, trace, trace.active_rows) for index, trace in enumerate(traces)
    ]
    gmr = GmrMotion(fit_mixture(Samples.joined(driven), count))
    objection = why_pose_is_not_enough(gmr, typical.path, typical.wrenches)
    if len(gripper) > 1:
        objection = "the gripper moves"
    chosen: GmrMotion | DmpMotion = gmr
    if motion == "dmp" or (motion == "auto" and objection):
        chosen = fit_dmp(typical.path, typical.wrenches)

    skill = Skill(
        id=number,
        name=name,
        spans=tuple(spans),
        **coordinates._asdict(),
        path=typical.path,
        motion=chosen,
        gripper=gripper,
        monitor=draft_monitor(watched, count),
        subgoal=fit_subgoal(traces, typical.path, coordinates.widest_opening),
        doubts=(f"{objection}, which suits a DMP better than GMR",)
        if objection and chosen is gmr
        else (),
    )
    return replace(skill, monitor=calibrate(skill, traces, watched, count))


def _samples(typical: Typical, index: int, trace: Trace, rows: np.ndarray) -> Samples:
    rows = rows[:: max(-(-len(rows) // MOST_ROWS), 1)]
    path, along = typical.path, np.rint(typical.indices[index][rows]).astype(int)
    values = np.hstack([trace.states[rows], trace.signals[rows]])
    return Samples(values, way_gone(path.states)[along], path.radii_m[along])


def _watched_rows(trace: Trace) -> np.ndarray:
    track, first, last = trace.piece

    def staying(rows: np.ndarray) -> int:
        gone = np.linalg.norm(trace.states[rows] - trace.states[rows[0]], axis=1) > HANDOVER_M
        opening = trace.signals[rows, OPENING.columns.start]
        gone |= np.abs(opening - opening[0]) > SMALLEST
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

    worked = [each for each in gripper_actions(track) if first <= each.first_row < last]
    return action(first, first), *(action(each.first_row, each.last_row) for each in worked)
