"""Advice on which demonstration or run would improve a task most."""

import numpy as np

from .channels import POSITION, channels_of
from .task import Task

ENOUGH_DEMONSTRATIONS = 3
"""The fewest demonstrations of a solution from which to tell what varies."""
SAME_PLACE_M = 0.015
"""An object whose starting positions span less than this was always in the same place."""
INSENSITIVE_CONTACTS = 3.0
"""A monitor is insensitive if it misses a push of this many times the contact force."""
SCATTERED_M = 0.05
"""A skill's end is scattered if its recordings lie further than this from its last state."""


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
    return "Refine it with a few good runs: each makes the monitor's thresholds more certain."
