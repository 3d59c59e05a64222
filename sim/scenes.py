"""The scenes, by name."""

from ..model import RobotError
from .box_lock import BoxLock
from .box_push import BoxPush
from .cell import Cell
from .pick_place import PickPlace
from .sorting import Sorting

SCENES: dict[str, type[Cell]] = {
    cell.scene: cell for cell in (BoxLock, BoxPush, PickPlace, Sorting)
}


def open_cell(scene: str, seed: int = 0, fault: str | None = None) -> Cell:
    if scene not in SCENES:
        raise RobotError(f"There is no scene {scene!r}. Choose one of {', '.join(SCENES)}.")
    return SCENES[scene](seed, fault)
