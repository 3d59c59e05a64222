"""Names that say what each of a task's skills does, and to what."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ...fitting.frames import choose_frame
from ...fitting.guides import is_held_back, swings
from ...fitting.pieces import Piece, displacement_m, moved_by
from ...fitting.symbols import CONTACT, GRIPPER_SKILLS, MOVE
from ...model import Pose
from ...model.frozen import Array
from ...model.objects.anchors import REACH_M
from .words import TOUCH

DIRECTIONS = ("back", "forward"), ("right", "left"), ("down", "up")
"""Words for motion against and along the base's x, y and z axes, by ROS's convention."""
SHORTEST_M, IN_PLACE_M = 0.01, 0.04
"""A motion has a direction from the first length on. Up to the second, the gripper names it."""
GRIPPER = dict(zip(GRIPPER_SKILLS, ("grasp", "release", "close", "open"), strict=True))
CONTACTS = {CONTACT: "press against", "insert": "insert into", TOUCH: TOUCH, "press": "press"}
"""What stands before an object's name. Any other word for a contact is followed by "on"."""


def titles(
    words: Sequence[str], demonstrated: Sequence[Sequence[Piece]], taken: Collection[str] = ()
) -> list[str]:
    """A unique title for each skill, from its word and its demonstrated pieces, in running order.

    A skill that goes on with what the one before did does so "further", or approaches. Any other
    title that repeats one before, or one that is `taken`, gets "again" or a number.
    """
    seen, found = Counter(taken), list[str]()
    for word, pieces in zip(words, demonstrated, strict=True):
        posed = pieces[0].track.even.has_pose
        several = [*words, *(each.partition(" ")[0] for each in taken)].count(word) > 1
        title = _title(word, [each.standard for each in pieces], several) if posed else word
        if posed and found[-1:] == [title] and word not in (*GRIPPER, TOUCH):
            approach = title.startswith("move to ")
            title = title.replace("move to", "approach", 1) if approach else f"{title} further"
        seen[title] += 1
        found.append(title + {1: "", 2: " again"}.get(seen[title], f" ({seen[title]})"))
    return found


def _title(word: str, pieces: Sequence[Piece], several: bool) -> str:
    """By what happens to an object or, failing that, by the gripper, the contact or the motion.

    One of `several` grasps or releases also says where it is made.
    """
    track, first, last = pieces[0]
    step = np.mean(
        [p.track.tool_at(p.first_row).step_to(p.track.tool_at(p.last_row)) for p in pieces], 0
    )[:3]
    before, after = (track.anchors_at(row) for row in (first, last))
    place, moved = choose_frame(pieces).object, moved_by(pieces)
    place = place if place in track.even.objects else None
    in_place, action = math.hypot(*step) < IN_PLACE_M, GRIPPER.get(word)
    if action in ("grasp", "release") and (in_place or not moved):
        name = after.held if action == "grasp" else before.held
        return _joined(
            action, name, f"at {place}" if several and place not in (None, name) else None
        )
    if word == "insert" and before.held and not _swings(pieces, before.held):
        return _joined(
            word, before.held, (place and place != before.held and f"into {place}") or None
        )
    if moved:
        name = max(moved, key=lambda each: (each != before.held, displacement_m(pieces[0], each)))
        return _handling(word, pieces, name, None if place in moved else place, step)
    if action and in_place:
        return f"{action} gripper"
    target = None if place == before.held else place
    nearing, near = _nearing(pieces[0], target)
    if (
        not action
        and word != MOVE
        and (word != CONTACT or math.hypot(*step) < REACH_M / 2 or not nearing)
    ):
        return f"{CONTACTS.get(word, word + ' on')} {target}" if near else word
    way = _direction(step)
    if before.holding and after.holding:
        return _carrying(before.held, target if nearing else None, way)
    if nearing:
        return _joined(MOVE, way if way in DIRECTIONS[2] else None, "to", target)
    return _joined(MOVE, way, target and f"{'at' if near and way == 'down' else 'from'} {target}")


def _handling(word: str, pieces: Sequence[Piece], name: str, to: str | None, step: Array) -> str:
    """The title of a skill that moves the object `name`, perhaps `to` another, while the tool makes
    the (3,) `step` in m."""
    track, first, last = pieces[0]
    if _swings(pieces, name):
        return f"turn {name}"
    ahead = track.tool_at(first).rotated((0.0, 0.0, 1.0)) @ step > math.hypot(*step) / 2
    if name not in (track.anchors_at(row).held for row in (first, (first + last) // 2)):
        return _joined("press" if ahead and not to else "push", name, to and f"to {to}")
    held_back = all(map(is_held_back, pieces))
    if to and (word == "insert" or (held_back and ahead)):
        return f"insert {name} into {to}"
    if held_back and not to:
        return f"{'push' if ahead else 'pull'} {name}"
    return _carrying(name, to, _direction(step))


def _swings(pieces: Sequence[Piece], name: str) -> bool:
    """Whether the object turns about a hinge in most of the pieces."""
    return 2 * sum(swings(piece, name) for piece in pieces) > len(pieces)


def _carrying(name: str | None, to: str | None, way: str | None) -> str:
    verb = {"up": "lift", "down": "lower"}.get(way or "", "carry")
    return _joined(verb, name, f"to {to}" if to else way if verb == "carry" else None)


def _nearing(piece: Piece, name: str | None) -> tuple[bool, bool]:
    """Whether the tool gets nearer to an object, and whether it ends within reach of it."""
    track, first, last = piece
    if name is None:
        return False, False
    place = Pose(*track.object_states[name][first, :3])
    before_m, after_m = (track.tool_at(row).distance_to(place) for row in (first, last))
    return after_m < before_m, after_m < REACH_M


def _direction(step: Array) -> str | None:
    axis = int(np.abs(step).argmax())
    return DIRECTIONS[axis][int(step[axis] > 0)] if abs(step[axis]) > SHORTEST_M else None


def _joined(*words: str | None) -> str:
    return " ".join(filter(None, words))
