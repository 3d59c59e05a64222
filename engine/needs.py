"""Whether the robot and the calling program provide what a task relies on."""

from collections.abc import Mapping, Sequence

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Success

from ..leaves import Cycle, Watch
from ..leaves.own import Factory
from ..model import Goal, KinetreeError, Observation, Task
from ..model.channels import FORCES, HOLDING, OPENING
from ..model.fork import PASS, facts
from ..model.graph import START
from ..model.world import Stock
from ..model.written import OwnMotion

ENTRY_POINTS = "kinetree.behaviours"


def goals_for(task: Task, goals: Sequence[Goal]) -> Sequence[Goal]:
    goals = goals or (task.composition.goals if task.composition else ())
    handled = set[str]().union(*(skill.objects for skill in task.skills if skill.planned))
    for goal in goals:
        if goal.object not in handled:
            way_out = (
                f"Name {', '.join(sorted(handled))}" if handled else "Learn them with --motion hsmm"
            )
            raise KinetreeError(
                f"No skill of {task.name} is planned with {goal.object}. {way_out}."
            )
    if task.unordered and not goals:
        raise KinetreeError(
            f"{task.name} has no order of its own, so it needs a goal. Give one, as in "
            "--goal cap=peg, or write one into its task file."
        )
    return goals


def own_behaviours(
    task: Task, given: Mapping[str, Behaviour | Factory], *, driven: bool
) -> dict[str, Behaviour | Factory]:
    """Each is given, or else registered by an installed package. A replay runs none of them."""
    names = {skill.motion.name for skill in task.skills if isinstance(skill.motion, OwnMotion)}
    if not driven:
        return {name: lambda cycle, **arguments: Success("passed over") for name in names}
    found = dict(given)
    for name in sorted(names - given.keys()):
        from importlib.metadata import entry_points  # Slow to import, and seldom needed.

        if not (registered := entry_points(group=ENTRY_POINTS, name=name)):
            raise KinetreeError(
                f"{task.name} needs the behaviour {name!r}. Pass it in `behaviours`, or install a "
                f"package that registers it in the entry point group {ENTRY_POINTS}."
            )
        found[name] = registered[name].load()
    return found


def missing(
    task: Task, observation: Observation, goals: Sequence[Goal] = (), *, dry: bool
) -> list[str]:
    """In words, what the task was taught with and the observation lacks."""
    monitored = {
        name for skill in task.skills if not skill.written for name in skill.monitor.limits
    }
    monitored |= {FORCES.name for skill in task.skills if skill.touches}
    sensed: dict[str, object] = {OPENING.name: observation.gripper, HOLDING.name: observation.grasp}
    if not dry:
        sensed[FORCES.name] = observation.wrench
    lacking = [name for name, value in sensed.items() if value is None and name in monitored]
    lacking += [] if dry else sorted(task.extras - observation.extras.keys())
    wanted = task.objects | ({goal.frame for goal in goals} - {"", *task.world.storages})
    return lacking + [f"the pose of {name}" for name in sorted(wanted - set(observation.objects))]


def far_start(task: Task, observation: Observation) -> str | None:
    """In words, how far the tool is from where the task was taught to begin, if it is too far."""
    cycle, first = Cycle(), task.flow[0]
    for fork in task.forks:
        if fork.source == START:
            first = task.skill(fork.choose(facts(observation, None) | {PASS: 1.0})[0])
    if first.laid_out:
        return None
    cycle.anchors.stock = Stock(task.world)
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
