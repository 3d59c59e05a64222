"""Converts the skills of an earlier format of the task folder, as they are read."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from ..frozen import NotNegative, Positive
from ..measurements.pose import Pose
from ..objects.condition import ANYWHERE, Condition
from ..objects.handling import ObjectEffect, Vector
from ..skills.skill import Span
from ..tasks.lessons import Take

TURN_SHARE = 0.2
"""Format 2 let an object be turned by this share less, or more, than in any demonstration."""


class _Effect(msgspec.Struct):
    """An effect of format 2: a ball around a position, and the size of any turn."""

    object: str
    position: Vector
    within_m: Positive
    moved_m: tuple[NotNegative, NotNegative]
    turned_rad: tuple[NotNegative, Positive] | None = None
    heading: Vector = (0.0, 0.0, 0.0)
    pushed: bool = False
    onward_m: NotNegative = 0.0
    beside: tuple[str, Vector, Positive] | None = None
    lasting: bool = False


def upgraded_skill(entry: dict[str, Any], format: int, takes: Sequence[Take]) -> dict[str, Any]:
    """Converts a skill's entry in a manifest of that `format` to the current format."""
    if format < 2:
        # Format 1 called the envelope "monitor", and kept an HMM monitor beside it.
        motion = entry.get("motion")
        if isinstance(motion, dict) and motion.get("type") in ("written", "behaviour"):
            motion = {"type": motion["type"], "step": motion}
        monitor = entry.get("hmm") or {"type": "gmr"}
        entry = entry | {"motion": motion, "envelope": entry.get("monitor"), "monitor": monitor}
    if format < 3:
        effects = msgspec.convert(entry.get("object_effects", []), list[_Effect])
        spans = msgspec.convert(entry.get("spans"), list[Span])
        upgraded = [_upgraded_effect(each, spans, takes) for each in effects]
        entry = entry | {"object_effects": msgspec.to_builtins(upgraded)}
    return entry


def _upgraded_effect(old: _Effect, spans: Sequence[Span], takes: Sequence[Take]) -> ObjectEffect:
    """The effect as conditions. The axis of a turn comes from the skill's first recording."""
    ahead = np.array(old.heading)
    # The shortest turn from the x axis to the heading.
    turn = np.array([1 + ahead[0], 0.0, -ahead[2], ahead[1]]) + np.array([1e-9, 0, 0, 0])
    place = Pose(*(old.position + ahead * old.onward_m / 2), *(turn / np.linalg.norm(turn)))
    within_m = old.within_m + old.onward_m / 2, old.within_m, old.within_m
    conditions = [Condition(Pose._make(map(float, place)), within_m)]
    if old.beside is not None:
        load, step, beside_m = old.beside
        conditions.append(Condition(Pose(*step), (beside_m, beside_m, beside_m), of=load))
    if old.turned_rad is not None:
        if not spans or not 0 <= spans[0].recording < len(takes):
            raise ValueError("a recording is missing")
        shown = takes[spans[0].recording].recording
        rows = shown.t[:-1].searchsorted([spans[0].start_s, spans[0].end_s])
        first, last = (Pose(*each) for each in shown.poses(old.object)[rows].tolist())
        least, most = old.turned_rad
        within_rad = abs(most - least) + TURN_SHARE * most
        anywhere, turned = (ANYWHERE, ANYWHERE, ANYWHERE), (first.inverse() @ last).quat_wxyz
        tolerances = within_rad, within_rad, within_rad
        conditions.append(Condition(Pose(), anywhere, turned, tolerances, 1, old.object))
    return ObjectEffect(
        old.object, tuple(conditions), old.moved_m, old.heading, old.pushed, old.lasting
    )
