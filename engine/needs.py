"""Whether a robot or a recording provides what a task relies on."""

from ..leaves import Cycle, Watch
from ..model import Observation, Task
from ..model.channels import FORCES, HOLDING, OPENING
from ..model.fork import PASS, facts
from ..model.graph import START


def missing(task: Task, observation: Observation, *, dry: bool) -> list[str]:
    """In words, what the task was taught with and the observation lacks."""
    monitored = {name for skill in task.skills for name in skill.monitor.limits}
    sensed: dict[str, object] = {OPENING.name: observation.gripper, HOLDING.name: observation.grasp}
    if not dry:
        sensed[FORCES.name] = observation.wrench
    lacking = [name for name, value in sensed.items() if value is None and name in monitored]
    lacking += [] if dry else sorted(task.extras - observation.extras.keys())
    return lacking + [
        f"the pose of {name}" for name in sorted(task.objects - set(observation.objects))
    ]


def far_start(task: Task, observation: Observation) -> str | None:
    """In words, how far the tool is from where the task was taught to begin, if it is too far."""
    cycle, first = Cycle(), task.flow[0]
    for fork in task.forks:
        if fork.source == START:
            first = task.skill(fork.choose(facts(observation, None) | {PASS: 1.0})[0])
    cycle.begin(observation)
    watch = Watch(cycle, first)
    watch.tick_once()
    if cycle.vigil.familiar:
        return None
    x, y, z, *_ = watch.attempt.chart.pose(watch.skill.path.states[0])
    return (
        f"The tool is {100 * watch.judge.off_path_m:.0f} cm (4° count as 1 cm) from where "
        f"{task.name} was taught to begin, at x = {x:.2f}, y = {y:.2f}, z = {z:.2f} m."
    )
