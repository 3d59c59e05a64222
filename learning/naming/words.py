"""A word for what happens in a skill: a gripper action, a kind of contact, or a move."""

from collections.abc import Sequence

import numpy as np

from ...fitting.holds import holds_of
from ...fitting.insertions import are_insertions
from ...fitting.pieces import Piece
from ...fitting.symbols import CONTACT, MOVE, STEP_S, gripper_skill
from ...model.channels import FORCE
from ...recordings.sampling.signals import RATE_HZ
from .recogniser import Recogniser

TOUCH = "touch"
IN_CONTACT_SHARE = 0.3
"""A skill is named after its contact if it is in contact for this share of its time."""
BRIEF_S = 2.5
"""A skill is also named after a contact that lies wholly within it and lasts at most this long."""


def name_of(pieces: Sequence[Piece], recogniser: Recogniser) -> str:
    """A word for what happens in a skill's pieces: a gripper action, a contact or a move."""
    track, first, last = pieces[0]
    holding = {row for hold in holds_of(track) for row in hold.rows}
    for action in sorted(
        track.timeline.actions_between(first, last), key=lambda a: a.due_row not in holding
    ):
        shut = action.last_row if action.closes else action.first_row
        return gripper_skill(action.closes, track.timeline.holds_at(shut))
    if are_insertions(pieces):
        return "insert"
    tables = [table for table in map(_contact_in, pieces) if table is not None]
    if 2 * len(tables) <= len(pieces):
        return MOVE
    return recogniser.verdict(tables).name if track.even.has_pose else CONTACT


def _contact_in(piece: Piece) -> np.ndarray | None:
    """The (N, 13) table of poses and wrenches of the contact that names a piece, if any does."""
    track, first, last = piece
    if not track.even.has(*FORCE):
        return None
    first, last = (round(row / RATE_HZ / STEP_S) for row in (first, last))
    contacts = [each for each in track.symbols.found if each.name == CONTACT]
    touching = sum(max(min(last, each.last) - max(first, each.first), 0) for each in contacts)
    whole = any(
        first <= each.first and each.last <= last and (each.last - each.first) * STEP_S <= BRIEF_S
        for each in contacts
    )
    return (
        track.symbols.touching(first, last)
        if whole or touching >= IN_CONTACT_SHARE * (last - first)
        else None
    )
