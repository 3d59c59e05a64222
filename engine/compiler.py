"""Task to tree."""

from collections.abc import Sequence

from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy
from py_trees.composites import Composite, Parallel, Selector
from py_trees.composites import Sequence as Series

from ..leaves import (
    AskTeacher,
    Cycle,
    Diagnosed,
    Move,
    Reached,
    Ready,
    Rejoin,
    Retry,
    Settle,
    Touched,
    Watch,
)
from ..leaves.borrow import Borrow
from ..leaves.deciding import Decide, GoTo
from ..leaves.own import Own
from ..leaves.ready import Plan
from ..leaves.switch import Switch, alternatives
from ..model import Skill, Task
from ..model.arguments import expect
from ..model.graph import END
from ..model.task import Edge
from ..model.world import Stock
from ..model.written import OwnMotion
from .flow import Agenda, Branches, Flow, TaskFlow
from .layout import Choice, Leap, Run, Step, lay_out


class SkillTree(Selector):
    """Runs a skill or, when that fails, one of its ways out."""

    def __init__(self, cycle: Cycle, task: Task, skill: Skill, inherited: Sequence[Edge]) -> None:
        self.skill, self.inherited = skill, inherited
        self.recoveries = task.answers(skill, "recovery")
        self.retries = _retries(task, skill, inherited)

        ways_out = [self._recovery(cycle, task, edge) for edge in self.recoveries]
        ways_out += [
            self._retry(cycle, task, kind)
            for kind in dict.fromkeys(e.anomaly for e in self.retries)
        ]
        ways_out += [
            Borrow(cycle, skill),
            *[Switch(cycle, skill)] * bool(alternatives(task, skill)),
            AskTeacher(cycle, skill),
        ]
        run = _running(cycle, task, skill)
        super().__init__(
            skill.name,
            memory=True,
            children=[run, Selector("recover", memory=True, children=ways_out)],
        )

    def _recovery(self, cycle: Cycle, task: Task, edge: Edge) -> Behaviour:
        steps = [Diagnosed(cycle, self.skill, edge.anomaly, "recovery"), Settle(cycle)]
        skills = task.chain(task.skill(edge.target))
        places = {skill.id: index for index, skill in enumerate(skills, len(steps))}
        trees = [SkillTree(cycle, task, skill, self.retries) for skill in skills]
        return Flow(edge.anomaly, cycle, [*steps, *trees, Rejoin(cycle, self.skill)], places)

    def _retry(self, cycle: Cycle, task: Task, kind: str) -> Behaviour:
        targets = [task.skill(edge.target) for edge in self.retries if edge.anomaly == kind]
        steps = [
            Diagnosed(cycle, self.skill, kind, "retry"),
            Settle(cycle),
            Retry(cycle, self.skill, targets),
        ]
        return Flow(kind, cycle, steps, places={})


def _running(cycle: Cycle, task: Task, skill: Skill) -> Behaviour:
    leaves: list[Behaviour] = [Watch(cycle, skill)]
    if isinstance(motion := skill.motion, OwnMotion):
        leaves.append(Own(cycle, skill, motion))
    elif skill.touches:
        leaves += [Move(cycle, skill), Touched(cycle, skill)]
    elif task.has_pose:
        following = [each for each in task.following(skill) if not each.laid_out]
        leaves += [Move(cycle, skill), Reached(cycle, skill, following)]
    run = Parallel("run", ParallelPolicy.SuccessOnOne(), leaves)
    if skill.planned or (skill.effect is not None and skill.effect.action != "find"):
        return Series("if ready", memory=True, children=[Ready(cycle, skill), run])
    return run


def compile_task(task: Task, cycle: Cycle) -> Behaviour:
    """A py_trees subtree that performs the task, its leaves sharing `cycle`."""
    expect(task, Task)
    cycle.task, cycle.anchors.stock = task, Stock(task.world)
    if task.unordered:
        trees = {skill.id: SkillTree(cycle, task, skill, ()) for skill in task.flow}
        return Agenda(task.name, cycle, Plan(cycle), trees)
    return TaskFlow(task.name, cycle, *_compiled(lay_out(task.graph), task, cycle))


def recompile(root: Behaviour, task: Task, cycle: Cycle) -> list[Behaviour]:
    """Swaps in new subtrees for what differs in `task`, and returns those subtrees.

    Call it between two ticks. If the graph itself differs, `cycle.jump` must say where to go on.
    """
    before, cycle.task = cycle.task, task
    regrown = before is None or before.graph.targets != task.graph.targets
    forks = {fork.source: fork for fork in task.forks}
    swapped: list[Behaviour] = []
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, TaskFlow) and regrown:
            node.refill(*_compiled(lay_out(task.graph), task, cycle))
            swapped += node.children
        elif isinstance(node, SkillTree) and _outdated(
            node, task, skill := task.skill(node.skill.id)
        ):
            swapped.append(SkillTree(cycle, task, skill, node.inherited))
            assert isinstance(node.parent, Composite)
            node.parent.replace_child(node, swapped[-1])
        elif isinstance(node, Decide) and node.parent is not None:
            node.fork = forks[source := node.fork.source]
            for branch, target in zip(
                node.parent.children[1:], task.graph.targets[source], strict=True
            ):
                branch.name = task.branch_words(source, target)
        else:
            waiting += node.children
    return swapped


def _compiled(
    steps: Sequence[Step], task: Task, cycle: Cycle
) -> tuple[list[Behaviour], dict[int, int]]:
    """The children of a flow, and its places."""
    children: list[Behaviour] = []
    places: dict[int, int] = {}
    for index, step in enumerate(steps):
        match step:
            case Run(number):
                children.append(SkillTree(cycle, task, task.skill(number), ()))
                places[number] = index
            case Leap(target):
                children.append(GoTo(cycle, None if target == END else task.skill(target)))
            case Choice(source, branches):
                flows = {
                    target: Flow(
                        task.branch_words(source, target), cycle, *_compiled(each, task, cycle)
                    )
                    for target, each in branches.items()
                }
                fork = next(fork for fork in task.forks if fork.source == source)
                children.append(choice := Branches(cycle, Decide(cycle, fork), flows))
                places |= dict.fromkeys(choice.places, index)
    return children, places


def _outdated(tree: SkillTree, task: Task, skill: Skill) -> bool:
    return (
        skill is not tree.skill
        or task.answers(skill, "recovery") != tree.recoveries
        or _retries(task, skill, tree.inherited) != tree.retries
    )


def _retries(task: Task, skill: Skill, inherited: Sequence[Edge]) -> list[Edge]:
    """A recovery inherits its parent's retries for the kinds that it has none of its own for."""
    own = task.answers(skill, "retry")
    return own + [edge for edge in inherited if all(edge.anomaly != each.anomaly for each in own)]
