"""The contact segmenter, and names for the skills of any segmenter."""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from ...fitting.gripper import SETTLING_S
from ...fitting.pieces import Piece
from ...fitting.symbols import CONTACT, GRIPPER_SKILLS, MOVE, STEP_S, gripper_skill
from ...fitting.track import Track
from ...model.channels import FORCE
from ...recordings.signals import RATE_HZ
from ..segmenters.features import Stretch
from ..segmenters.holds import holds_of
from .recogniser import Recogniser
from .recognition import Named, recognise

TOUCH = "touch"
IN_CONTACT_SHARE = 0.3
"""A skill is named after its contact if it is in one for this much of its time..."""
BRIEF_S = 2.5
"""...or if it holds all of one that is no longer than this."""
SAME_PLACE_M = 0.01


def name_of(pieces: Sequence[Piece], recogniser: Recogniser) -> str:
    """A word for what happens in a skill."""
    track, first, last = pieces[0]
    holding = {row for hold in holds_of(track) for row in hold.rows}
    for action in sorted(
        track.actions_between(first, last), key=lambda a: a.due_row not in holding
    ):
        shut = action.last_row if action.closes else action.first_row
        return gripper_skill(action.closes, track.grasping_at(shut))
    tables = [table for table in map(_contact_in, pieces) if table is not None]
    if 2 * len(tables) <= len(pieces):
        return MOVE
    return recogniser.verdict(tables).name if track.even.has_pose else CONTACT


def by_contact(
    tracks: Sequence[Track], recogniser: Recogniser, *, for_learning: bool
) -> tuple[list[list[Stretch]], list[str]]:
    """Each track's recognised skills, and the name of each label.

    A skill has one label in all tracks if it stands at the same place in their order.
    """
    found = [recognise(track.standard.take.recording, recogniser) for track in tracks]
    if for_learning:
        found = [_learnable(track, skills) for track, skills in zip(tracks, found, strict=True)]
    kinds = [tuple(CONTACT if each.ranking else each.name for each in skills) for skills in found]
    usual = Counter(kinds).most_common(1)[0][0]
    others: dict[tuple[int, tuple[str, ...]], int] = {}
    shown: dict[int, list[Named]] = {}
    split = []
    for track, skills, own in zip(tracks, found, kinds, strict=True):
        labels: list[int] = []
        for tag, at, _, first, last in SequenceMatcher(None, usual, own, False).get_opcodes():
            for index in range(first, last):
                key = at, own[first : index + 1]
                label = at + index - first
                labels.append(
                    label if tag == "equal" else others.setdefault(key, len(usual) + len(others))
                )
                shown.setdefault(labels[-1], []).append(skills[index])
        rows = [track.row_at(track.even.t[0] + each.end_s) for each in skills[:-1]]
        split.append(list(map(Stretch, labels, [*rows, len(track.even) - 1])))
    return split, [_agreed(shown[label]) for label in range(len(shown))]


def _agreed(showings: Sequence[Named]) -> str:
    names = Counter(each.name for each in showings if each.name != CONTACT).most_common(2)
    tied = len(names) == 2 and names[0][1] == names[1][1]
    return CONTACT if tied or not names else names[0][0]


def _learnable(track: Track, skills: Sequence[Named]) -> list[Named]:
    """A move that goes nowhere is dropped, and a gripper skill lasts until the fingers settle."""
    kept: list[Named] = []
    for each in skills:
        rows = slice(
            *(track.row_at(track.even.t[0] + t) for t in (each.start_s, each.end_s + STEP_S))
        )
        poses = track.even.rows(rows).poses() if rows.stop > rows.start else np.zeros((1, 7))
        if each.name != MOVE or np.linalg.norm(np.ptp(poses, axis=0)) > SAME_PLACE_M:
            if kept and kept[-1].name in GRIPPER_SKILLS:
                settled_s = min(kept[-1].end_s + SETTLING_S, (each.start_s + each.end_s) / 2)
                kept[-1] = kept[-1]._replace(end_s=max(settled_s, kept[-1].end_s))
            kept.append(each)
        elif kept:
            kept[-1] = kept[-1]._replace(end_s=each.end_s)
    return kept or list(skills)


def _contact_in(piece: Piece) -> np.ndarray | None:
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
