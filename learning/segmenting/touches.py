"""Finding the guarded moves in demonstrations (Eiband, ch. 6)."""

from collections.abc import Sequence

from ...fitting.pieces import Piece
from ...fitting.symbols import CONTACT, MOVE, STEP_S
from ...fitting.track import Track
from ...model.channels import FORCE
from ...model.objects.frame import Frame
from ...motions.touch_fitting import VARYING_M, variation_m
from ...recordings.sampling.signals import RATE_HZ
from ..naming.recogniser import Recogniser
from ..naming.words import TOUCH
from .features import Stretch


def explores(tracks: Sequence[Track], recogniser: Recogniser) -> bool:
    """Whether all tracks make a touch at the same step, at places that no object accounts for."""
    if len(tracks) < 2 or not tracks[0].even.has(*FORCE):
        return False
    found = [track.symbols.found for track in tracks]
    if len({tuple(each.name for each in symbols) for symbols in found}) > 1:
        return False
    for same in zip(*found, strict=True):
        rows = [round(each.first * STEP_S * RATE_HZ) for each in same]
        pieces = list(map(Piece, tracks, rows, rows))
        frames = [Frame(), *map(Frame, tracks[0].even.objects)]
        if same[0].name == CONTACT and all(variation_m(pieces, f) > VARYING_M for f in frames):
            tables = [t.symbols.table(s.first, s.last) for t, s in zip(tracks, same, strict=True)]
            if recogniser.verdict(tables).name == TOUCH:
                return True
    return False


def guarded(
    found: list[list[Stretch]], words: Sequence[str]
) -> tuple[list[list[Stretch]], set[int]]:
    """The split with each touch made a guarded move, and the labels of those touches.

    A guarded move begins with the move before the touch, and ends as contact is made. The contact
    itself goes to the skill after it.
    """
    split, touches = [], set()
    for stretches in found:
        kept: list[Stretch] = []
        for each in stretches:
            if words[each.label] == TOUCH and kept and words[kept[-1].label] == MOVE:
                kept[-1] = kept[-1]._replace(label=each.label)
                touches.add(each.label)
            else:
                kept.append(each)
        split.append(kept)
    return split, touches
