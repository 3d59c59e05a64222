"""What must hold for a skill to be entered. Each check returns the reason why not, or None."""

from typing import Literal, NamedTuple

import numpy as np

from ..model import Pose, Skill, Task
from ..model.channels import FORCES, N_STATES
from ..model.frame import Frame
from .arrangement import arrangement_at, first_positions
from .gripping import RELEASE_M, lets_go
from .state import RunState
from .trail import gap_m


class Entry(NamedTuple):
    """A way into a skill."""

    skill: Skill
    why: Literal["next", "start", "named", "retry", "rejoin", "switch", "resume"]
    """next: the skill before has led here. named: the user said that the run begins here."""
    progress_s: float | None = None
    """Where along its path. None begins it."""
    origin: Pose | None = None
    """Its frame, if that is to stay as it was."""
    vouched: bool = False
    """Work that it skips is taken as done, unless the objects show otherwise."""


def would_drop(state: RunState, entry: Entry) -> str | None:
    """A load may only be let go of by a skill that was shown carrying it there."""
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
    shown = _is_entered_loaded(state.task, skill) or any(a.grasp for a in skill.gripper[:begun])
    past = (entry.progress_s or 0.0) > action.end_s and entry.why != "resume"
    if past or not shown:
        return "it would let go of what the gripper holds, where that was never shown"
    if entry.progress_s is None and not skill.motion.anchored and entry.why == "named":
        return "it lets go wherever the tool is; begin with the step that carries the load there"
    return None


def sets_down_in_mid_air(state: RunState, entry: Entry) -> str | None:
    """A skill may let go at a place that goes by where it begins, or by where its load lay. Unless
    this run has seen to that, it must be no higher than was shown."""
    skill, anchors, seen = entry.skill, state.anchors, state.observation
    if not anchors.holding or entry.progress_s or all(a.grasp for a in skill.gripper[1:]):
        return None
    lay, now = anchors.origin(Frame(anchors.held)), seen.objects.get(anchors.held or "")
    unmoved = anchors.saw_pick_up and now is not None and now.distance_to(lay) <= RELEASE_M
    led_here = entry.why == "next" and skill in state.task.flow and not state.task.unordered
    for frame in skill.motion.frames_of(skill):
        if frame.from_tool and not (unmoved or led_here):
            above_m = seen.pose.z - first_positions(state.task, skill, None)[:, 2]
        elif frame.object and frame.object == anchors.held and not anchors.saw_pick_up:
            above_m = lay.z - first_positions(state.task, skill, frame.object)[:, 2]
        else:
            continue
        if len(above_m) and above_m.min() > RELEASE_M:
            return f"from here it could let go {100 * above_m.min():.0f} cm higher than was shown"
    return None


def lacks_load(state: RunState, entry: Entry) -> str | None:
    """After the skill before, that one's subgoal has seen to it."""
    sensed = state.observation.grasp is not None
    if entry.why == "next" or state.anchors.holding or not sensed:
        return None
    return "the gripper holds nothing" if needs_load(entry.skill, entry.progress_s) else None


def needs_load(skill: Skill, progress_s: float | None = None) -> bool:
    """Whether it goes on with a load in hand: to its end, or to where it lets go."""
    moment_s = -1.0 if progress_s is None else progress_s + 1e-9
    ahead = [each for each in skill.gripper[1:] if each.end_s > moment_s]
    if not ahead:
        return bool(skill.subgoal.grasp)
    carries = skill.gripper[-len(ahead) - 1].grasp and skill.motion.shown
    return carries and not ahead[0].grasp and ahead[0].start_s > moment_s


def is_carrying(skill: Skill) -> bool:
    """Whether it begins with a load, by its subgoal or, with no grasp signal, by its gripper."""
    return needs_load(skill) or (skill.motion.shown and any(a.grasp for a in skill.gripper[:1]))


def unknown_frame(state: RunState, entry: Entry) -> str | None:
    for frame in entry.skill.motion.frames_of(entry.skill):
        if entry.origin is None and not state.anchors.knows(frame):
            return f"it follows {frame.object}, which this run has not found by touch"
    return None


def displaced(state: RunState, entry: Entry) -> str | None:
    """A step with no place of its own belongs where the skill before it ended."""
    skill, start = entry.skill, state.progress.start_poses.get(entry.skill.id)
    if skill.motion.anchored or entry.progress_s is not None or start is None:
        return None
    away_m = gap_m(start, state.observation.pose)
    if away_m <= 2 * RELEASE_M:
        return None
    return f"the tool is {100 * away_m:.0f} cm from where the step before left it"


def skips_work(state: RunState, entry: Entry) -> str | None:
    """What has not been done in this round must show in the gripper or the objects."""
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
    if found.contradiction or found.as_shown or entry.vouched or state.anchors.holding:
        return found.contradiction
    return f"nothing shows that {skipped[0].name} has been done"


def does_work(skill: Skill) -> bool:
    """Whether it may change anything but the tool's pose."""
    forces = skill.envelope.mixture.means[:, N_STATES:][:, FORCES.columns]
    presses = bool(np.linalg.norm(forces, axis=1).max() > skill.scale.contact_n)
    return presses or skill.works_gripper or skill.effect is not None or _is_opaque(skill)


def _is_entered_loaded(task: Task, skill: Skill) -> bool:
    """Whether some way to the skill was shown, or written, with a load in the gripper."""
    if skill.gripper[0].grasp:
        return True
    grasps = any(action.grasp for each in task.skills for action in each.gripper)
    if not skill.motion.shown and (skill.subgoal.grasp is False or not grasps):
        return True
    ways = [e for e in task.edges if e.kind in ("next", "decision") and not task.unordered]
    seen, waiting = set[int](), [skill.id]
    while waiting:
        seen.add(number := waiting.pop())
        for before in (task.skill(e.source) for e in ways if e.target == number and e.source):
            if before.gripper[-1].grasp if before.gripper else _is_opaque(before):
                return True
            if before.subgoal.grasp:
                return True
            waiting += [before.id] * (not before.gripper and before.id not in seen)
    return False


def _is_opaque(skill: Skill) -> bool:
    """One of the user's own behaviours may do anything."""
    return skill.motion_name == "behaviour"
