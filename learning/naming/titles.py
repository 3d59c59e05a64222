"""Names that tell a task's skills apart."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ...fitting.frames import choose_frame
from ...fitting.pieces import Piece
from ...fitting.symbols import MOVE
from ...model.anchors import REACH_M
from ...model.channels import POSITION

DIRECTIONS = ("back", "forward"), ("right", "left"), ("down", "up")
"""Words for motion against and along the base's x, y and z axes, by ROS's convention."""
SHORTEST_M = 0.01


def titles(
    words: Sequence[str], demonstrated: Sequence[Sequence[Piece]], taken: Collection[str] = ()
) -> list[str]:
    """A unique title for each skill, from its word and its demonstrated pieces, in running order.

    A move says where it goes, and any other word that occurs twice names its object. A title that
    still repeats another, or one that is `taken`, gets "again" or a number.
    """
    counts, seen, found = Counter([*words, *taken]), Counter(taken), []
    for word, pieces in zip(words, demonstrated, strict=True):
        vague = (word == MOVE or counts[word] > 1) and pieces[0].track.even.has_pose
        title = (
            " ".join([word, *_where([each.standard for each in pieces], word)]) if vague else word
        )
        seen[title] += 1
        found.append(title + {1: "", 2: " again"}.get(seen[title], f" ({seen[title]})"))
    return found


def _where(pieces: Sequence[Piece], word: str) -> list[str]:
    """The words that say where a skill goes or acts, such as "down to cup" or "at cup"."""
    (track, first, last), name = pieces[0], choose_frame(pieces).object
    steps = [
        np.diff(p.track.even.columns(POSITION)[[p.first_row, p.last_row]], axis=0) for p in pieces
    ]
    step = np.mean(steps, axis=0)[0]
    axis = int(np.abs(step).argmax())
    direction = [DIRECTIONS[axis][int(step[axis] > 0)]] * int(abs(step[axis]) > SHORTEST_M)
    if name is None or name == track.anchors_at(first).held:
        return direction if word == MOVE else []
    before_m, after_m = np.linalg.norm(
        track.even.poses(name)[first, :3] - track.even.columns(POSITION)[[first, last]], axis=1
    )
    if word != MOVE:
        return ["at", name] if after_m < REACH_M else []
    return [*direction * (axis == 2), "to", name] if after_m < before_m else direction
