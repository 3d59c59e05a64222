"""What must hold for a skill to be entered. Each check returns the reason why not, or None."""

from typing import Literal, NamedTuple

import numpy as np

from ..model import Pose, Skill, Task
from ..model.channels import FORCES, N_STATES
from ..model.objects.frame import Frame
from ..model.tasks.graph import START
from .arrangement import arrangement_at, first_positions
from .gripping import RELEASE_M, lets_go
from .state import RunState
from .trail import gap_m


class Entry(NamedTuple):
    """A request to enter a skill: why, and where along its path."""

    skill: Skill
    why: Literal["next", "start", "named", "retry", "rejoin", "switch", "resume"]
    """How the run comes to the skill. "next" means that the previous skill has led here, and
    "named" that the user said that the run begins here."""
    progress_s: float | None = None
    """The time along the path at which to enter. None begins the skill anew."""
    origin: Pose | None = None
    """The pose of the skill's frame, if that is to stay as it was."""
    vouched: bool = False
    """Whether work that the entry skips is taken as done, unless the objects show otherwise."""


def would_drop(state: RunState, entry: Entry) -> str | None:
    """Refuses to release a load, unless the skill was demonstrated carrying one there."""
    skill, opening = entry.skill, state.observation.gripper
    begun = sum(each.start_s <= (entry.progress_s or -1.0) for each in skill.gripper[1:])
    deciding = (a for a in skill.gripper[begun:] if a.grasp or lets_go(skill, a, opening))
    if not state.anchors.holding:
        return None
    action = next(deciding, None)
    if action is None and skill.subgoal.grasp is False and entry.why != "next":
        return "the gripper holds something, and was shown empty"
    if action is None or action.grasp:
        return None
    carried_here = _is_entered_loaded(state.task, skill) or any(
        a.grasp for a in skill.gripper[:begun]
    )
    past = (entry.progress_s or 0.0) > action.end_s and entry.why != "resume"
    if past or not carried_here:
        return "it would let go of what the gripper holds, where that was never shown"
    if entry.progress_s is None and not skill.motion.anchored and entry.why == "named":
        return "it lets go wherever the tool is; begin with the step that carries the load there"
    return None


def sets_down_in_mid_air(state: RunState, entry: Entry) -> str | None:
    """Refuses an entry from which the load could be released higher than was demonstrated.

    The place of a release may depend on where the skill begins, or on where its load lay. Its
    height is checked unless this run has established that place itself.
    """
    skill, anchors, seen = entry.skill, state.anchors, state.observation
    if not anchors.holding or entry.progress_s or all(a.grasp for a in skill.gripper[1:]):
        return None
    lay, now = anchors.origin(Frame(anchors.held)), seen.objects.get(anchors.held or "")
    unmoved = anchors.saw_pick_up and now is not None and now.distance_to(lay) <= RELEASE_M
    led_here = entry.why == "next" and skill in state.task.flow and not state.task.unordered
    down = state.task.down
    for frame in skill.motion.frames_of(skill):
        if frame.from_tool and not (unmoved or led_here):
            above_m = (first_positions(state.task, skill, None) - seen.pose.position) @ down
        elif frame.object and frame.object == anchors.held and not anchors.saw_pick_up:
            above_m = (first_positions(state.task, skill, frame.object) - lay.position) @ down
        else:
            continue
        if len(above_m) and above_m.min() > RELEASE_M:
            return f"from here it could let go {100 * above_m.min():.0f} cm higher than was shown"
    return None


def lacks_load(state: RunState, entry: Entry) -> str | None:
    """Refuses a skill that needs a load, if the gripper is sensed to be empty. When the previous
    skill has led here, its subgoal has checked that already."""
    sensed = state.observation.grasp is not None
    if entry.why == "next" or state.anchors.holding or not sensed:
        return None
    return "the gripper holds nothing" if needs_load(entry.skill, entry.progress_s) else None


def needs_load(skill: Skill, progress_s: float | None = None) -> bool:
    """Whether the skill goes on from `progress_s` with a load in hand, to its end or to a
    release."""
    moment_s = -1.0 if progress_s is None else progress_s + 1e-9
    ahead = [each for each in skill.gripper[1:] if each.end_s > moment_s]
    if not ahead:
        return bool(skill.subgoal.grasp)
    carries = skill.gripper[-len(ahead) - 1].grasp and skill.motion.shown
    return carries and not ahead[0].grasp and ahead[0].start_s > moment_s


def is_carrying(skill: Skill) -> bool:
    """Whether the skill begins with a load, judged by its subgoal or, with no grasp signal, by its
    gripper actions."""
    return needs_load(skill) or (skill.motion.shown and any(a.grasp for a in skill.gripper[:1]))


def unknown_frame(state: RunState, entry: Entry) -> str | None:
    """Refuses a skill that follows a frame which this run has yet to find by touch."""
    for frame in entry.skill.motion.frames_of(entry.skill):
        if entry.origin is None and not state.anchors.knows(frame):
            return f"it follows {frame.object}, which this run has not found by touch"
    return None


def follows_what_fell(state: RunState, entry: Entry) -> str | None:
    """Refuses to go after an object that lies far below where the skill met it, if the task is one
    that drops it there."""
    task, frame = state.task, entry.skill.frame
    if entry.why == "next" and entry.skill.id not in task.graph.targets[START]:
        return None
    if frame.sideways or (now := state.observation.objects.get(name := frame.object or "")) is None:
        return None
    ends = [each.poses(name)[-1, :3] for each in task.demonstrations if name in each.objects]
    firsts = first_positions(task, entry.skill, name)
    if not (ends and len(firsts)):
        return None
    below_m = (np.array([now.position, *ends]) @ task.down).min() - (firsts @ task.down).max()
    fell = below_m > state.anchors.reach_m and name != state.anchors.held
    return f"{name} is down where the task leaves it. Put it back" if fell else None


def displaced(state: RunState, entry: Entry) -> str | None:
    """Refuses a step with no place of its own, unless the tool is where the previous skill
    ended."""
    skill, start = entry.skill, state.progress.start_poses.get(entry.skill.id)
    if skill.motion.anchored or entry.progress_s is not None or start is None:
        return None
    away_m = gap_m(start, state.observation.pose)
    if away_m <= 2 * RELEASE_M:
        return None
    return f"the tool is {100 * away_m:.0f} cm from where the step before left it"


def skips_work(state: RunState, entry: Entry) -> str | None:
    """Refuses to skip work that was not done in this round, unless the gripper or the objects show
    it as done, or the entry is vouched for."""
    task, skill = state.task, entry.skill
    if entry.why not in ("start", "rejoin", "switch") or skill not in task.flow:
        return None
    done = state.progress.done
    before = (
        set() if done.intersection(task.graph.sources[skill.id]) else task.graph.ancestors(skill.id)
    )
    skipped = [each for each in task.flow if each.id in before - done and does_work(each)]
    skipped += [skill for a in skill.gripper[1:] if a.end_s <= (entry.progress_s or -1.0)]
    if not skipped:
        return None
    found = arrangement_at(state, skill, entry.progress_s or 0.0)
    if found.contradiction or found.as_demonstrated or entry.vouched or state.anchors.holding:
        return found.contradiction
    return f"nothing shows that {skipped[0].name} has been done"


def does_work(skill: Skill) -> bool:
    """Whether the skill may change anything but the tool's pose."""
    forces = skill.envelope.mixture.means[:, N_STATES:][:, FORCES.columns]
    presses = bool(np.linalg.norm(forces, axis=1).max() > skill.scale.contact_n)
    return presses or skill.works_gripper or skill.effect is not None or _is_user_behaviour(skill)


def _is_entered_loaded(task: Task, skill: Skill) -> bool:
    """Whether some route to the skill was demonstrated, or written, with a load in the gripper."""
    if skill.gripper[0].grasp:
        return True
    grasps = any(action.grasp for each in task.skills for action in each.gripper)
    if not skill.motion.shown and (skill.subgoal.grasp is False or not grasps):
        return True
    forward_edges = [e for e in task.edges if e.kind in ("next", "decision") and not task.unordered]
    seen, waiting = set[int](), [skill.id]
    while waiting:
        seen.add(number := waiting.pop())
        for before in (
            task.skill(e.source) for e in forward_edges if e.target == number and e.source
        ):
            if before.gripper[-1].grasp if before.gripper else _is_user_behaviour(before):
                return True
            if before.subgoal.grasp:
                return True
            waiting += [before.id] * (not before.gripper and before.id not in seen)
    return False


def _is_user_behaviour(skill: Skill) -> bool:
    """Whether the skill is one of the user's own behaviours, which may do anything."""
    return skill.motion.roams
