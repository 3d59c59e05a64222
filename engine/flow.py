"""The one composite that py_trees lacks."""

from collections.abc import Iterator, Sequence

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..leaves import Cycle
from ..leaves.rejoin import rejoining


class Flow(composites.Sequence):
    """A sequence with memory that follows `cycle.jump` to any of its skills.

    It stays RUNNING while a jump is pending, and makes the jump as its next tick begins. A tick
    costs the same however many children it has.
    """

    def __init__(
        self, name: str, cycle: Cycle, children: Sequence[Behaviour], places: dict[int, int]
    ) -> None:
        """`places` gives the index of the child for each skill's id."""
        super().__init__(name, memory=True, children=children)
        self._cycle, self._places, self._index = cycle, places, 0

    def tick(self) -> Iterator[Behaviour]:
        if self.status is not Status.RUNNING:
            self._go_to(0)
            self.initialise()
        if (jump := self._cycle.jump) is not None and jump.skill_id in self._places:
            self._go_to(self._places[jump.skill_id])
            self._cycle.jump, self._cycle.entry = None, None if jump.to_recovery else jump
            if jump.to_recovery:
                _skip_to_last_child(self.children[self._index])

        while True:
            child = self.current_child = self.children[self._index]
            yield from child.tick()
            if child.status is Status.RUNNING or self._cycle.jump is not None:
                self.status = Status.RUNNING
                break
            if child.status is not Status.SUCCESS or self._index + 1 == len(self.children):
                self.stop(child.status)
                break
            self._index += 1
        yield self

    def _go_to(self, index: int) -> None:
        """What lies ahead is yet to be done, so its old statuses are cleared."""
        for child in self.children[min(index, self._index) : self._index + 1]:
            if child.status is not Status.INVALID:
                child.stop(Status.INVALID)
        self._index = index


class TaskFlow(Flow):
    """The root of a task. If a tree around it pre-empts it, it goes on later where it left off.

    Starting over, as sequences do, would open the gripper on whatever it carries.
    """

    _preempted = False

    def stop(self, new_status: Status = Status.INVALID) -> None:
        self._preempted |= self.status is Status.RUNNING and new_status is Status.INVALID
        super().stop(new_status)

    def initialise(self) -> None:
        cycle, preempted, self._preempted = self._cycle, self._preempted, False
        if not preempted or cycle.attempt is None or cycle.task is None:
            return
        cycle.vigil.start_afresh()
        if cycle.attempt.skill.id in self._places and cycle.alarm is None:
            cycle.resume()
        else:
            *_, (interrupted, _) = cycle.task.lineage(cycle.attempt.skill)
            cycle.jump = rejoining(cycle, cycle.task, interrupted)


def _skip_to_last_child(selector: Behaviour) -> None:
    """A running selector with memory goes on at its current child."""
    assert isinstance(selector, composites.Selector)
    selector.current_child, selector.status = selector.children[-1], Status.RUNNING
