"""Setting the thresholds, monitors and start regions of the skills that were just fitted."""

import numpy as np
from msgspec.structs import replace

from ...fitting import Examples
from ...fitting.pieces import adds_no_force
from ...fitting.thresholds import blend
from ...model import Skill, Task, TaskError
from ...model.channels import FORCES, LEVER_M, TORQUES
from ...model.frozen import Progress
from ...model.skills.kinds import Monitor, kind_named
from ...model.tasks.graph import START
from ...model.tasks.lessons import Edit, Initial, Recovery, Shown
from ...monitors.choosing import hmm_if_better
from ...motions.trajectory import REACH_M
from ...runtime.preconditions import does_work
from ..models.skills import Fitted
from .tightening import tightened
from .warnings import warnings_about, with_fork_warnings, with_replay_warnings

START_REACH_M = 0.25
"""How far from the demonstrated starts a task may begin, unless those scatter widely."""
ESCAPING_SKILLS = 2
"""How many of a recovery's first skills may be getting clear of the fault. The first does so; if
the fault struck at another depth, the second may have to finish."""
OFF_CENTRE_N = 2.5
"""The force allowed for when the fingers close on an object off centre."""
STIFFNESS_SHARE = 0.1
"""The share by which an arm's stiffness varies with its posture."""


def calibrate(fitted: Fitted, progress: Progress) -> Task:
    """Gives each changed skill its thresholds, its monitor and the region that it may begin in.

    The result is then checked, and whatever is amiss becomes a warning.
    """
    task, lesson = fitted.task, fitted.task.lessons[-1]
    skills = {skill.id: skill for skill in task.skills}
    for done, (number, examples) in enumerate(fitted.examples.items(), 1):
        skill = _with_monitor(skills[number], examples, _monitor_asked_for(task, examples))
        if task.skill(number) not in task.flow:
            skill = _as_recovery(task, skill, examples)
        elif number in task.graph.targets[START] and task.composition is None:
            skill = _beginning_near_the_starts(skill)
        skills[number] = tightened(task, _with_own_tolerance(task, skill))
        progress("calibrating", done / len(fitted.examples))
    if isinstance(lesson, Recovery) and lesson.flagged:
        skills[lesson.skill] = tightened(task, skills[lesson.skill])
    task = with_fork_warnings(replace(task, skills=tuple(skills.values())))
    return with_replay_warnings(task, lesson.recordings) if isinstance(lesson, Initial) else task


def _monitor_asked_for(task: Task, examples: Examples) -> str:
    """The name of the kind of monitor requested for a skill, or auto. The latest edit wins."""
    for lesson in reversed(task.lessons):
        if isinstance(lesson, Edit) and (lesson.action, lesson.skill) == ("monitor", examples.id):
            return lesson.name
    return examples.source.monitor if isinstance(examples.source, Shown) else "auto"


def _with_own_tolerance(task: Task, skill: Skill) -> Skill:
    """The skill with the tolerance that its task file or, later, an edit has set, if any has."""
    steps = task.composition.steps if task.composition else ()
    asked = [step.tolerance for step in steps[skill.id - 1 : skill.id]] + [
        lesson.tolerance
        for lesson in task.lessons
        if isinstance(lesson, Edit) and (lesson.action, lesson.skill) == ("tolerance", skill.id)
    ]
    if not asked or (tolerance := asked[-1]) is None:
        return skill
    effects = (
        replace(each, conditions=tuple(c.with_tolerance(tolerance) for c in each.conditions))
        for each in skill.object_effects
    )
    return replace(skill, object_effects=tuple(effects))


def _with_monitor(skill: Skill, examples: Examples, name: str) -> Skill:
    """The skill with its envelope's thresholds, the named kind of monitor, and its warnings."""
    if not skill.motion.fixed_path:
        return replace(skill, monitor=_monitor(skill, examples, "gmr" if name == "auto" else name))
    envelope = examples.calibrated(skill)
    if slack_n := _force_slack_n(skill, examples):
        slack_n = blend(slack_n, slack_n / 10, examples.evidence.own_runs)
        slack = {FORCES.name: slack_n, TORQUES.name: slack_n * LEVER_M / 2}
        envelope = replace(envelope, mixture=envelope.mixture.widened(slack))
        name = "gmr" if name == "auto" and not examples.extras else name
    skill = replace(skill, envelope=envelope)
    skill = replace(skill, monitor=_monitor(skill, examples, name))
    pairs = zip(examples.pieces, examples.spans, strict=True)
    pieces = [piece for piece, span in pairs if span.teaches]
    return replace(skill, warnings=(*skill.warnings, *warnings_about(skill, pieces)))


def _monitor(skill: Skill, examples: Examples, name: str) -> Monitor:
    """Fits the named kind of monitor. Given poses, auto takes an HMM only if that is better."""
    if name == "auto" and examples.demonstrations[0].has_pose:
        return hmm_if_better(skill, examples) or skill.monitor
    kind = kind_named(Monitor, "hmm" if name == "auto" else name)
    if kind.needs_examples and not examples.pieces:
        raise TaskError(
            f"{skill.name} has no recording for the {name} monitor to learn from. Refine the task "
            "with a good run first."
        )
    return kind.fit(skill, examples)


def _force_slack_n(skill: Skill, examples: Examples) -> float:
    """Extra force to allow in a skill that grasps, moves a gripped object along its hinge or rail,
    or presses through a commanded target.

    Fingers close off centre, a hinge is not quite where its tracker says, and a target presses with
    the robot's stiffness. A millimetre or two then makes newtons, which three recordings do not
    reveal.
    """
    least_n = OFF_CENTRE_N * (max(skill.scale.force, 1.0) if skill.lead else skill.scale.force)
    if skill.lead is not None and (does_work(skill) or skill.object_effects):
        most_n = float(np.linalg.norm(skill.lead.wrenches[:, :3], axis=1).max())
        return max(least_n, STIFFNESS_SHARE * most_n)
    return least_n * (skill.guided or any(action.grasp for action in skill.gripper[1:]))


def _as_recovery(task: Task, skill: Skill, examples: Examples) -> Skill:
    """Adapts a recovery's skill, which may begin wherever the fault struck and have to escape."""
    into = {edge.target: edge for edge in task.edges if edge.kind != "retry"}
    entry, steps = into[skill.id], 0
    while entry.kind == "next":
        entry, steps = into[entry.source], steps + 1
    escaping = steps < ESCAPING_SKILLS and adds_no_force(examples.pieces[0])
    return replace(_beginning_anywhere_in(task.skill(entry.source), skill), escaping=escaping)


def _beginning_near_the_starts(skill: Skill) -> Skill:
    """Restricts a task's first skill to beginning near its demonstrated starts.

    A skill in an object's frame is left alone: the object may lie elsewhere, which explains a
    distant start.
    """
    path = skill.path
    if skill.frame.object is not None or not skill.motion.fixed_path:
        return skill
    reach_m = max(START_REACH_M * skill.scale.length, 2 * float(path.radii_m[0]))
    return replace(skill, path=replace(path, reach_m=min(path.reach_m, reach_m)))


def _beginning_anywhere_in(parent: Skill, skill: Skill) -> Skill:
    """Widens the start region of `skill` by the extent of the path and tube of `parent`."""
    extent_m = (
        REACH_M * (not parent.motion.fixed_path)
        + np.linalg.norm(np.ptp(parent.path.states, axis=0))
        + 2 * parent.path.radii_m.max()
    )
    return replace(skill, path=replace(skill.path, reach_m=skill.path.reach_m + float(extent_m)))
