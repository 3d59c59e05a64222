"""The leaf that closes a loop, or crosses to another branch."""

from py_trees.common import Status

from ..model import Skill
from ..runtime.cycle import Cycle
from .leaf import Leaf


class GoTo(Leaf):
    """Jumps to a skill elsewhere in the tree, or to the task's end. Always SUCCESS."""

    def __init__(self, cycle: Cycle, target: Skill | None) -> None:
        super().__init__(cycle, "finish" if target is None else f"go to {target.name}")
        self._target = target

    def update(self) -> Status:
        self.cycle.command = self.cycle.command or self.cycle.sent
        self.cycle.gate.follow(self._target)
        return Status.SUCCESS
