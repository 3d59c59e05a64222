"""What a skill achieves, in a few words."""

import math

from ..skills.path import length
from ..skills.skill import Skill
from .changes import expected_forces

LEAST_M = 0.005
"""A shorter move is not mentioned."""


def achievement(skill: Skill) -> str:
    """The most telling thing that holds once the skill has succeeded, such as "holds cube"."""
    moved = [each for each in skill.object_effects if each.moved_m[0] > LEAST_M]
    load = skill.load.object if skill.load else "the part"
    if skill.motion.inserts:
        return f"seats {load}"
    if skill.motion.guarded:
        return "finds a contact"
    if (effect := skill.effect) is not None and effect.action != "find":
        words = "takes {} from {}" if effect.action == "pick" else "leaves {} in {}"
        return words.format(effect.type, effect.place)
    if skill.works_gripper:
        return _grip(skill)
    if moved:
        return " and ".join(f"moves {e.object} {_cm(sum(e.moved_m) / 2)}" for e in moved)
    if skill.object_effects:
        return f"turns {skill.object_effects[0].object}"
    if not skill.motion.fixed_path:
        return ""
    states, forces_n = skill.path.states, expected_forces(skill)[0]
    if not (skill.escaping or _is_loaded(skill)) and forces_n.max() > skill.scale.contact_n:
        return f"presses with {forces_n.max():.0f} N"
    gone_m, turned_m = (length(each) for each in (states[-1] - states[0]).reshape(2, 3))
    if turned_m > max(gone_m, LEAST_M):
        return f"turns the tool {math.degrees(turned_m / skill.lever_m):.0f}°"
    if gone_m <= LEAST_M:
        return "eases off" if skill.escaping else "ends where it began"
    return f"{'backs off' if skill.escaping else 'goes'} {_cm(gone_m)}"


def _grip(skill: Skill) -> str:
    """What a skill that works the gripper leaves it with."""
    first, *_, last = skill.gripper
    named = [each.object for each in skill.object_effects]
    if last.grasp:
        return "holds " + next(iter([*named, *filter(None, [skill.frame.object])]), "the part")
    if any(each.grasp for each in skill.gripper):
        return f"leaves {named[0]} in place" if named else "lets go"
    return f"{'opens' if last.opening > first.opening else 'closes'} the gripper"


def _is_loaded(skill: Skill) -> bool:
    return bool(skill.gripper) and skill.gripper[0].grasp


def _cm(metres: float) -> str:
    return f"{100 * metres:.{1 if metres < 0.02 else 0}f} cm"
