"""three demonstrations of each of four robosuite tasks, simulated"""

from collections.abc import Iterator

from .figures import Figure
from .worlds.panda import Panda
from .worlds.panda_scripts import SCRIPTS
from .worlds.trial import measured, summary

SEEDS = 10


def figures() -> Iterator[Figure]:
    yield from summary("with what was commanded", measured(Panda, [*SCRIPTS], True, SEEDS), "90%")
