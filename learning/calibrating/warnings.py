"""Warnings: what a user should know before trusting a skill."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ...engine import Executor, FreeRobot, check
from ...fitting.calibration import PRIOR_THRESHOLD
from ...fitting.pieces import Piece
from ...model import Skill, Task
from ...model.channels import LEVER_M
from ...model.describing.advice import SCATTERED_M
from ...model.objects.frame import Frame, contact_of
from ...monitors.gmr import GmrMonitor

BLIND = "nothing that is sensed tells apart the ways that part"
"""The start of the warning about a fork that nothing decides. Stored ones are found by it."""
DIFFERENT_ROUTES_M = 0.08
"""A tube that is this much wider in its middle than at its ends suggests different routes."""
INSENSITIVE_FACTOR = 3.0
"""A threshold of more than this many times the minimum makes a monitor insensitive."""
SLIDE_M, FLAT_SHARE = 0.05, 0.02
"""A tool that keeps to a plane for this far, within this share of the way, slides on something."""
LONGEST_TURN_RAD = 5.0
"""The largest turn from a skill's middle. Orientation coordinates are singular at a whole turn."""


def warnings_about(skill: Skill, pieces: Sequence[Piece]) -> list[str]:
    """Warnings about a skill's scatter, turn, gripper actions, thresholds and dry run."""
    warnings, size = [], skill.scale.length
    if (scatter_m := float(skill.path.radii_m[-1])) > SCATTERED_M * size:
        warnings.append(
            f"the demonstrations end up to {100 * scatter_m:.0f} cm from their mean (4° count as "
            "1 cm); if they follow an object, record its pose, and if they are different "
            "solutions, give --solutions N"
        )
    radii_m = skill.path.radii_m
    if (bulge_m := float(radii_m.max() - max(radii_m[0], radii_m[-1]))) > DIFFERENT_ROUTES_M * size:
        warnings.append(
            f"the demonstrations take routes that lie {100 * bulge_m:.0f} cm further apart than "
            "their ends; if those are different solutions, say how many there are with "
            "--solutions N"
        )
    if np.linalg.norm(skill.path.states[:, 3:], axis=1).max() > LONGEST_TURN_RAD * LEVER_M:
        warnings.append("it turns the tool more than one and a half times; split it")
    gripper_sequences = {tuple(action.closes for action in piece.actions) for piece in pieces}
    if len(gripper_sequences) > 1:
        warnings.append(
            "the demonstrations work the gripper differently; the most typical one is followed"
        )
    if all(map(_begins_pressing, pieces)):
        bias_n = np.linalg.norm(pieces[0].track.take.wrench_bias[:3])
        warnings.append(
            f"it seems to begin in contact, so the {bias_n:.0f} N that press then are taken for "
            "the force sensor's zero; begin each demonstration with nothing touching the tool"
        )
    for name, threshold in skill.envelope.thresholds.items():
        if (times := threshold / PRIOR_THRESHOLD[name]) > INSENSITIVE_FACTOR and pieces[
            0
        ].track.even.has_pose:
            cost = (
                f"only a fault {times:.0f} times the usual size is noticed"
                if skill.monitor_name == "gmr"
                else "a fault like their difference may pass"
            )
            warnings.append(
                f"its recordings disagree so much in {name} that {cost}; if one of them went "
                "wrong, learn without it"
            )
    return warnings + (_dry_run_warnings(skill, pieces[0]) if pieces[0].track.even.has_pose else [])


def _begins_pressing(piece: Piece) -> bool:
    """Whether a recording begins with a force, and the tool then slides at right angles to it."""
    track, bias = piece.track, piece.track.take.wrench_bias[:3]
    if piece.first_row or (size_n := math.hypot(*bias)) < track.scale.contact_n:
        return False
    steps = track.even.poses()[:, :3] - track.tool_at(0).position
    slid = int((np.linalg.norm(steps, axis=1) > SLIDE_M * track.scale.length).argmax())
    along_m = steps[: slid + 1] @ track.tool_at(0).rotated(bias) / size_n
    return bool(slid and np.ptp(along_m) < FLAT_SHARE * SLIDE_M * track.scale.length)


def with_fork_warnings(task: Task) -> Task:
    """Warns of each fork that no measurement decides, at the skill before it or else the first."""
    blind = {
        fork.source or task.flow[0].id: fork for fork in task.forks if fork.blind and task.has_pose
    }
    skills = []
    for skill in task.skills:
        warnings = tuple(warning for warning in skill.warnings if not warning.startswith(BLIND))
        if (fork := blind.get(skill.id)) is not None:
            warnings += (
                f"{BLIND} {'after' if fork.source else 'before'} it, so runs go as one "
                "demonstration did; if something should decide, record that",
            )
        skills.append(skill if warnings == skill.warnings else replace(skill, warnings=warnings))
    return replace(task, skills=tuple(skills))


def with_replay_warnings(task: Task, recordings: Sequence[int]) -> Task:
    """Warns where a demonstration fails the check of the task that was learned from it."""
    found: dict[str, list[str]] = defaultdict(list)
    for take in (task.takes[index] for index in recordings if task.has_pose):
        result, name = check(task, take.recording), take.recording.name
        for skill in dict.fromkeys(alarm.skill for alarm in result.anomalies):
            found[skill].append(
                f"{name} itself raises an alarm here, so it differs from the others"
            )
        if not result.succeeded:
            found[result.skills[-1].skill].append(f"a replay of {name} itself does not get past it")
    skills = tuple(
        replace(skill, warnings=(*skill.warnings, *found[skill.name])) for skill in task.skills
    )
    return replace(task, skills=skills)


def _dry_run_warnings(skill: Skill, piece: Piece) -> list[str]:
    """Warns if the skill, run alone on a robot that touches nothing, fails or is slow."""
    unwatched = replace(
        skill,
        envelope=replace(skill.envelope, thresholds={}, margin_m=np.inf, tube=None),
        monitor=GmrMonitor(),
        effect=None,
    )
    alone = Task("roll-out", 0, (), (), (replace(unwatched, frame=Frame(contact_of(0))),), ())
    executor = Executor(alone, FreeRobot(piece.track.even.rows(piece.rows)))
    executor.cycle.state.anchors.placed[contact_of(0)] = piece.origin(skill.frame)
    result = executor.run()
    if not result.succeeded:
        return [
            f"it does not arrive in a dry run ({result.outcome.removeprefix(skill.name + ': ')})"
        ]
    if result.duration_s > 2 * skill.path.duration_s + 2:
        return [
            f"it takes {result.duration_s:.0f} s within the default speed limits, "
            f"and was demonstrated in {skill.path.duration_s:.0f} s"
        ]
    return []
