"""Decides which object and which place a skill acts on, and what a loop takes next."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

from msgspec.structs import replace

from ..model import Pose, Skill
from ..model.objects.anchors import Anchors, handled_object
from ..model.objects.roles import Binding, Loop, Roles
from ..model.objects.world import EACH, FREE, SOMETHING, Effect
from .state import RunState

BESIDE_M, ABOVE_M, SEATED_M = 0.04, 0.06, 0.006
"""An object this near to a place, sideways and in height, takes it up. It has been put there if its
height is right within the last distance."""


def cast(state: RunState, skill: Skill) -> str | None:
    """Points the run at the objects and places of the skill's step. Returns why it cannot."""
    roles, progress = state.task.roles_of(skill), state.progress
    if not state.driven or progress.step == roles.step:
        return None
    if roles.loop != progress.loop:
        progress.loop, progress.each = None, ""
        if roles.loop is not None:
            if (each := next_of(state, roles.loop)) is None:
                return f"nothing is left of {roles.loop.over}"
            begin_lap(state, roles.loop, each)
    if isinstance(found := binding_for(state, roles, state.anchors), str):
        return found
    state.recast(found[0])
    progress.step, progress.effects = roles.step, found[1]
    return None


def binding_for(
    state: RunState, roles: Roles, anchors: Anchors
) -> tuple[Binding, list[Effect]] | str:
    """The binding for a step, and its effects on numbered places. Or else why it has none."""
    given, stock, each = state.setup.objects, anchors.stock, state.progress.each
    if "/" in each:
        each = _lying_in(anchors).get(each, each)
    aliases = {
        a: each if name == EACH else given.get(name, name) for a, name in roles.objects.items()
    }
    aliases = {alias: name for alias, name in {**given, **aliases}.items() if alias != name}
    shifts, unreported, effects = dict[str, Pose](), dict[str, Pose](), list[Effect]()
    for relocation in roles.relocations:
        effect, (name, _, which) = relocation.effect, relocation.effect.place.partition("/")
        own = _take_stock(anchors, name, but=set(aliases.values()))
        if own and which == FREE:
            effect = replace(effect, place=own)
        if objection := stock.objection(effect):
            return f"{objection}, and {each} is left" if each else objection
        storage, index = state.task.world.storages[name], stock.index(effect.place) or 0
        shifts[name] = storage.places[index] @ storage.places[relocation.shown].inverse()
        effects.append(replace(effect, place=f"{name}/{index + 1}"))
        if name not in anchors.real_poses and not storage.tracked:
            unreported[name] = storage.pose
    return Binding(aliases, shifts, unreported), effects


def next_of(state: RunState, loop: Loop) -> str | None:
    """The object or place for the loop's next lap, or None if nothing is left."""
    state.recast(Binding(state.setup.objects))
    anchors, world = state.anchors, state.task.world
    effects = list(_effects_in(state, loop))
    filled = {each.place.partition("/")[0] for each in effects if each.action == "place"}
    for name in filled:
        _take_stock(anchors, name)
    is_full = any(e.place.endswith(f"/{FREE}") and anchors.stock.objection(e) for e in effects)
    if is_full and loop.until_full:
        return None
    if loop.over in world.storages:
        left = _places_left(state, loop, effects)
    else:
        seated = _lying_in(anchors, SEATED_M).items()
        left = _objects_left(state, loop, {n for at, n in seated if at.partition("/")[0] in filled})
    return next((each for each in left if (loop, each) not in state.progress.handled), None)


def begin_lap(state: RunState, loop: Loop, each: str) -> None:
    """Makes `each` the loop's present object or place, with none of the loop's skills done."""
    progress, skills = state.progress, state.task.skills_in(loop)
    progress.loop, progress.each, progress.step = loop, each, None
    progress.lap_is_over = False
    for skill in skills:
        progress.done.discard(skill.id)
        progress.ever_done.discard(skill.id)
        progress.found.pop(skill.id, None)
        progress.start_poses.pop(skill.id, None)
    if "/" in each:
        state.anchors.stock.each[loop.over] = state.anchors.stock.index(each) or 0
    state.trail.mark(skills[0].id)
    state.budget.renew()


def cast_at_hand(state: RunState, skill: Skill) -> bool:
    """Casts the skill's step for a run that was stopped in it: a loop takes the object at the
    tool. False if the step cannot be about that object."""
    state.recast(Binding(state.setup.objects))
    roles, anchors, progress = state.task.roles_of(skill), state.anchors, state.progress
    progress.loop, progress.each, progress.step = None, "", None
    if (loop := roles.loop) is not None:
        parts = {n: pose for n, pose in anchors.real_poses.items() if loop.matches(n)}
        each = anchors.held or handled_object(state.observation.pose, parts, anchors.reach_m)
        if each is None or not loop.matches(each):
            return False
        begin_lap(state, loop, each)
    return cast(state, skill) is None and (
        not roles.objects or anchors.held in (None, *roles.objects)
    )


def _objects_left(state: RunState, loop: Loop, done: set[str]) -> list[str]:
    """The loop's objects, in the order of their names. One that has gone stale may only be hidden,
    so it comes last, and raises an alarm unless it is seen again."""
    seen, known = state.observation.objects, state.anchors.real_poses
    names = [n for n in state.reported.objects if loop.matches(n) and n in known and n not in done]
    names = [name for name in names if name not in state.task.world.storages]
    return sorted(names, key=lambda name: (name not in seen, len(name), name))


def _places_left(state: RunState, loop: Loop, effects: list[Effect]) -> list[str]:
    """The storage's places that hold what the loop needs."""
    stock, lying = state.anchors.stock, _lying_in(state.anchors)
    roles = map(state.task.roles_of, state.task.skills_in(loop))
    needs_object = any(EACH in each.objects.values() for each in roles)
    firsts = [each for each in effects if each.place == f"{loop.over}/{EACH}"][:1]
    return [
        place
        for place in (f"{loop.over}/{n + 1}" for n in range(len(stock.holds[loop.over])))
        if place in lying or not needs_object
        if not any(stock.objection(replace(each, place=place)) for each in firsts)
    ]


def _effects_in(state: RunState, loop: Loop) -> Iterator[Effect]:
    for skill in state.task.skills_in(loop):
        yield from (each.effect for each in state.task.roles_of(skill).relocations)
        yield from filter(None, [skill.effect])


def _take_stock(anchors: Anchors, storage: str, but: set[str] | None = None) -> str | None:
    """Marks the storage's places in which objects are seen, `but` for some. Returns their place."""
    own = None
    for place, name in _lying_in(anchors).items():
        if place.partition("/")[0] == storage:
            holds, index = anchors.stock.holds[storage], anchors.stock.index(place) or 0
            if name in (but or ()):
                own = place
                holds[index] = "" if holds[index] == SOMETHING else holds[index]
            else:
                holds[index] = holds[index] or SOMETHING
    return own


def _lying_in(anchors: Anchors, height_m: float = ABOVE_M) -> dict[str, str]:
    """For each place that a tracked object takes up, that object's name."""
    poses, found = anchors.real_poses, dict[str, str]()
    loose: Mapping[str, Pose] = {n: p for n, p in poses.items() if n not in anchors.stock.holds}
    for name, storage in anchors.stock.storages.items():
        into = anchors.stock.pose_of(name, poses).inverse()
        neighbours = combinations(storage.places[:50], 2)
        radius_m = min([BESIDE_M, *(a.distance_to(b) / 2 or BESIDE_M for a, b in neighbours)])
        for part, pose in loose.items():
            here = into @ pose
            place = min(storage.places, key=here.distance_to)
            if math.dist(here[:2], place[:2]) < radius_m and abs(here.z - place.z) < height_m:
                found[f"{name}/{storage.places.index(place) + 1}"] = part
    return found
