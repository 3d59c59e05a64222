"""The py_trees behaviours that a task is compiled into. `testing` holds a bench for one alone."""

from .borrow import Borrow
from .cycle import Cycle
from .deciding import Decide, GoTo
from .leaf import Leaf
from .move import Move
from .reached import Reached
from .ready import Plan, Ready
from .recovering import AskTeacher, Diagnosed, Settle
from .rejoin import Rejoin
from .retry import Retry
from .switch import Switch
from .touched import Touched
from .watch import Watch

__all__ = [
    "AskTeacher",
    "Borrow",
    "Cycle",
    "Decide",
    "Diagnosed",
    "GoTo",
    "Leaf",
    "Move",
    "Plan",
    "Reached",
    "Ready",
    "Rejoin",
    "Retry",
    "Settle",
    "Switch",
    "Touched",
    "Watch",
]
