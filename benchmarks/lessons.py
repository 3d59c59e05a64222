"""what the hundredth lesson costs, against the fifth"""

import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from kinetree.learning import learn, rebuild, refine
from kinetree.model import Task, load_task, save_task

from .false_alarms import made_up
from .figures import UNSEEN, Figure, in_turns

LESSONS = 100


def figures() -> Iterator[Figure]:
    runs = [made_up(UNSEEN, number) for number in range(3 + LESSONS)]
    tasks = [learn(runs[:3])]
    for run in runs[3:]:
        tasks.append(refine(tasks[-1], [run]))

    with tempfile.TemporaryDirectory() as scratch:

        def from_disk(number: int) -> Task:
            return refine(load_task(Path(scratch, str(number))), [runs[2 + number]])

        peaks = []
        for number in (5, LESSONS):
            save_task(tasks[number - 1], Path(scratch, str(number)))
            tracemalloc.start()
            from_disk(number)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        fifth, last = in_turns(lambda: from_disk(5), lambda: from_disk(LESSONS), rounds=3).min(1)
    yield Figure(
        "Opening and refining: the 100th lesson against the 5th", f"{last / fifth:.2f}", "1.5"
    )
    yield Figure("    the memory that it allocates", f"{peaks[1] / peaks[0]:.2f}", "1.5")
    start = time.perf_counter()
    rebuild(tasks[-1])
    yield Figure(
        "Rebuilding all 100, against the 5th", f"{(time.perf_counter() - start) / fifth:.1f}"
    )
