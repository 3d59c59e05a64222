"""Lays out a graph of skills as nested sequences and forks.

A skill is placed in the innermost branch that every route to it passes through. So what branches
share comes before or after their fork, and only loops and crossings need a jump.
"""

from itertools import pairwise
from typing import NamedTuple

from ..model.tasks.graph import END, START, Graph


class Run(NamedTuple):
    """A step that runs a skill."""

    skill: int


class JumpStep(NamedTuple):
    """A step that jumps to a skill elsewhere in the tree, or to the task's end."""

    target: int


class Choice(NamedTuple):
    """A step that takes one branch of the fork after the skill `source`."""

    source: int
    branches: "dict[int, list[Step]]"
    """The steps of each branch, by the number of the skill that it leads to."""


Step = Run | JumpStep | Choice


def lay_out(graph: Graph) -> list[Step]:
    """The top-level steps of the tree, in which each skill is run in one place only."""
    joins: dict[int, list[int]] = {}
    for number in graph.order:
        if len(graph.sources[number]) > 1:
            joins.setdefault(graph.dominator[number], []).append(number)

    def towards(target: int, source: int, afterwards: int) -> list[Step]:
        if target != END and graph.sources[target] == [source] and not graph.loops(source, target):
            return onward(target, afterwards)
        return (
            [] if target == afterwards and not graph.loops(source, target) else [JumpStep(target)]
        )

    def onward(number: int, afterwards: int) -> list[Step]:
        """The steps from skill `number` up to `afterwards`, which follows in the tree anyway."""
        steps: list[Step] = []
        waiting = [(number, afterwards)]
        while waiting:
            number, afterwards = waiting.pop()
            steps += [] if number == START else [Run(number)]
            later = [*joins.get(number, ()), afterwards]
            waiting += list(pairwise(later))[::-1]
            first, *others = graph.targets.get(number, [END])
            if others:
                steps.append(
                    Choice(number, {t: towards(t, number, later[0]) for t in (first, *others)})
                )
            elif (
                first != END and graph.sources[first] == [number] and not graph.loops(number, first)
            ):
                waiting.append((first, later[0]))
            else:
                steps += towards(first, number, later[0])
        return steps

    return onward(START, END)
