"""What to show a task next, to help it most."""

import numpy as np

from .channels import POSITION, channels_of
from .task import Task

ENOUGH_SHOWN = 3
SAME_PLACE_M = 0.015
DULL_CONTACTS = 3.0
"""A monitor is dull if it misses a push of this many times the least contact."""
SCATTERED_M = 0.05


def next_lesson(task: Task) -> str | None:
    """One sentence. None for a task that was written, or that cannot run."""
    if task.composition is not None or not task.has_pose:
        return None
    if any(map(task.feels_hand, task.flow)):
        return "Run it with --supervised and refine it with that run, to learn what it feels."
    fewest = min(task.solutions, key=len)
    if len(fewest) < ENOUGH_SHOWN and len(task.lessons) == 1:
        like = f" as in {task.takes[fewest[0]].recording.name}" * (len(task.solutions) > 1)
        return f"Show it again{like}: it takes three demonstrations to tell what varies."
    scale = task.flow[0].scale
    for name in sorted(task.objects):
        places = [each.columns(channels_of(name, POSITION))[0] for each in task.demonstrations]
        if np.linalg.norm(np.ptp(places, axis=0)) < SAME_PLACE_M * scale.length:
            return f"Show it with {name} elsewhere, to tell which skills depend on where it lies."
    dullest = max(task.flow, key=lambda skill: skill.noticed_n or 0.0)
    if (dullest.noticed_n or 0.0) > DULL_CONTACTS * scale.contact_n:
        return (
            f"Refine it with good runs, or show it with a steadier force in {dullest.name}: that "
            "is where the recordings agree least."
        )
    widest = max(task.flow, key=lambda skill: skill.path.radii_m[-1])
    if widest.path.radii_m[-1] > SCATTERED_M * scale.length:
        return (
            f"Show it with {widest.name} ending at one place each time, or record the pose of what "
            "that place depends on."
        )
    return "Refine it with a few good runs: each makes the monitor's thresholds more certain."
