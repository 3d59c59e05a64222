"""Checks that a skill did to the objects what its demonstrations did."""

import math

from ..model import Pose, Skill
from ..model.channels import ORIENTATION, POSITION, channels_of
from ..model.objects.condition import Condition
from ..model.objects.handling import ObjectEffect
from .state import RunState

Finding = tuple[str, tuple[str, ...]]
"""What is wrong in words, and the channels to blame."""


def unmet_effect(state: RunState, skill: Skill, frame: Pose) -> Finding | None:
    """What is wrong with the objects at the end of a skill, if anything.

    An object that the robot has never reported cannot be checked. An object that the hand hides is
    checked once it is seen, which must be by the task's end.
    """
    seen, progress = state.observation.objects, state.progress
    effects = {each.object: each for each in skill.object_effects}
    is_last = state.task.graph.is_last(skill.id) and not state.task.unordered
    for name in (*effects, *progress.left):
        if name not in seen:
            is_due = name in effects and not state.is_hidden(name)
            is_due |= is_last and (name in effects or name in progress.unchecked)
            if is_due and state.perception.has_heard_of(name):
                return state.why_unseen(name), channels_of(name, POSITION)
        elif name in effects:
            if finding := _missed(state, skill, effects[name], frame):
                return finding
        elif finding := _outside(name, progress.left[name], seen[name], "where it was left"):
            return finding
    return None


def has_had_its_effect(state: RunState, skill: Skill, frame: Pose) -> bool:
    """Whether the skill has effects on objects, and they are seen to be met."""
    seen, effects = state.observation.objects, skill.object_effects
    in_sight = bool(effects) and all(each.object in seen for each in effects)
    return in_sight and unmet_effect(state, skill, frame) is None


def worst_surprise(state: RunState, skill: Skill, frame: Pose) -> float | None:
    """The largest surprise at where the skill's objects are now. None if it has none in sight."""
    seen, into = state.observation.objects, frame.inverse()
    in_sight = (each for each in skill.object_effects if each.object in seen)
    return max((e.conditions[0].surprise(into @ seen[e.object]) for e in in_sight), default=None)


def _missed(state: RunState, skill: Skill, effect: ObjectEffect, frame: Pose) -> Finding | None:
    """How the object misses its effect, if it does. A retried skill may also be judged in its frame
    as that was at the first attempt."""
    name, seen = effect.object, state.observation.objects
    first_frame, firsts = state.progress.found.get(skill.id, (frame, {}))
    end, *others = effect.conditions
    pose = min((each.inverse() @ seen[name] for each in (frame, first_frame)), key=end.surprise)
    moved_m, (least, most) = seen[name].distance_to(firsts.get(name, seen[name])), effect.moved_m
    short_m = least / 2 if end.surprise(pose) > 1 else max(least / 2, max(end.within_m) / 2)
    if name in firsts and moved_m < least / 2 and end.place.distance_to(pose) > short_m:
        shown = " to ".join(dict.fromkeys(f"{100 * each:.0f}" for each in (least, most)))
        words = f"{name} moved {100 * moved_m:.0f} cm, and was shown to move {shown}"
        return words, channels_of(name, POSITION)
    found = [_outside(name, end, pose, "where it was shown to end")]
    for each in others:
        if each.of == name and name in firsts:
            found.append(
                _outside(name, each, firsts[name].inverse() @ seen[name], "the turn shown")
            )
        elif each.of != name and each.of in seen:
            beside = Pose(*seen[each.of].position, *frame.quat_wxyz).inverse() @ seen[name]
            found.append(_outside(name, each, beside, f"its place beside {each.of}"))
    return next(filter(None, found), None)


def _outside(name: str, condition: Condition, pose: Pose, expected: str) -> Finding | None:
    """How far an object at `pose` is from what is `expected`, if it fails the condition."""
    if condition.surprise(pose) <= 1:
        return None
    unit, size, allowed = condition.miss(pose)
    if unit == "m":
        words = f"{name} is {100 * size:.1f} cm from {expected}, and {100 * allowed:.1f} would pass"
        return words, channels_of(name, POSITION)
    turned, passing = math.degrees(size), math.degrees(allowed)
    words = f"{name} is turned {turned:.0f}° from {expected}, and {passing:.0f}° would pass"
    return words, channels_of(name, ORIENTATION)
