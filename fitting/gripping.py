"""The gripper actions of a skill, placed along its path."""

from collections.abc import Sequence

import numpy as np

from ..model.channels import GRASP, GRIPPER, HOLDING, OPENING, POSITION, TARGET_GRIPPER
from ..model.skills.gripper import GripperAction
from ..model.skills.path import PATH_STEP_S
from ..recordings.sampling.signals import RATE_HZ
from .gripper import FORCED_SHARE, Action, widest_opening
from .paths import Typical
from .pieces import Piece, moved_by
from .track import Track

STILL_M = 0.003
"""A hand that waits for the gripper strays by less than this."""
ANY_OPENING = 0.3
"""A standard deviation wide enough to accept any opening, as a share of the widest."""


def fit_gripper(typical: Typical) -> tuple[GripperAction, ...]:
    """The state that the gripper begins in, and then what the most typical recording did."""
    piece = typical.medoid.piece
    track, even = piece.track, piece.track.even
    if not (even.has(GRIPPER) or even.has(GRASP)):
        return ()
    openings = even.column(GRIPPER)

    def moment(row: int) -> float:
        """The time along the path, in s, of a row of the most typical recording."""
        return (
            float(np.interp(row, typical.medoid_rows, range(len(typical.medoid_rows))))
            * PATH_STEP_S
        )

    def opening(stage: Action) -> float:
        """The opening to command. Empty fingers get the recorded target, which may squeeze them."""
        asked = even.column(TARGET_GRIPPER)[stage.first_row : stage.last_row + 1]
        if stage.grasps or not even.has(TARGET_GRIPPER):
            return float(openings[stage.last_row])
        return float(asked.min() if stage.closes else asked.max())

    def action(stage: Action) -> GripperAction:
        """The action along the path. A grasp begun in motion is made where it was completed."""
        end_row = stage.due_row if stage.grasps and stage.while_moving else stage.last_row
        grasp = track.timeline.holds_at(stage.last_row)
        due_row, waited_s = stage.due_row, 0.0
        if _only_switches(track):
            rows = even.columns([GRIPPER, GRASP])[stage.first_row : stage.last_row + 1]
            due_row = max(due_row, stage.first_row + int((rows != rows[0]).any(axis=1).argmax()))
            waited_s = _waited_s(track, stage)
        start_s, end_s = moment(due_row), moment(max(end_row, due_row))
        return GripperAction(start_s, end_s, opening(stage), grasp, waited_s)

    stages = sorted([*piece.actions, *piece.adjustments])
    before = min([piece.first_row, *(each.first_row for each in stages)])
    start = GripperAction(0.0, 0.0, float(openings[before]), track.timeline.holds_at(before))
    earlier_ones = [
        *track.timeline.actions_between(0, piece.first_row),
        *Piece(track, 0, before).adjustments,
    ]
    for earlier in sorted(earlier_ones)[-1:]:
        if earlier.while_moving or even.has(TARGET_GRIPPER):
            start = GripperAction(
                0.0, 0.0, opening(earlier), track.timeline.holds_at(earlier.last_row)
            )
    return start, *map(action, stages)


def _only_switches(track: Track) -> bool:
    """Whether the gripper reports just open or closed, and so not when its fingers get there."""
    recording = track.take.recording
    return len(np.unique(recording.columns([GRIPPER, GRASP]), axis=0)) <= 2


def _waited_s(track: Track, action: Action) -> float:
    """For how long the person kept the tool still after working the gripper."""
    tool = track.even.columns(POSITION)[action.first_row :]
    gone = np.linalg.norm(tool - tool[0], axis=1) > STILL_M * track.scale.length
    return (int(gone.argmax()) if gone.any() else len(tool)) / RATE_HZ


def opening_slack(pieces: Sequence[Piece]) -> dict[str, float]:
    """Extra standard deviations for the gripper's signals, where the pose does not predict them.

    They are wide if the skill has a gripper action, whose progress is a matter of timing. They are
    narrower for empty fingers, which yield to an object that they push, and have some `free_play`.
    """
    if any(piece.overlapping or piece.actions for piece in pieces):
        return {OPENING.name: ANY_OPENING, HOLDING.name: ANY_OPENING}
    track, first, last = pieces[0]
    if track.timeline.holds_at(first + 1) or track.timeline.holds_at(last):
        return {}
    play = max(FORCED_SHARE * bool(moved_by(pieces)), free_play(pieces))
    return {OPENING.name: play / 4} if play else {}


def free_play(pieces: Sequence[Piece]) -> float:
    """How far the opening may vary at the pieces' ends, as a share of the widest, if it is empty.

    People open a gripper only as far as they need to. So empty fingers may be anywhere up to half
    way to the nearest width at which the recordings hold something. 0 if they never do.
    """
    if any(track.timeline.holds_at(last) for track, _, last in pieces):
        return 0.0
    gaps = []
    for track, _, last in pieces:
        opening = track.even.column(GRIPPER) / widest_opening(track.even)
        gaps += [abs(opening[last] - opening[a.last_row]) for a in track.actions if a.grasps]
    return float(min(gaps, default=0.0)) / 2
