"""Task to tree."""

from collections.abc import Sequence
from itertools import zip_longest

from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy
from py_trees.composites import Composite, Parallel, Selector

from ..leaves import (
    AskTeacher,
    Borrow,
    Cycle,
    Diagnosed,
    Move,
    Reached,
    Rejoin,
    Retry,
    Settle,
    Watch,
)
from ..model import Skill, Task
from ..model.task import Edge
from .flow import Flow, TaskFlow


class SkillTree(Selector):
    """Runs a skill or, when that fails, one of its ways out."""

    def __init__(
        self,
        cycle: Cycle,
        task: Task,
        skill: Skill,
        following: Skill | None,
        inherited: Sequence[Edge],
    ) -> None:
        self.skill, self.following, self.inherited = skill, following, inherited
        self.recoveries = task.answers(skill, "recovery")
        self.retries = _retries(task, skill, inherited)

        leaves = [Watch(cycle, skill), Move(cycle, skill), Reached(cycle, skill, following)]
        ways_out = [self._recovery(cycle, task, edge) for edge in self.recoveries]
        ways_out += [
            self._retry(cycle, task, kind)
            for kind in dict.fromkeys(e.anomaly for e in self.retries)
        ]
        ways_out += [Borrow(cycle, skill), AskTeacher(cycle, skill)]
        run = Parallel("run", ParallelPolicy.SuccessOnOne(), leaves)
        super().__init__(
            skill.name,
            memory=True,
            children=[run, Selector("recover", memory=True, children=ways_out)],
        )

    def _recovery(self, cycle: Cycle, task: Task, edge: Edge) -> Behaviour:
        steps = [Diagnosed(cycle, self.skill, edge.anomaly, "recovery"), Settle(cycle)]
        skills = task.chain(task.skill(edge.target))
        places = {skill.id: index for index, skill in enumerate(skills, len(steps))}
        trees = _skill_trees(cycle, task, skills, self.retries)
        return Flow(edge.anomaly, cycle, [*steps, *trees, Rejoin(cycle, self.skill)], places)

    def _retry(self, cycle: Cycle, task: Task, kind: str) -> Behaviour:
        targets = [task.skill(edge.target) for edge in self.retries if edge.anomaly == kind]
        steps = [
            Diagnosed(cycle, self.skill, kind, "retry"),
            Settle(cycle),
            Retry(cycle, self.skill, targets),
        ]
        return Flow(kind, cycle, steps, places={})


def compile_task(task: Task, cycle: Cycle) -> Behaviour:
    """A py_trees subtree that performs the task, its leaves sharing `cycle`."""
    cycle.task = task
    places = {skill.id: index for index, skill in enumerate(task.flow)}
    return TaskFlow(task.name, cycle, _skill_trees(cycle, task, task.flow, ()), places)


def recompile(root: Behaviour, task: Task, cycle: Cycle) -> list[Behaviour]:
    """Swaps in new subtrees for the skills that differ in `task`, and returns those subtrees.

    Call it between two ticks.
    """
    cycle.task = task
    skills = {skill.id: skill for skill in task.skills}
    swapped: list[Behaviour] = []
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, SkillTree) and _outdated(node, task, skill := skills[node.skill.id]):
            following = node.following and skills[node.following.id]
            swapped.append(SkillTree(cycle, task, skill, following, node.inherited))
            assert isinstance(node.parent, Composite)
            node.parent.replace_child(node, swapped[-1])
        else:
            waiting += node.children
    return swapped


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


def _skill_trees(
    cycle: Cycle, task: Task, skills: Sequence[Skill], inherited: Sequence[Edge]
) -> list[Behaviour]:
    return [SkillTree(cycle, task, *pair, inherited) for pair in zip_longest(skills, skills[1:])]
