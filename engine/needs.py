"""Whether a robot or a recording provides what a task relies on."""

from ..model import Observation, Task
from ..model.channels import FORCES, HOLDING, OPENING


def missing(task: Task, observation: Observation, *, dry: bool) -> list[str]:
    """In words, what the task was taught with and the observation lacks."""
    monitored = {name for skill in task.skills for name in skill.monitor.limits}
    sensed: dict[str, object] = {OPENING.name: observation.gripper, HOLDING.name: observation.grasp}
    if not dry:
        sensed[FORCES.name] = observation.wrench
    lacking = [name for name, value in sensed.items() if value is None and name in monitored]
    objects = {skill.frame.object for skill in task.skills if skill.frame.object is not None}
    return lacking + [f"the pose of {name}" for name in sorted(objects - set(observation.objects))]
