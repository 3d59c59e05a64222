"""The routes through a task when nothing goes wrong: its next and decision edges."""

from collections.abc import Iterable

START = END = 0
"""The source of an edge into a first skill, and the target of an edge out of a last skill."""


class Graph:
    """The order and dominators of the skills that `START` leads to.

    Edges are pairs of skill ids, with each skill's usual successor first.
    """

    def __init__(self, edges: Iterable[tuple[int, int]]) -> None:
        self.targets: dict[int, list[int]] = {}
        for source, target in edges:
            self.targets.setdefault(source, []).append(target)
        self.order = self._ordered()
        """The skill ids, each before all that it leads to, loops aside."""
        self.place = {number: index for index, number in enumerate(self.order)} | {START: -1}
        """Each skill's index in `order`."""
        self.sources: dict[int, list[int]] = {number: [] for number in self.order}
        """The sources of the edges into each skill, without the edges that close a loop."""
        for source in self.place:
            for target in self.targets.get(source, ()):
                if target != END and not self.loops(source, target):
                    self.sources[target].append(source)
        self.dominator: dict[int, int] = {}
        """For each skill, the last skill that every route to it passes, or `START`."""
        for number in self.order:
            shared = set(self.sources[number])
            while len(shared) > 1:
                shared.remove(last := max(shared, key=self.place.__getitem__))
                shared.add(self.dominator[last])
            self.dominator[number] = shared.pop()

    def is_last(self, number: int) -> bool:
        """Whether nothing but the end follows this skill."""
        return number in self.place and self.targets.get(number, [END]) == [END]

    def loops(self, source: int, target: int) -> bool:
        """Whether this edge closes a loop, by going to the same skill or an earlier one."""
        return target != END and self.place[target] <= self.place[source]

    def leads_back(self, source: int, target: int) -> bool:
        """Whether a run that takes this edge may come to its source again."""
        seen, waiting = {END}, [target]
        while waiting:
            if (number := waiting.pop()) not in seen:
                seen.add(number)
                waiting += self.targets.get(number, ())
        return source in seen - {END}

    def before(self, number: int) -> list[int]:
        """The skills that every route to this one passes, in order."""
        passed = []
        while (number := self.dominator[number]) != START:
            passed.append(number)
        return passed[::-1]

    def ancestors(self, number: int) -> set[int]:
        """The skills that at least one route to this one passes, loops aside."""
        found = set(self.sources[number])
        for each in self.order[: self.place[number]][::-1]:
            if each in found:
                found.update(self.sources[each])
        return found - {START}

    def after(self, number: int) -> set[int]:
        """This skill and all that it leads to without a loop."""
        ahead = {number}
        for each in self.order[self.place[number] :]:
            if ahead.intersection(self.sources[each]):
                ahead.add(each)
        return ahead

    def _ordered(self) -> list[int]:
        """The ids in reverse postorder, without recursion: a chain may have thousands of skills."""
        done = []
        seen = {START}
        waiting = [(START, list(self.targets.get(START, ())))]
        while waiting:
            _, targets = waiting[-1]
            if not targets:
                done.append(waiting.pop()[0])
            elif (target := targets.pop()) not in seen:
                seen.add(target)
                waiting.append((target, list(self.targets.get(target, ()))))
        return done[::-1][1:]
