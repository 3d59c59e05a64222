"""Writes down in a run's progress and storages what follows from the gate's decisions."""

from ..model import Pose, Skill
from ..model.objects.frame import contact_of
from .preconditions import Entry
from .state import RunState


def note_begun(state: RunState, entry: Entry, anchor: Pose | None) -> None:
    """Notes that a skill begins, with its frame at `anchor`. What it moves is no longer done."""
    progress, skill, graph = state.progress, entry.skill, state.task.graph
    progress.done.discard(skill.id)
    if entry.why != "next" and skill.id in graph.sources:
        progress.done -= graph.after(skill.id)
        progress.done |= graph.ancestors(skill.id)
    if anchor is not None and not entry.progress_s:
        progress.found.setdefault(skill.id, (anchor, dict(state.observation.objects)))
    if entry.why != "next":
        progress.left = {name: progress.left[name] for name in progress.unchecked}
    for each in skill.object_effects:
        progress.left.pop(each.object, None)
        progress.unchecked.discard(each.object)


def note_reached(state: RunState, skill: Skill, contact: Pose | None, anchor: Pose | None) -> None:
    """Notes that a skill has succeeded, with its frame at `anchor` and perhaps at a `contact`."""
    progress, task = state.progress, state.task
    if contact is not None:
        state.anchors.placed[contact_of(skill.id)] = Pose(*contact.position)
    if (effect := skill.effect) is not None and skill.id not in progress.done:
        state.anchors.apply(effect)
    if skill in task.flow and all(
        task.roles_of(each).step != progress.step for each in task.following(skill)
    ):
        for effect in progress.effects:
            state.anchors.stock.apply(effect)
    progress.found.pop(skill.id, None)
    progress.unchecked -= state.observation.objects.keys()
    # In a recording of a job, a name goes over to the next object without notice.
    if anchor is not None and (state.driven or not task.roles_of(skill).objects):
        _note_where_objects_stay(state, skill, anchor)
    is_new = skill.id in task.graph.sources and skill.id not in progress.ever_done
    state.budget.got_through(skill.id, first_time=is_new)
    progress.done.add(skill.id)
    progress.ever_done.add(skill.id)
    following = task.graph.targets.get(skill.id, ())
    progress.start_poses |= dict.fromkeys(following, state.observation.pose)
    state.report("reached", skill)


def skip_to(state: RunState, skill: Skill) -> None:
    """Counts the skills before `skill` as done, and sets the storages as they would leave them."""
    for before in map(state.task.skill, state.task.graph.before(skill.id)):
        if (effect := before.effect) is not None and before.id not in state.progress.ever_done:
            state.anchors.stock.apply(effect)
            if effect.action == "find":
                state.anchors.stock.unsearched.add(effect.place.partition("/")[0])
        state.progress.ever_done.add(before.id)


def _note_where_objects_stay(state: RunState, skill: Skill, anchor: Pose) -> None:
    for effect in (each for each in skill.object_effects if each.lasting):
        name, pose = effect.object, state.observation.objects.get(effect.object)
        if pose is not None or state.is_hidden(name):
            state.progress.left[name] = effect.conditions[0].placed(anchor, pose)
            state.progress.unchecked |= {name} if pose is None else set()
