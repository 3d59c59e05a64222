"""The gripper actions of a skill, placed along its path."""

from collections.abc import Sequence

import numpy as np

from ..model.channels import GRASP, GRIPPER, HOLDING, OPENING, TARGET_GRIPPER
from ..model.gripper import GripperAction
from ..model.path import PATH_STEP_S
from .gripper import FORCED_SHARE, Action
from .paths import Typical
from .pieces import Piece, moved_by

ANY_OPENING = 0.3
"""As a standard deviation, in shares of the widest."""


def fit_gripper(typical: Typical) -> tuple[GripperAction, ...]:
    """The state that the gripper begins in, and then what the most typical recording did."""
    piece = typical.medoid.piece
    track, even = piece.track, piece.track.even
    if not (even.has(GRIPPER) or even.has(GRASP)):
        return ()
    openings = even.column(GRIPPER)

    def moment(row: int) -> float:
        return (
            float(np.interp(row, typical.medoid_rows, range(len(typical.medoid_rows))))
            * PATH_STEP_S
        )

    def opening(shown: Action) -> float:
        """Empty fingers are asked for what they were asked for, which may press them together."""
        asked = even.column(TARGET_GRIPPER)[shown.first_row : shown.last_row + 1]
        if shown.grasps or not even.has(TARGET_GRIPPER):
            return float(openings[shown.last_row])
        return float(asked.min() if shown.closes else asked.max())

    def action(shown: Action) -> GripperAction:
        """A grasp that was begun on the way is made at the place where it was completed."""
        end_row = shown.due_row if shown.grasps and shown.while_moving else shown.last_row
        grasp = track.grasping_at(shown.last_row)
        return GripperAction(moment(shown.due_row), moment(end_row), opening(shown), grasp)

    shown = sorted([*piece.actions, *piece.adjustments])
    before = min([piece.first_row, *(each.first_row for each in shown)])
    start = GripperAction(0.0, 0.0, float(openings[before]), track.grasping_at(before))
    earlier_ones = [
        *track.actions_between(0, piece.first_row),
        *Piece(track, 0, before).adjustments,
    ]
    for earlier in sorted(earlier_ones)[-1:]:
        if earlier.while_moving or even.has(TARGET_GRIPPER):
            start = GripperAction(0.0, 0.0, opening(earlier), track.grasping_at(earlier.last_row))
    return start, *map(action, shown)


def opening_slack(pieces: Sequence[Piece]) -> dict[str, float]:
    """How little the pose says of the gripper, as standard deviations.

    Nothing, while it is being worked: how far it has got then is a matter of timing.
    And not much, while empty fingers push something and give way to it.
    """
    if any(piece.overlapping or piece.actions for piece in pieces):
        return {OPENING.name: ANY_OPENING, HOLDING.name: ANY_OPENING}
    track, first, last = pieces[0]
    pushes = moved_by(pieces) and not (track.grasping_at(first + 1) or track.grasping_at(last))
    return {OPENING.name: FORCED_SHARE / 4} if pushes else {}
