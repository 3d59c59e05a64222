"""three demonstrations of each of 25 Meta-World tasks, simulated"""

from collections.abc import Iterator

from .figures import Figure
from .worlds.sawyer import TASKS, Sawyer
from .worlds.trial import measured, summary

SEEDS = 10


def figures() -> Iterator[Figure]:
    yield from summary("with what was commanded", measured(Sawyer, TASKS, True, SEEDS), "240")
    yield from summary("from measurements alone", measured(Sawyer, TASKS, False, SEEDS), "200")
