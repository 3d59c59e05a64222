"""Making each insertion one skill, from just before its rim to its seat."""

from collections.abc import Sequence

from ...fitting.insertions import insertions_in
from ...fitting.pieces import Piece
from ...fitting.track import Track
from .features import Stretch
from .splitting import Split, something_happens


def with_insertions(tracks: Sequence[Track], found: Split, *, told: bool = False) -> Split:
    """The split with each insertion as a skill of its own, if all tracks have the same skills.

    A person's feeling for the hole is no part of the task, however the segmenter has cut it up.
    """
    count = len(found[0])
    if any([each.label for each in own] != list(range(count)) for own in found):
        return found
    cuts = [[own[n].last_row for own in found] for n in range(count)]
    start, end = [0] * len(tracks), cuts.pop()

    def apart(earlier: list[int], later: list[int]) -> bool:
        return something_happens([p.standard for p in map(Piece, tracks, earlier, later)])

    for pieces in insertions_in(tracks, told=told):
        firsts, lasts = [each.first_row for each in pieces], [each.last_row for each in pieces]
        before = [cut for cut in cuts if apart(cut, firsts)]
        acted = [[a.last_row for a in track.actions] for track in tracks]
        after = [
            cut
            for cut in cuts
            if all(row > last for row, last in zip(cut, lasts, strict=True))
            and (apart(lasts, cut) or cut[0] in acted[0])
        ]
        goes_on = apart(lasts, end) or acted[0][-1:] > lasts[:1]
        cuts = [*before, *[firsts] * apart(start, firsts), *[lasts] * goes_on, *after]
    known = [{stretch.last_row: stretch for stretch in own} for own in found]
    return [
        [own.get(row, Stretch(0, row))._replace(label=label) for label, row in enumerate(rows)]
        for own, rows in zip(known, zip(*cuts, end, strict=True), strict=True)
    ]
