"""Finds where in the task the robot is, as a run begins."""

from collections.abc import Callable
from itertools import takewhile

import numpy as np

from ..model import Skill
from ..model.channels import FORCES, WRENCH
from ..model.objects.anchors import SMALLEST_ACTION
from ..model.skills.path import PATH_STEP_S, length
from ..model.tasks.graph import START
from .arrangement import SLACK_M, arrangement_at, first_positions
from .attempt import ON_PATH_M
from .preconditions import Entry, does_work, is_carrying, would_drop
from .rejoining import grip_misfit, nearest
from .state import RunState

RIVAL_MARGINS = 3.0
"""Another branch within this many times its envelope's margin could be the one that was taken."""
START_ADVICE = "Say where to go on with --from SKILL, or put things back as they begin"


def locate(state: RunState, admits: Callable[[Entry], bool]) -> Entry | str | None:
    """The entry at which the run should begin, or why that cannot be told, or None to begin at the
    task's start.

    Repeating is safer than skipping, so the earliest is taken of the skills that fit and that
    `admits` allows.
    """
    task, anchors = state.task, state.anchors
    guess_grasp(state)
    if state.setup.start_at is not None:
        return locate_in(state, state.setup.start_at)

    firsts = [task.skill(number) for number in task.graph.targets[START]]
    loaded = anchors.holding and all(_begins_empty(state, first) for first in firsts)
    if not loaded and any(_is_at_start(state, first) for first in firsts):
        return None
    fitting = [s for s in task.flow if s.works_gripper or not grip_misfit(state, s)]
    near = (_entry_on_path(state, s, s.envelope.margin_m if loaded else ON_PATH_M) for s in fitting)
    entries = [each for each in near if each and _has_task_left(state, each) and admits(each)]
    if loaded and not entries:
        lifts = (_entry_from_pick_up(state, skill) for skill in fitting)
        entries = list(filter(None, [next((e for e in lifts if e and admits(e)), None)]))
    proven = [
        e for e in entries if arrangement_at(state, e.skill, e.progress_s or 0.0).as_demonstrated
    ]
    if not (entries := proven or entries):
        lost = (
            f"the gripper holds {anchors.held or 'something'}, and the tool is on no skill's path"
        )
        return f"{lost}. {START_ADVICE}" if loaded else None

    skill = entries[0].skill
    for rival in fitting:
        apart = rival.id not in task.graph.after(skill.id) and skill.id not in task.graph.after(
            rival.id
        )
        if apart and _entry_on_path(state, rival, RIVAL_MARGINS * rival.envelope.margin_m):
            return f"the tool may be in {skill.name} or in {rival.name}. {START_ADVICE}"
    if not anchors.holding and _expected_force_n(entries[0]) > skill.scale.contact_n:
        return (
            f"the tool is in contact in {skill.name}, so its sensor cannot be zeroed. "
            f"{START_ADVICE}"
        )
    return _why_fork_cannot_decide(state, skill) or entries[0]


def locate_in(state: RunState, named: Skill) -> Entry | str:
    """Where to enter a skill that the user has named, or why the task could not go on from it."""
    entry = _entry_on_path(state, named, named.envelope.margin_m) or _entry_from_pick_up(
        state, named
    )
    entry = Entry(named, "named", entry.progress_s if entry else None)
    return _why_fork_cannot_decide(state, named, by_force_only=True) or entry


def is_at(state: RunState, skill: Skill) -> bool:
    """Whether the tool is where the skill's demonstrations began, or on its path."""
    return _is_at_start(state, skill) or bool(_entry_on_path(state, skill, skill.envelope.margin_m))


def guess_grasp(state: RunState) -> None:
    """For a robot with no grasp signal: assumes that the gripper holds something if its fingers are
    neither shut nor open as taught."""
    seen = state.observation
    actions = [action for skill in state.task.skills for action in skill.gripper]
    if seen.grasp is not None or seen.gripper is None or not any(a.grasp for a in actions):
        return
    widest = max(action.opening for action in actions)
    for first in map(state.task.skill, state.task.graph.targets[START]):
        empty = [a.opening for a in first.gripper[:1] if not a.grasp and first.motion.fixed_path]
        if (
            empty
            and abs(seen.gripper - empty[0]) < SMALLEST_ACTION * widest
            and (_is_at_start(state, first) or _loads_lie_elsewhere(state))
        ):
            return
    narrowest_open = min((a.opening for a in actions if not a.grasp), default=widest)
    widths = [a.opening for a in actions if a.grasp and a.opening > SMALLEST_ACTION * widest]
    between = SMALLEST_ACTION * widest < seen.gripper < narrowest_open - SMALLEST_ACTION * widest
    if any(abs(seen.gripper - each) < SMALLEST_ACTION * widest for each in widths) or (
        between and not widths
    ):
        state.anchors.assume_closed(seen, widest)


def _loads_lie_elsewhere(state: RunState) -> bool:
    """Whether all that the task carries is seen, and nothing that is seen is at the tool."""
    seen = state.observation.objects
    loads = [each.load for each in state.task.flow if is_carrying(each) and not each.works_gripper]
    are_seen = bool(loads) and all(load and load.object in seen for load in loads)
    return are_seen and not any(map(state.anchors.is_at_hand, seen))


def _begins_empty(state: RunState, first: Skill) -> bool:
    """Whether the task needs an empty gripper at its start: it would drop a load before it has to
    carry one."""
    unloaded = takewhile(lambda each: not is_carrying(each), state.task.chain(first))
    return any(would_drop(state, Entry(each, "start")) for each in unloaded)


def _is_at_start(state: RunState, first: Skill) -> bool:
    if not first.motion.fixed_path:
        return True
    states = first.path.states
    here = first.chart(state.anchors.origin(first.frame)).state(state.observation.pose, states[0])
    return bool(length(here - states[0]) <= first.path.radii_m[0] + first.envelope.margin_m)


def _entry_on_path(state: RunState, skill: Skill, margin_m: float) -> Entry | None:
    """The entry into `skill` if the tool is within `margin_m` of its tube, or else None.

    A frame that is held, or that begins at the tool, has moved along with the tool and so says
    nothing.
    """
    frame, anchors = skill.frame, state.anchors
    seen = frame.object not in state.task.objects or frame.object in state.observation.objects
    moved = frame.from_tool or (frame.object is not None and frame.object == anchors.held)
    if moved or not (skill.motion.fixed_path and seen and anchors.knows(frame)):
        return None
    index, away_m = nearest(state, skill)
    if away_m > skill.path.radii_m[index] + margin_m:
        return None
    # The pose does not tell how far the gripper has got, nor which pass of a loop this is.
    if skill.works_gripper:
        alike = [a for a in skill.gripper if a.grasp == anchors.holding]
        index = max(index, int(np.ceil(alike[0].end_s / PATH_STEP_S))) if alike else index
        ahead = [a for a in skill.gripper if a.grasp != anchors.holding and a.start_s > 0]
        if alike and ahead and ahead[0].start_s > alike[0].end_s:
            index = min(index, int(ahead[0].start_s / PATH_STEP_S))
    midway = index and not (skill.path.loops or skill.motion.guarded)
    work_left = any(does_work(state.task.skill(n)) for n in state.task.graph.after(skill.id))
    return Entry(skill, "start", index * PATH_STEP_S if midway else None, None, work_left)


def _entry_from_pick_up(state: RunState, skill: Skill) -> Entry | None:
    """The entry into a skill that follows the held object, at the point of its path which puts that
    object back where the demonstrations picked it up. None unless there is just one.

    Also tells the anchors that the object was picked up there.
    """
    held, anchors = state.anchors.held, state.anchors
    if held is None or skill.frame.object != held or skill.works_gripper:
        return None
    taught = first_positions(state.task, skill, held)
    if not (skill.motion.fixed_path and len(taught)):
        return None
    origin, tool = anchors.origin(skill.frame), state.observation.pose
    implied = tool.position - np.array([origin.rotated(row[:3]) for row in skill.path.states])
    misses = np.abs(implied - taught.mean(axis=0)) / (2 * np.ptp(taught, axis=0) + SLACK_M / 2)
    possible = implied[misses.max(axis=1) <= 1]
    if not len(possible) or length(np.ptp(possible, axis=0)) > 2 * SLACK_M:
        return None
    anchors.assume_picked_up_at(
        implied[index := int(np.square(misses).sum(axis=1).argmin())].tolist()
    )
    return Entry(skill, "start", index * PATH_STEP_S)


def _has_task_left(state: RunState, entry: Entry) -> bool:
    """Whether any of the task is left after `entry`. A tool at the final subgoal starts a new run
    instead of resuming."""
    skill = entry.skill
    here = skill.path.states[skill.path.index_at(entry.progress_s or 0.0)]
    return bool(state.task.following(skill)) or skill.subgoal.distance(here) > 2


def _expected_force_n(entry: Entry) -> float:
    path, regressor = entry.skill.path, entry.skill.envelope.mixture.regressor()
    regressor.query(path.states[path.index_at(entry.progress_s or 0.0)].copy())
    return length(regressor.mean[FORCES.columns])


def _why_fork_cannot_decide(
    state: RunState, skill: Skill, *, by_force_only: bool = False
) -> str | None:
    """Why a fork ahead could not choose, in a run that has missed what came before."""
    task = state.task
    ahead = task.graph.after(skill.id)
    for fork in (each for each in task.forks if each.source in ahead):
        where = f"the fork after {task.skill(fork.source).name}"
        if state.anchors.holding and fork.channels & set(WRENCH):
            return (
                f"{where} goes by force, and the sensor cannot be zeroed under the load. Name a "
                "skill after that fork with --from SKILL, or put the load back"
            )
        counts = fork.blind and task.graph.leads_back(fork.source, skill.id)
        if counts and not by_force_only:
            return f"{where} counts passes, and this run has missed some. {START_ADVICE}"
    return None
