"""Whether the robot and the calling program provide what a task relies on."""

from collections.abc import Mapping, Sequence

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Success

from ..leaves import Cycle
from ..leaves.signals import BUILT_IN
from ..model import Goal, KinetreeError, Observation, RobotError, Skill, Task, TaskError
from ..model.channels import FORCES, HOLDING, OPENING
from ..model.objects.world import EACH
from ..model.skills.path import length
from ..model.skills.written import SET, WAIT
from ..model.tasks.fork import PASS, facts
from ..model.tasks.graph import START
from ..motions.behaviour import BehaviourMotion
from ..runtime.state import Factory, Setup
from .robot import Robot

ENTRY_POINTS = "kinetree.behaviours"


def goals_for(task: Task, goals: Sequence[Goal]) -> Sequence[Goal]:
    """The given goals, or else the task file's. Raises if the task cannot plan for them."""
    goals = goals or (task.composition.goals if task.composition else ())
    handled = set[str]().union(*(skill.motion.goal_objects for skill in task.skills))
    for goal in goals:
        if goal.object not in handled:
            remedy = (
                f"Name {', '.join(sorted(handled))}" if handled else "Learn them with --motion hsmm"
            )
            raise KinetreeError(f"No skill of {task.name} is planned with {goal.object}. {remedy}.")
    if task.unordered and not goals:
        raise KinetreeError(
            f"{task.name} has no order of its own, so it needs a goal. Give one, as in "
            "--goal cap=peg, or write one into its task file."
        )
    return goals


def own_behaviours(
    task: Task, given: Mapping[str, Behaviour | Factory], *, driven: bool
) -> dict[str, Behaviour | Factory]:
    """The user's behaviours that the task's steps name, from `given` or from entry points.

    A replay runs none of them, so it gets stand-ins that succeed at once.
    """
    names = {s.motion.step.name for s in task.skills if isinstance(s.motion, BehaviourMotion)}
    if not driven:
        return {name: lambda cycle, **arguments: Success("passed over") for name in names}
    found: dict[str, Behaviour | Factory] = {**given, **BUILT_IN}
    for name in sorted(names - found.keys()):
        from importlib.metadata import entry_points  # Slow to import, and seldom needed.

        if not (registered := entry_points(group=ENTRY_POINTS, name=name)):
            raise KinetreeError(
                f"{task.name} needs the behaviour {name!r}. Pass it in `behaviours`, or install a "
                f"package that registers it in the entry point group {ENTRY_POINTS}."
            )
        found[name] = registered[name].load()
    return found


def starting_skill(task: Task, name: str | int | None) -> Skill | None:
    """The skill of that name or number, if a run may start with it. Otherwise a `TaskError`."""
    if name is None:
        return None
    if task.unordered:
        raise TaskError(f"{task.name} plans from wherever things are, so no skill can be named.")
    if (skill := task.skill(name)) not in task.flow:
        raise TaskError(
            f"{skill.name} is part of a recovery. Begin with a skill of the task itself."
        )
    return skill


def require_outputs(task: Task, robot: Robot) -> None:
    """Raises `RobotError` if the task sets an output that the robot lacks."""
    if robot.driven and not robot.dry and (lacking := task.names_in(SET) - set(robot.outputs)):
        raise RobotError(
            f"{task.name} sets {', '.join(sorted(lacking))}. The robot's outputs are: "
            f"{', '.join(robot.outputs) or 'none'}. Add it to them, or correct the name."
        )


def checked_objects(task: Task, objects: Mapping[str, str]) -> dict[str, str]:
    """The names to point at other objects, after checking that the task has them."""
    known = _real_names(task, task.objects, {}) | set(task.world.storages)
    known |= _real_names(task, {e.object for s in task.skills for e in s.object_effects}, {})
    for name in objects.keys() - known:
        listed = ", ".join(sorted(known)) or "none"
        raise KinetreeError(f"{task.name} has no object {name!r}. Choose from: {listed}.")
    return {name: other for name, other in objects.items() if name != other}


def _real_names(task: Task, names: set[str], objects: Mapping[str, str]) -> set[str]:
    """What the robot calls the objects of these names, but for those that a loop chooses."""
    real = set[str]()
    for name in names:
        users = [skill for skill in task.skills if name in skill.objects] or task.flow
        real |= {task.roles_of(skill).objects.get(name, name) for skill in users}
    return {objects.get(name, name) for name in real - {EACH}}


def require_reported(task: Task, observation: Observation, setup: Setup) -> None:
    """Raises `RobotError` if the observation lacks a signal or an object that the task needs."""
    dry, aliases = setup.dry, None if setup.replayed else setup.objects
    if lacking := missing(task, observation, setup.goals, dry=dry, objects=aliases):
        objects = ", ".join(sorted(observation.objects)) or "none"
        remedy = "Give --start a recording with that" if dry else "Provide that"
        raise RobotError(
            f"The robot does not report {', '.join(lacking)}, which {task.name} needs. "
            f"Its objects are: {objects}. {remedy}, or make the task without it."
        )


def missing(
    task: Task,
    observation: Observation,
    goals: Sequence[Goal] = (),
    *,
    dry: bool,
    objects: Mapping[str, str] | None = {},
) -> list[str]:
    """The signals and object poses, in words, that the task needs and the observation lacks.

    `objects` points names at others. It is None for a recording, which shows them as taught.
    """
    monitored = {
        name for skill in task.skills if skill.motion.shown for name in skill.envelope.thresholds
    }
    monitored |= {FORCES.name for skill in task.skills if skill.motion.guarded}
    sensed: dict[str, object] = {OPENING.name: observation.gripper, HOLDING.name: observation.grasp}
    if not dry:
        sensed[FORCES.name] = observation.wrench
    lacking = [name for name, value in sensed.items() if value is None and name in monitored]
    lacking += [] if dry else sorted(task.extras - observation.extras.keys())
    lacking += [] if dry else sorted(task.names_in(WAIT, ("on", "off")) - {*observation.extras})
    written = {name for name, storage in task.world.storages.items() if not storage.tracked}
    wanted = task.objects if objects is None else _real_names(task, task.objects, objects)
    wanted -= task.names_in(WAIT, ("arrives",))
    wanted |= {goal.frame for goal in goals} - {"", *written}
    return lacking + [f"the pose of {name}" for name in sorted(wanted - set(observation.objects))]


def describe_far_start(
    task: Task,
    observation: Observation,
    start_at: str | int | None,
    objects: Mapping[str, str] = {},
) -> str | None:
    """A sentence on how far the tool is from where the task can begin, or None if it is near."""
    cycle = Cycle(setup=Setup(start_at=starting_skill(task, start_at), objects=objects))
    cycle.state.begin_task(task)
    cycle.begin(observation)
    cycle.gate.proceed()
    number = task.flow[0].id if cycle.gate.jump is None else cycle.gate.jump.skill_id
    for fork in task.forks:
        if fork.source == START and cycle.gate.jump is None:
            number = fork.choose(facts(observation, None) | {PASS: 1.0})[0]
    if not (first := task.skill(number)).motion.fixed_path:
        return None
    attempt = cycle.gate.enter(first)
    if cycle.gate.refusal is None or not cycle.gate.refusal.unfamiliar:
        return None
    x, y, z, *_ = attempt.chart.pose(first.path.states[0])
    return (
        f"The tool is {100 * length(attempt.offset):.0f} cm (4° count as 1 cm) from where "
        f"{task.name if start_at is None else first.name} was taught to begin, at x = {x:.2f}, "
        f"y = {y:.2f}, z = {z:.2f} m."
    )
