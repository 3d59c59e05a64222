"""Task to tree."""

from itertools import zip_longest

from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy
from py_trees.composites import Parallel, Sequence

from ..leaves import Cycle, Move, Reached, Watch
from ..model import Skill, Task


def compile_task(task: Task, cycle: Cycle) -> Behaviour:
    """A py_trees subtree that performs the task, its leaves sharing `cycle`."""
    pairs = zip_longest(task.flow, task.flow[1:])
    return Sequence(task.name, memory=True, children=[_skill(cycle, *pair) for pair in pairs])


def _skill(cycle: Cycle, skill: Skill, following: Skill | None) -> Behaviour:
    leaves: list[Behaviour] = [
        Watch(cycle, skill),
        Move(cycle, skill),
        Reached(cycle, skill, following),
    ]
    return Parallel(skill.name, ParallelPolicy.SuccessOnOne(), leaves)
