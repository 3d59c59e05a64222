"""The py_trees behaviours that a task is compiled into. `testing` runs one leaf on its own."""

from ..runtime.cycle import Cycle
from . import replayed  # noqa: F401  It registers its leaves.
from .ask_teacher import AskTeacher
from .diagnosed import Diagnosed
from .insert import Insert
from .leaf import Leaf
from .move import Move
from .reached import Reached
from .ready import Ready
from .rejoin import Rejoin
from .retry import Retry
from .settle import Settle
from .touched import Touched
from .watch import Watch

__all__ = [
    "AskTeacher",
    "Cycle",
    "Diagnosed",
    "Insert",
    "Leaf",
    "Move",
    "Reached",
    "Ready",
    "Rejoin",
    "Retry",
    "Settle",
    "Touched",
    "Watch",
]
