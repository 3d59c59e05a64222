"""What the gate needs to enter a skill: the place to begin, a plan, and an attempt."""

from collections.abc import Callable

from ..model import Skill
from ..model.channels import ZERO
from ..model.skills.kinds import Context, Plan
from .aiming import aimed
from .attempt import Attempt
from .casting import cast, cast_at_hand
from .locating import locate
from .preconditions import Entry
from .standing import tool_under
from .state import RunState


def located(state: RunState, is_allowed: Callable[[Entry], bool]) -> Entry | str | None:
    """Where a run should begin, as `locate` says. Each step is tried with its own objects."""
    task, found = state.task, None
    skills = task.flow if state.setup.start_at is None else [state.setup.start_at]
    for step, skill in {task.roles_of(each).step: each for each in skills}.items():
        fits = cast_at_hand(state, skill) or (
            skill is state.setup.start_at and not cast(state, skill)
        )

        def admits(entry: Entry, step: int = step, fits: bool = fits) -> bool:
            return fits and task.roles_of(entry.skill).step == step and is_allowed(entry)

        if isinstance(found := locate(state, admits), Entry):
            return found
    state.progress.loop, state.progress.step = None, None
    return found


def plan_for(state: RunState, entry: Entry, last: Attempt | None) -> Plan:
    """The entry's skill as it is to be run now, after the attempt `last`."""
    skill, seen = entry.skill, state.observation
    if ran := state.progress.ran(skill, entry.progress_s, resumes=entry.why == "resume"):
        return Plan(ran)
    moving = last is not None and not last.skill.subgoal.at_rest
    recording = None if skill.motion.fixed_path else state.setup.replayed
    context = Context(
        state.anchors.situation(seen),
        tool_under(state.sent.pose, state.bearing) if state.driven else seen.pose,
        seen.twist if moving else ZERO,
        state.anchors.origin(skill.frame),
        state.task,
        state.setup.goals,
        replayed=recording and recording.rows(recording.t >= min(seen.t, recording.t[-1])),
    )
    plan = skill.motion.plan(skill, state.completed(context, state.anchors))
    lacking = state.anchors.stock.objection(skill.effect) if skill.effect else None
    return plan._replace(objection=lacking or plan.objection)


def attempt_for(state: RunState, entry: Entry, planned: Skill, last: Attempt | None) -> Attempt:
    """A new attempt at a planned skill. On a surface, it keeps what the `last` has felt of that."""
    if state.driven or planned.works_gripper:  # A replay judges only a release to the millimetre.
        state.anchors.refine(planned.frame.object, state.readings.steadied)
    anchor = entry.origin or state.anchors.origin(planned.frame)
    origin = aimed(state, planned, anchor, entry.progress_s or 0.0)
    row, goes_on = planned.path.index_at(entry.progress_s or 0.0), entry.why in ("next", "resume")
    if last and goes_on and planned.surfaces is not None and planned.surfaces[row].any():
        return Attempt(planned, origin, state.observation, entry.progress_s, last.felt)
    return Attempt(planned, origin, state.observation, entry.progress_s)
