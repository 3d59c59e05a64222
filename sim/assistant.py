"""The simulated person, as the doctor's assistant."""

from collections.abc import Iterator

from ..doctor import Assistant
from ..model.frozen import Array
from .cell import Cell
from .person import Person
from .strokes import Stroke

PUSH_N, PUSH_S = 12.0, 1.0


class ScriptedAssistant(Assistant):
    """An assistant who agrees to every check, and pushes or guides the simulated tool as asked."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell

    def agrees(self, question: str) -> bool:
        return True

    def push(self, words: str, direction: Array) -> Iterator[None]:
        self._cell.hand.xfrc_applied[:3] = PUSH_N * direction
        for _ in range(round(PUSH_S / self._cell.period_s)):
            yield
        self._cell.hand.xfrc_applied[:3] = 0.0

    def guide(self, words: str) -> Iterator[None]:
        here = self._cell.tool
        places = (here._replace(y=here.y + side * 0.06) for side in (1, -1, 0))
        return Person(self._cell).guide(Stroke("wave", place, 1.4) for place in places)
