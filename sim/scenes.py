"""The scenes, by name."""

from ..model import RobotError
from .assembly import Assembly
from .box_lock import BoxLock
from .box_push import BoxPush
from .cap import Cap
from .cell import Cell
from .insert import KeyedPart, Peg, Sleeve, SnapFit
from .kitting import Kitting
from .pick_place import PickPlace
from .sorting import Sorting
from .stack import Stack

SCENES: dict[str, type[Cell]] = {
    cell.scene: cell
    for cell in (
        Assembly,
        BoxLock,
        BoxPush,
        Cap,
        Kitting,
        PickPlace,
        Sorting,
        Stack,
        Peg,
        KeyedPart,
        Sleeve,
        SnapFit,
    )
}


def open_cell(
    scene: str, seed: int = 0, fault: str | None = None, *, arm: str | None = None
) -> Cell:
    """Builds the simulated cell of a scene.

    `scene` may be SCENE/PART, to demonstrate one part of a composed task. `arm` is fr3 or
    fr3-stiff; without one, the tool floats.
    """
    scene, _, part = scene.partition("/")
    if scene not in SCENES:
        raise RobotError(f"There is no scene {scene!r}. Choose one of {', '.join(SCENES)}.")
    return SCENES[scene](seed, fault, part, arm or "")
