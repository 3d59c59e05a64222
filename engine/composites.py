"""py_trees' composites, made quicker while they run, and able to follow the gate's jumps.

Without a jump, `Series`, `FirstOf` and `Together` tick exactly as the stock ones do, whatever is
inserted, pruned or replaced meanwhile.
"""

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

    The series stays RUNNING while the gate has a jump pending. A running tick costs the same
    however many children it has.
    """

    def __init__(self, name: str, gate: Gate, children: Sequence[Behaviour]) -> None:
        super().__init__(name, memory=True, children=children)
        self._gate = gate

    def tick(self) -> Iterator[Behaviour]:
        if self.status is not RUNNING:
            self._begin()
        if (child := self.current_child) is None and self.children:
            child = self.children[0]
        while child is not None:
            self.current_child = child
            yield from child.tick()
            if child.status is RUNNING or self._gate.jump is not None:
                break
            if child.status is not Status.SUCCESS:
                self._end(child.status)
                break
            child = self._after(child)
        else:
            self._end(Status.SUCCESS)
        yield self

    def aim(self, target: Behaviour) -> None:
        """Makes the next tick continue at the child `target`. What will run again is reset."""
        here, there = (self.children.index(each or target) for each in (self.current_child, target))
        _reset([*self.children[min(here, there) : here + 1], target])
        self.current_child, self.status = target, RUNNING

    def remove_child(self, child: Behaviour) -> int:
        """Removes a child. If that was running, the gate decides where the task goes on."""
        if child is self.current_child and self.status is RUNNING:
            self._gate.suspend(torn_down=True)
        return super().remove_child(child)

    def _begin(self) -> None:
        _reset(self.children)
        self.current_child, self.status = None, RUNNING
        self.initialise()

    def _after(self, child: Behaviour) -> Behaviour | None:
        """The child to tick once `child` has succeeded, or None if the series then has."""
        index = self.children.index(child) + 1
        return self.children[index] if index < len(self.children) else None

    def _end(self, status: Status) -> None:
        self.stop(status)


class Branches(Series):
    """A fork: ticks its `Decide` leaf, and then only the branch that the leaf chose."""

    def __init__(self, gate: Gate, decide: Decide, branches: Mapping[int, Series]) -> None:
        super().__init__("decide", gate, [decide, *branches.values()])
        self._decide, self._branches = decide, dict[int, Behaviour](branches)

    def _after(self, child: Behaviour) -> Behaviour | None:
        if child is self._decide:
            chosen = self._decide.chosen
            branch = None if chosen is None else self._branches[chosen]
            return branch if branch is not None and branch.parent is self else None
        return None if child in self._branches.values() else super()._after(child)

    def replace_child(self, child: Behaviour, replacement: Behaviour) -> None:
        """Replaces a child. A branch's replacement is taken whenever that branch would be."""
        super().replace_child(child, replacement)
        self._branches = {
            target: replacement if each is child else each
            for target, each in self._branches.items()
        }


class ForEach(Series):
    """A loop: ticks `Next` and then its skills, again and again until `Next` finds nothing.

    A skill's FAILURE is the loop's, unless there is a last child `Skip` and that succeeds.
    """

    def __init__(
        self, gate: Gate, choose: Next, skills: Sequence[Behaviour], skip: Skip | None
    ) -> None:
        children = [choose, *skills, *filter(None, [skip])]
        super().__init__(f"for each {choose.loop.over}", gate, children)
        self._next, self._skip = choose, skip

    def _after(self, child: Behaviour) -> Behaviour | None:
        if child is self._next and not self._next.has_chosen:
            return None
        if (following := super()._after(child)) is not None and following is not self._skip:
            return following
        _reset(self.children)
        return self._next if self._next.parent is self else None

    def _end(self, status: Status) -> None:
        skip = self._skip
        if status is Status.FAILURE and skip in self.children and self.current_child is not skip:
            self.current_child = skip
        else:
            self.stop(status)


class FirstOf(composites.Selector):
    """py_trees' selector with memory, with a faster tick while its first child is RUNNING."""

    def __init__(self, name: str, children: Sequence[Behaviour]) -> None:
        super().__init__(name, memory=True, children=children)

    def tick(self) -> Iterator[Behaviour]:
        children, first = self.children, self.current_child
        if self.status is not RUNNING or first is None or first is not children[0]:
            yield from super().tick()
            return
        for child in children:
            yield from child.tick()
            if child.status is not Status.FAILURE:
                break
        if child is not first:
            self.current_child = child
            _reset(children[children.index(child) + 1 :])
        if child.status is not RUNNING:
            self.stop(child.status)
        yield self


class Together(composites.Parallel):
    """py_trees' parallel that succeeds with any child, with a faster tick while it is RUNNING."""

    def __init__(self, name: str, children: Sequence[Behaviour]) -> None:
        super().__init__(name, ParallelPolicy.SuccessOnOne(), children)

    def tick(self) -> Iterator[Behaviour]:
        if self.status is not RUNNING or not self.children:
            yield from super().tick()
            return
        ended = None
        for child in self.children:
            yield from child.tick()
            if child.status is not RUNNING and (ended is None or ended.status is Status.SUCCESS):
                ended = child
        self.current_child = ended or child
        if ended is not None:
            self.stop(ended.status)
        yield self


def aim_at(node: Behaviour, root: Series) -> bool:
    """Makes the next tick of `root` arrive at `node`, which then begins anew. Returns False, and
    changes nothing, if the node is not below the root."""
    path = [node]
    while path[-1] is not root:
        if path[-1].parent is None:
            return False
        path.append(path[-1].parent)
    for parent, child in zip(path[:0:-1], path[-2::-1], strict=True):
        if isinstance(parent, Series):
            parent.aim(child)
        elif isinstance(parent, composites.Composite):
            parent.current_child, parent.status = child, RUNNING
    return True


def _reset(nodes: Sequence[Behaviour]) -> None:
    for node in nodes:
        if node.status is not Status.INVALID:
            node.stop(Status.INVALID)
