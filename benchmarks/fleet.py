"""statistics over 1,000 run logs, on a local Dask cluster"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from distributed import LocalCluster

from kinetree.engine import Executor, RunLog
from kinetree.learning import learn
from kinetree.model import Task
from kinetree.sim import demonstrate, open_cell
from kinetree.stats import summarise

from .figures import UNSEEN, Figure

LOGS, DIFFERENT = 1000, 20


def timed(task: Task, logs: list[Path], workers: int) -> tuple[float, dict[str, object], float]:
    """Seconds, the statistics, and the largest peak memory of a worker in MB."""
    on_loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", **on_loopback
    ) as cluster:
        summarise(task, logs[:20], scheduler=cluster.scheduler_address)
        began = time.perf_counter()
        summary = summarise(task, logs, scheduler=cluster.scheduler_address)
        seconds = time.perf_counter() - began
        with cluster.get_client() as client:
            return seconds, summary.described(), max(client.run(_peak_mb).values())


def _peak_mb() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def figures() -> Iterator[Figure]:
    task = learn([demonstrate(open_cell("box-lock", seed)) for seed in range(3)])
    with tempfile.TemporaryDirectory() as folder:
        logs, run_s = [Path(folder, f"{number}.mcap") for number in range(LOGS)], 0.0
        for number, path in enumerate(logs[:DIFFERENT]):
            cell = open_cell("box-lock", UNSEEN + number, "pull" if number % 10 == 0 else None)
            with RunLog(path, task.name) as log:
                run_s += Executor(task, cell, listeners=[log]).run().duration_s / DIFFERENT
        for number, path in enumerate(logs[DIFFERENT:]):
            path.hardlink_to(logs[number % DIFFERENT])
        size_mb = sum(path.stat().st_size for path in logs) / LOGS / 1e6
        yield Figure("one log", f"{run_s:.1f} s of a run, {size_mb:.2f} MB")

        *_, few_mb = timed(task, logs[: LOGS // 10], 2)
        own_mb = _peak_mb()
        (one_s, alone, _), (two_s, together, many_mb) = (timed(task, logs, n) for n in (1, 2))
        yield Figure("one worker; two", f"{one_s:.0f} s; {two_s:.0f} s")
        yield Figure("    two are faster by", f"{one_s / two_s:.2f}", "1.7")
        yield Figure("    with the same result", str(alone == together), "True")
        yield Figure("a worker's peak memory, 1,000 logs over 100", f"{many_mb / few_mb:.2f}", "1")
        yield Figure(
            "    the command's own, with the scheduler's", f"{_peak_mb() / own_mb:.2f}", "1"
        )
