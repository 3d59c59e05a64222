"""The py_trees behaviours that a task is compiled into. `testing` holds a bench for one alone."""

from .cycle import Cycle
from .leaf import Leaf
from .move import Move
from .reached import Reached
from .watch import Watch

__all__ = ["Cycle", "Leaf", "Move", "Reached", "Watch"]
