"""The contact segmenter, which splits where the recognised contacts and gripper skills change."""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from ...fitting.gripper import SETTLING_S
from ...fitting.symbols import CONTACT, GRIPPER_SKILLS, MOVE, STEP_S
from ...fitting.track import Track
from ..naming.recogniser import Recogniser
from ..naming.recognition import Named, recognise
from .features import Stretch

SAME_PLACE_M = 0.01


def by_contact(
    tracks: Sequence[Track], recogniser: Recogniser, *, for_learning: bool
) -> tuple[list[list[Stretch]], list[str]]:
    """Each track's recognised skills, and the name of each label.

    A skill has one label in all tracks if it stands at the same place in their order.
    `for_learning` drops moves that go nowhere, and lets gripper skills settle.
    """
    found = [recognise(track.standard.take.recording, recogniser) for track in tracks]
    if for_learning:
        found = [_learnable(track, skills) for track, skills in zip(tracks, found, strict=True)]
    kinds = [tuple(CONTACT if each.ranking else each.name for each in skills) for skills in found]
    usual = Counter(kinds).most_common(1)[0][0]
    others: dict[tuple[int, tuple[str, ...]], int] = {}
    by_label: dict[int, list[Named]] = {}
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
                by_label.setdefault(labels[-1], []).append(skills[index])
        rows = [track.row_at(track.even.t[0] + each.end_s) for each in skills[:-1]]
        split.append(list(map(Stretch, labels, [*rows, len(track.even) - 1])))
    return split, [_majority_name(by_label[label]) for label in range(len(by_label))]


def _majority_name(occurrences: Sequence[Named]) -> str:
    """The commonest specific name among a skill's occurrences, or "contact" if there is a tie."""
    names = Counter(each.name for each in occurrences if each.name != CONTACT).most_common(2)
    tied = len(names) == 2 and names[0][1] == names[1][1]
    return CONTACT if tied or not names else names[0][0]


def _learnable(track: Track, skills: Sequence[Named]) -> list[Named]:
    """The skills without moves that go nowhere, and with gripper skills lasting until settled."""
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
