"""The region in which a skill ends."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..model.channels import GRASP, GRIPPER, HOLDING, OPENING, RATE_COLUMNS
from ..model.objects.handling import SQUEEZED_SHARE
from ..model.skills.gripper import GripperAction
from ..model.skills.path import Path, length
from ..model.skills.skill import Subgoal
from ..recordings.sampling.signals import RATE_HZ
from ..runtime.gripping import ARRIVED_SHARE
from .gripping import free_play
from .thresholds import HEADROOM
from .traces import Trace

FLOOR_M = 0.004
"""The least standard deviation of a subgoal along any axis. It shrinks in a small task."""
SIGMAS = 3.0
"""The radius of a subgoal, in standard deviations."""
AT_REST_M_S = 0.04
"""A skill whose demonstrations end slower than this ends at rest, at the standard scale."""
HANDLING_S = 0.1
"""A skill that ends this near to where an object is first moved has to arrive there."""
OPENING_MARGIN = 0.15
"""The least margin around the demonstrated openings, as a share of the widest."""


def fit_subgoal(
    traces: Sequence[Trace], path: Path, widest_opening: float, gripper: Sequence[GripperAction]
) -> Subgoal:
    """The ellipsoid around the path's end in which the traces end, with the gripper's state.

    That state always includes the opening that the skill's `gripper` actions leave.
    """
    rows = [
        (trace.states[trace.piece.last_row], trace.signals[trace.piece.last_row])
        for trace in traces
    ]
    states, signals = (np.array(column) for column in zip(*rows, strict=True))
    away = states - path.states[-1]
    covariance = away.T @ away / max(len(away) - 1, 1)
    # A few points span no volume, so position and orientation each lend spread to all their axes.
    borrowed = np.repeat(covariance.diagonal().reshape(2, 3).mean(axis=1) / 2, 3)
    # An arm is no less accurate in a larger task.
    floors_m = FLOOR_M * np.repeat([min(traces[0].piece.track.scale.length, 1.0), 1.0], 3)
    factor = np.linalg.cholesky(covariance + np.diag(borrowed + floors_m**2))

    even = traces[0].piece.track.even
    openings, grasps = signals[:, OPENING.columns], signals[:, HOLDING.columns]
    pieces = [trace.piece for trace in traces]
    unfinished = [(p, a) for p in pieces for a in p.overlapping if a.last_row > p.last_row]
    final_openings = [
        p.track.even.column(GRIPPER)[a.last_row] / widest_opening for p, a in unfinished
    ]
    openings = np.append(openings, final_openings)
    margin = max(OPENING_MARGIN, free_play(pieces))
    least, most = openings.min() - margin, openings.max() + margin
    if gripper:
        # A person works the fingers gradually and across boundaries, and a run in single steps.
        commanded = gripper[-1].opening / widest_opening
        least, most = min(least, commanded - ARRIVED_SHARE), max(most, commanded + ARRIVED_SHARE)
    track, _, last = pieces[0]
    if track.anchors_at(last).held in {m.object for m in track.timeline.moves} and not even.has(
        GRASP
    ):
        least = min(least, SQUEEZED_SHARE * openings.min())
    final = any(trace.piece.last_row == len(trace.states) - 1 for trace in traces)
    handles = any(
        abs(move.first_row - trace.piece.last_row) < HANDLING_S * RATE_HZ
        for trace in traces
        for move in trace.piece.track.timeline.moves
    )
    speed = np.median(np.linalg.norm(signals[:, RATE_COLUMNS], axis=1))
    return Subgoal(
        state=path.states[-1].copy(),
        whitener=np.linalg.inv(SIGMAS * factor).astype(np.float64),
        at_rest=bool(final or handles or speed < AT_REST_M_S * track.scale.length),
        opening=(float(least * widest_opening), float(most * widest_opening))
        if even.has(GRIPPER)
        else None,
        grasp=bool(grasps[0, 0])
        if even.has(GRASP) and np.ptp(grasps) == 0 and not unfinished
        else None,
    )


def reaching_to(subgoal: Subgoal, traces: Sequence[Trace], widest_opening: float) -> Subgoal:
    """The subgoal, stretched so that these traces end inside it too, with headroom."""
    for trace in traces:
        row, opening = trace.piece.last_row, subgoal.opening
        whitened = subgoal.whitener @ (trace.states[row] - subgoal.state)
        if subgoal.at_rest and (size := HEADROOM * length(whitened)) > 1:
            along = np.outer(whitened, whitened) / (whitened @ whitened)
            squeeze = np.eye(len(along)) - (1 - 1 / size) * along
            subgoal = replace(subgoal, whitener=squeeze @ subgoal.whitener)
        share = float(trace.signals[row, OPENING.columns.start])
        if opening is not None and not opening[0] <= share * widest_opening <= opening[1]:
            least, most = (widest_opening * (share + side * OPENING.floor) for side in (-2, 2))
            subgoal = replace(subgoal, opening=(min(opening[0], least), max(opening[1], most)))
    return subgoal
