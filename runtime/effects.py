"""Checks that a skill did to the objects what its demonstrations did."""

import math
from collections.abc import Mapping

import numpy as np

from ..model import Pose, Skill
from ..model.channels import POSITION, channels_of
from ..model.graph import END
from ..model.handling import MOVED_SHARE, ObjectEffect
from ..model.path import length
from .state import RunState

TURN_SHARE = 0.2
"""An object may be turned by this share less, or more, than in any demonstration."""

Finding = tuple[str, tuple[str, ...]]
"""What is wrong in words, and the channels to blame."""


def unmet_effect(state: RunState, skill: Skill, frame: Pose) -> Finding | None:
    """What is wrong with the objects at the end of a skill, if anything.

    An object that the robot has never reported cannot be checked. An object that the hand hides is
    checked once it is seen, which must be by the task's end.
    """
    seen, unchecked, graph = state.observation.objects, state.progress.unchecked, state.task.graph
    left = state.progress.left | unchecked if unchecked else state.progress.left
    effects = {each.object: each for each in skill.object_effects}
    for name in (*effects, *left):
        words = None
        if name not in seen:
            is_last = graph.targets.get(skill.id) == [END]
            is_due = name in effects and not state.is_hidden(name)
            is_due |= is_last and (name in effects or name in unchecked)
            words = (
                state.why_unseen(name) if is_due and state.perception.has_heard_of(name) else None
            )
        elif name in effects:
            words = _why_missed(state, skill, effects[name], frame)
        elif (away_m := seen[name].distance_to(left[name][0])) > left[name][1]:
            words = f"{name} is {100 * away_m:.0f} cm from where it was left"
        if words:
            return words, channels_of(name, POSITION)
    return None


def has_had_its_effect(state: RunState, skill: Skill, frame: Pose) -> bool:
    """Whether the skill has effects on objects, and they are seen to be met so clearly that the
    tool's pose does not matter.

    A load goes where the tool does, so the distance that it travels earns it no tolerance here.
    """
    seen, effects = state.observation.objects, skill.object_effects
    if not effects or any(each.object not in seen for each in effects):
        return False
    carried = (each for each in effects if skill.load and each.object == skill.load.object)
    return unmet_effect(state, skill, frame) is None and all(
        _away_m(each, frame.inverse() @ seen[each.object])
        <= each.within_m - MOVED_SHARE * each.moved_m[0]
        for each in carried
    )


def _why_missed(state: RunState, skill: Skill, effect: ObjectEffect, frame: Pose) -> str | None:
    """How the object misses its effect, in words, or None. A retried skill may also be judged in
    its frame as that was at the first attempt."""
    name, pose = effect.object, state.observation.objects[effect.object]
    first_frame, first_poses = state.progress.found.get(skill.id, (frame, {}))
    away_m = min(_away_m(effect, each.inverse() @ pose) for each in (frame, first_frame))
    if effect.turned_rad is not None and name in first_poses:
        turned, (least, most) = math.hypot(*first_poses[name].step_to(pose)[3:]), effect.turned_rad
        if not (1 - TURN_SHARE) * least <= turned <= (1 + TURN_SHARE) * most:
            demonstrated = _range_in_words(math.degrees(least), math.degrees(most))
            return (
                f"{name} turned {math.degrees(turned):.0f}°, and was shown to turn {demonstrated}"
            )
    if away_m <= effect.within_m:
        return _why_not_beside_load(effect, state.observation.objects, frame)
    moved_m, (least, most) = pose.distance_to(first_poses.get(name, pose)), effect.moved_m
    if name in first_poses and moved_m < least - effect.within_m / 2:
        demonstrated = _range_in_words(100 * least, 100 * most)
        return f"{name} moved {100 * moved_m:.0f} cm, and was shown to move {demonstrated}"
    return (
        f"{name} ended {100 * away_m:.1f} cm from where it was shown to, "
        f"and {100 * effect.within_m:.1f} would pass"
    )


def _why_not_beside_load(effect: ObjectEffect, seen: Mapping[str, Pose], frame: Pose) -> str | None:
    """How far an object that the load moves is from its place beside the load, in words. None if it
    is near enough."""
    if effect.beside is None or effect.beside[0] not in seen:
        return None
    load, step, within_m = effect.beside
    away_m = seen[load].moved((*frame.rotated(step), 0, 0, 0)).distance_to(seen[effect.object])
    words = f"{effect.object} ended {100 * away_m:.1f} cm from its place beside {load}"
    return words if away_m > within_m else None


def _away_m(effect: ObjectEffect, pose: Pose) -> float:
    """The distance of `pose`, in the skill's frame, from the effect's position. An overshoot of up
    to `onward_m` along the heading does not count."""
    away, ahead = np.subtract(pose.position, effect.position), np.array(effect.heading)
    return length(away - ahead * np.clip(away @ ahead, 0.0, effect.onward_m))


def _range_in_words(least: float, most: float) -> str:
    return " to ".join(dict.fromkeys((f"{least:.0f}", f"{most:.0f}")))
