"""finding things by touch, and written steps, simulated"""

from collections.abc import Iterator
from itertools import islice

from kinetree.learning import learn
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.story import Story

from .cell import good_run, good_runs
from .figures import UNSEEN, Figure, on_all_cores, out_of


def figures() -> Iterator[Figure]:
    cells = [open_cell("stack", seed) for seed in range(2)]
    task, seeds = learn(list(map(demonstrate, cells))), range(UNSEEN, UNSEEN + 100)
    met = on_all_cores(good_run, [(task, "stack", seed) for seed in seeds])
    shown = {cell.heights for cell in cells}
    new = [open_cell("stack", seed).heights not in shown for seed in seeds]
    yield Figure("stack, two demonstrations: goal met, no alarm", out_of(met), "97")
    yield Figure(
        "    in arrangements that were not shown",
        out_of(m for m, n in zip(met, new, strict=True) if n),
    )
    task = list(islice(Story("assembly").teach(), 2))[-1]
    yield Figure("assembly, one touch and one insertion shown", good_runs(task, "assembly"))
