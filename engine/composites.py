"""Composites that py_trees lacks: sequences that can be jumped into, and a faster parallel."""

from collections.abc import Iterator, Mapping, Sequence

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import ParallelPolicy, Status

from ..leaves.decide import Decide
from ..leaves.laps import Next, Skip
from ..leaves.leaf import RUNNING
from ..runtime.gate import Gate


class Series(composites.Sequence):
    """A sequence with memory that can be made to continue at any child.

    The series stays RUNNING while the gate has a jump pending. A tick costs the same however many
    children it has.
    """

    def __init__(self, name: str, gate: Gate, children: Sequence[Behaviour]) -> None:
        super().__init__(name, memory=True, children=children)
        self._gate, self._index = gate, 0

    def tick(self) -> Iterator[Behaviour]:
        if self.status is not RUNNING:
            self.aim(0)
        while self.children:
            child = self.current_child = self.children[self._index]
            yield from child.tick()
            if child.status is RUNNING or self._gate.jump is not None:
                break
            if child.status is not Status.SUCCESS or not self._advance():
                self._end(child.status)
                break
        else:
            self._end(Status.SUCCESS)
        yield self

    def aim(self, index: int) -> None:
        """Makes the next tick continue at child `index`, resetting those that will run again."""
        for child in self.children[min(index, self._index) : self._index + 1]:
            if child.status is not Status.INVALID:
                child.stop(Status.INVALID)
        self._index, self.status = index, RUNNING

    def _advance(self) -> bool:
        """Moves on to the next child, and returns whether there was one."""
        self._index += (more := self._index + 1 < len(self.children))
        return more

    def _end(self, status: Status) -> None:
        self.stop(status)


class Branches(Series):
    """A fork: ticks its `Decide` leaf, and then only the branch that the leaf chose."""

    def __init__(self, gate: Gate, decide: Decide, branches: Mapping[int, Series]) -> None:
        super().__init__("decide", gate, [decide, *branches.values()])
        self._decide, self._targets = decide, list(branches)

    def _advance(self) -> bool:
        if self._index or self._decide.chosen is None:
            return False
        self._index = 1 + self._targets.index(self._decide.chosen)
        return True


class ForEach(Series):
    """A loop: ticks `Next` and then its skills, again and again until `Next` finds nothing.

    A skill's FAILURE is the loop's, unless there is a last child `Skip` and that succeeds.
    """

    def __init__(
        self, gate: Gate, choose: Next, skills: Sequence[Behaviour], skip: Skip | None
    ) -> None:
        children = [choose, *skills, *filter(None, [skip])]
        super().__init__(f"for each {choose.loop.over}", gate, children)
        self._next, self._last = choose, len(skills)

    def _advance(self) -> bool:
        if self._index >= self._last:
            self.aim(0)
            return True
        return (self._index > 0 or self._next.has_chosen) and super()._advance()

    def _end(self, status: Status) -> None:
        if status is Status.FAILURE and self._index <= self._last < len(self.children) - 1:
            self._index = self._last + 1
        else:
            self.stop(status)


class Together(composites.Parallel):
    """py_trees' parallel that succeeds with any child, with a faster tick while it is RUNNING."""

    def __init__(self, name: str, children: Sequence[Behaviour]) -> None:
        super().__init__(name, ParallelPolicy.SuccessOnOne(), children)

    def tick(self) -> Iterator[Behaviour]:
        if self.status is not RUNNING:
            yield from super().tick()
            return
        ended = None
        for child in self.children:
            yield from child.tick()
            if child.status is not RUNNING and (ended is None or ended.status is Status.SUCCESS):
                ended = self.current_child = child
        if ended is not None:
            self.stop(ended.status)
        yield self


def aim_at(node: Behaviour, root: Series) -> None:
    """Makes the next tick of `root` arrive at `node`, which then begins anew."""
    path = [node]
    while path[-1] is not root:
        assert path[-1].parent is not None
        path.append(path[-1].parent)
    for parent, child in zip(path[:0:-1], path[-2::-1], strict=True):
        if isinstance(parent, Series):
            parent.aim(parent.children.index(child))
        elif isinstance(parent, composites.Selector):
            parent.current_child, parent.status = child, RUNNING
