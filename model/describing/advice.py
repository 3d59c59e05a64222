"""Where a task stands, and which demonstration or run would improve it most."""

import numpy as np

from ..channels import POSITION, channels_of
from ..skills.skill import OWN_ROLES, PRACTISED
from ..tasks.lessons import Edit, Refinement
from ..tasks.task import Task
from ..text.wording import counted

ENOUGH_DEMONSTRATIONS = 3
"""The fewest demonstrations of a solution from which to tell what varies."""
SAME_PLACE_M = 0.015
"""An object whose starting positions span less than this was always in the same place."""
INSENSITIVE_CONTACTS = 3.0
"""A monitor is insensitive if it misses a push of this many times the contact force."""
SCATTERED_M = 0.05
"""A skill's end is scattered if its recordings lie further than this from its last state."""


def standing(task: Task) -> list[str]:
    """Sentences on how many good runs the task has learned in a row, what is still unsettled, and
    what to do next."""
    words = [f"{counted(good_in_a_row(task), 'good run')} in a row since it last needed help."]
    green = [each for each in task.flow if each.motion.shown and each.own_runs < PRACTISED]
    unsettled = [f"the limits of {counted(len(green), 'skill')}"] * bool(green)
    warned = [each.name for each in task.skills if each.warnings]
    about = ", ".join(warned) if len(warned) < 3 else counted(len(warned), "skill")
    unsettled += [f"the warnings about {about}"] * bool(warned)
    words += [f"Unsettled: {', '.join(unsettled)}."] * bool(unsettled)
    return words + [f"Next: {advice}" for advice in [teaching_advice(task)] if advice]


def good_in_a_row(task: Task) -> int:
    """How many good runs the task's latest lessons are, back to one that mended something."""
    count = 0
    for lesson in reversed(task.lessons):
        if isinstance(lesson, Refinement) and lesson.role in OWN_ROLES:
            count += len({span.recording for _, span in lesson.passes}) or 1
        elif not isinstance(lesson, Edit):
            break
    return count


def teaching_advice(task: Task) -> str | None:
    """One sentence of advice on what to teach next. None if the task is composed, or cannot run."""
    if task.composition is not None or not task.has_pose:
        return None
    if any(map(task.has_hand_force, task.flow)):
        return "Run it with --supervised and refine it with that run, to learn what it feels."
    fewest = min(task.solutions, key=len)
    if len(fewest) < ENOUGH_DEMONSTRATIONS and len(task.lessons) == 1:
        like = f" as in {task.takes[fewest[0]].recording.name}" * (len(task.solutions) > 1)
        return f"Show it again{like}: it takes three demonstrations to tell what varies."
    scale = task.flow[0].scale
    shown = [task.takes[index].recording for each in task.solutions for index in each]
    for name in sorted(task.objects - task.world.storages.keys()):
        places = [each.columns(channels_of(name, POSITION))[0] for each in shown]
        if np.linalg.norm(np.ptp(places, axis=0)) < SAME_PLACE_M * scale.length:
            return f"Show it with {name} elsewhere, to tell which skills depend on where it lies."
    least_sensitive = max(task.flow, key=lambda skill: skill.noticed_n or 0.0)
    if (least_sensitive.noticed_n or 0.0) > INSENSITIVE_CONTACTS * scale.contact_n:
        return (
            f"Refine it with good runs, or show it with a steadier force in "
            f"{least_sensitive.name}: that is where the recordings agree least."
        )
    widest = max(task.flow, key=lambda skill: skill.path.radii_m[-1])
    if widest.path.radii_m[-1] > SCATTERED_M * scale.length:
        return (
            f"Show it with {widest.name} ending at one place each time, or record the pose of what "
            "that place depends on."
        )
    if (lacking := PRACTISED - min(skill.own_runs for skill in task.flow)) > 0:
        return f"Refine it with {counted(lacking, 'good run')}, and it goes by those from then on."
    return "Let it run with --improve: its limits keep tightening for sixty runs."
