"""Compiles a task into a behaviour tree, and updates the tree when the task is revised."""

from collections.abc import Sequence
from itertools import groupby

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Composite

from ..leaves import Cycle
from ..leaves.decide import Decide
from ..leaves.go_to import GoTo
from ..leaves.laps import Next, Skip
from ..model import Task
from ..model.arguments import expect
from ..model.tasks.graph import END
from .composites import Branches, ForEach, Series
from .layout import Choice, JumpStep, Run, Step, lay_out
from .root import Repertoire, TaskRoot
from .skill_tree import SkillTree


def compile_task(task: Task, cycle: Cycle) -> TaskRoot:
    """A py_trees subtree that performs the task, its leaves sharing `cycle`."""
    expect(task, Task)
    cycle.state.begin_task(task)
    if task.unordered:
        return Repertoire(task.name, cycle, [SkillTree(cycle, task, s, ()) for s in task.flow])
    return TaskRoot(task.name, cycle, _compiled(lay_out(task.graph), task, cycle))


def recompile(root: TaskRoot, task: Task, cycle: Cycle) -> list[Behaviour]:
    """Between ticks, replaces the subtrees that differ in `task`. Returns the new ones."""
    before, cycle.state.task = cycle.state.task, task
    forks = {fork.source: fork for fork in task.forks}
    swapped: list[Behaviour] = []
    waiting: list[Behaviour] = [root]
    if _edges(before) != _edges(task):
        trees: Sequence[Behaviour] = [
            SkillTree(cycle, task, s, ()) for s in task.flow if task.unordered
        ]
        swapped += trees or _compiled(lay_out(task.graph), task, cycle)
        root.refill([*root.children[: task.unordered], *swapped])
        waiting.clear()
    while waiting:
        node = waiting.pop()
        if isinstance(node, SkillTree) and node.is_outdated(task):
            swapped.append(SkillTree(cycle, task, task.skill(node.skill.id), node.inherited))
            assert isinstance(node.parent, Composite)
            node.parent.replace_child(node, swapped[-1])
        elif isinstance(node, Decide) and node.parent is not None:
            node.fork = forks[source := node.fork.source]
            for branch, target in zip(
                node.parent.children[1:], task.graph.targets[source], strict=True
            ):
                branch.name = task.describe_branch(source, target)
        else:
            waiting += node.children
    root.find_skills()
    if swapped and root.status is Status.RUNNING and not cycle.gate.is_running:
        cycle.gate.suspend(torn_down=True)
    return swapped


def _edges(task: Task) -> dict[int, list[int] | None]:
    """The graph's edges, as the successors of each skill."""
    return {number: task.graph.targets.get(number) for number in task.graph.place}


def _compiled(steps: Sequence[Step], task: Task, cycle: Cycle) -> list[Behaviour]:
    children: list[Behaviour] = []
    for step in steps:
        match step:
            case Run(number):
                children.append(SkillTree(cycle, task, task.skill(number), ()))
            case JumpStep(target):
                children.append(GoTo(cycle, None if target == END else task.skill(target)))
            case Choice(source, branches):
                series = {
                    target: Series(
                        task.describe_branch(source, target),
                        cycle.gate,
                        _compiled(each, task, cycle),
                    )
                    for target, each in branches.items()
                }
                fork = next(fork for fork in task.forks if fork.source == source)
                children.append(Branches(cycle.gate, Decide(cycle, fork), series))
    return _in_loops(children, task, cycle)


def _in_loops(nodes: Sequence[Behaviour], task: Task, cycle: Cycle) -> list[Behaviour]:
    """The nodes, with the skills of each `for_each` step gathered under its loop."""
    children: list[Behaviour] = []
    for loop, group in groupby(
        nodes, lambda node: task.roles_of(node.skill).loop if isinstance(node, SkillTree) else None
    ):
        if loop is None:
            children += group
        else:
            skip = Skip(cycle, task.skills_in(loop)[0]) if loop.skips else None
            children.append(ForEach(cycle.gate, Next(cycle, loop), list(group), skip))
    return children
