"""The composites that py_trees lacks: those that can be jumped into."""

from collections.abc import Iterator, Mapping, Sequence

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..leaves import Cycle
from ..leaves.leaf import RUNNING
from ..leaves.rejoin import rejoining
from ..model.graph import END


class Flow(composites.Sequence):
    """A sequence with memory that follows `cycle.jump` to any of its skills.

    It stays RUNNING while a jump is pending, and makes the jump as its next tick begins. A tick
    costs the same however many children it has.
    """

    def __init__(
        self, name: str, cycle: Cycle, children: Sequence[Behaviour], places: dict[int, int]
    ) -> None:
        """`places` gives the index of the child that is, or holds, each skill."""
        super().__init__(name, memory=True, children=children)
        self._cycle, self.places, self._index = cycle, places, 0

    def tick(self) -> Iterator[Behaviour]:
        if self.status is not RUNNING:
            self._go_to(0)
            self.initialise()
        if (jump := self._cycle.jump) is not None and jump.skill_id in self.places:
            self._go_to(self.places[jump.skill_id])
            if not isinstance(child := self.children[self._index], Flow):
                self._cycle.jump = None
                self._cycle.entry = None if jump.to_recovery or jump.planned else jump
                if jump.to_recovery:
                    _skip_to_last_child(child)

        while self.children:
            child = self.current_child = self.children[self._index]
            yield from child.tick()
            if child.status is RUNNING or self._cycle.jump is not None:
                self.status = RUNNING
                break
            if child.status is not Status.SUCCESS or not self._advance():
                self.stop(child.status)
                break
        else:
            self.stop(Status.SUCCESS)
        yield self

    def _advance(self) -> bool:
        """To the next child, if there is one."""
        self._index += (more := self._index + 1 < len(self.children))
        return more

    def _go_to(self, index: int) -> None:
        """What lies ahead is yet to be done, so its old statuses are cleared."""
        for child in self.children[min(index, self._index) : self._index + 1]:
            if child.status is not Status.INVALID:
                child.stop(Status.INVALID)
        self._index = index


class Branches(Flow):
    """Ticks its first child, which chooses, and then only the branch that was chosen."""

    def __init__(self, cycle: Cycle, decide: Behaviour, branches: dict[int, Flow]) -> None:
        places = {n: index for index, flow in enumerate(branches.values(), 1) for n in flow.places}
        super().__init__("decide", cycle, [decide, *branches.values()], places)
        self._by_target = {target: index for index, target in enumerate(branches, 1)}

    def _advance(self) -> bool:
        chosen, self._cycle.chosen = self._cycle.chosen, None
        if self._index or chosen is None:
            return False
        self._index = self._by_target[chosen]
        return True


class TaskFlow(Flow):
    """The root of a task. If a tree around it pre-empts it, it goes on later where it left off.

    Starting over, as sequences do, would open the gripper on whatever it carries.
    """

    _preempted = False

    def tick(self) -> Iterator[Behaviour]:
        jump = self._cycle.jump
        yield from super().tick() if jump is None or jump.skill_id != END else self._finish()

    def _finish(self) -> Iterator[Behaviour]:
        self._cycle.jump = None
        for child in self.children:
            if child.status is Status.RUNNING:
                child.stop(Status.INVALID)
        self.stop(Status.SUCCESS)
        yield self

    def refill(self, children: Sequence[Behaviour], places: dict[int, int]) -> None:
        """For a task whose graph has changed. It goes on at the next jump, or else begins again."""
        self.remove_all_children()
        self.add_children(list(children))
        self.places, self._index = places, 0

    def stop(self, new_status: Status = Status.INVALID) -> None:
        self._preempted |= self.status is Status.RUNNING and new_status is Status.INVALID
        super().stop(new_status)

    def initialise(self) -> None:
        cycle, preempted, self._preempted = self._cycle, self._preempted, False
        if not preempted or cycle.attempt is None or cycle.task is None:
            cycle.passes.clear()
            cycle.given_up.clear()
            return
        cycle.vigil.start_afresh()
        if cycle.attempt.skill.id in self.places and cycle.alarm is None:
            cycle.resume()
        else:
            *_, (interrupted, _) = cycle.task.lineage(cycle.task.skill(cycle.attempt.skill.id))
            cycle.jump = rejoining(cycle, cycle.task, interrupted)


class Agenda(TaskFlow):
    """Ticks its first child, which plans, then the skill that was chosen, and so on in turn."""

    def __init__(
        self, name: str, cycle: Cycle, plan: Behaviour, skills: Mapping[int, Behaviour]
    ) -> None:
        places = {number: index for index, number in enumerate(skills, 1)}
        super().__init__(name, cycle, [plan, *skills.values()], places)

    def tick(self) -> Iterator[Behaviour]:
        jump = self._cycle.jump
        if (
            jump
            and jump.skill_id in self.places
            and jump.progress_s is None
            and not jump.to_recovery
        ):
            # What was planned before a recovery or a retry may no longer be the way.
            self._cycle.jump = self._cycle.alarm = None
            self._go_to(0)
        yield from super().tick()

    def _advance(self) -> bool:
        chosen, self._cycle.chosen = self._cycle.chosen, None
        if not self._index and chosen is None:
            return False
        self._index = 0 if chosen is None else self.places[chosen]
        return True


def _skip_to_last_child(selector: Behaviour) -> None:
    """A running selector with memory goes on at its current child."""
    assert isinstance(selector, composites.Selector)
    selector.current_child, selector.status = selector.children[-1], Status.RUNNING
