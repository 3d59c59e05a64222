"""what a person waits for: learning, a taught recovery, a check and the demo"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_limits

from kinetree.engine import Executor, check
from kinetree.learning import Session, learn
from kinetree.model import Command, Recording, Task, save_task
from kinetree.model.channels import POSE, WRENCH
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell

from .figures import UNSEEN, Figure, in_turns, median_and_worst, real

SCENES = "box-lock", "pick-place"


def figures() -> Iterator[Figure]:
    yield from _recoveries()
    yield _demo()
    runs = [real(f"baxter_pick_place/0918_s{number:02}") for number in range(1, 11)]
    yield from _learning(runs[:3])
    yield _checking(learn(runs[:3]), runs[3:])


def _learning(demonstrations: list[Recording]) -> Iterator[Figure]:
    """The peer fits every third sample's pose and wrench. On a few cores, threads slow it down."""
    samples = np.vstack([each.columns([*POSE, *WRENCH])[::3] for each in demonstrations])
    samples, seeds = (samples - samples.mean(axis=0)) / samples.std(axis=0), count()

    def mixture(threads: int | None) -> None:
        with warnings.catch_warnings(), threadpool_limits(threads):
            warnings.simplefilter("ignore")
            BayesianGaussianMixture(n_components=12, random_state=next(seeds)).fit(samples)

    ours, *peers = in_turns(
        lambda: learn(demonstrations), lambda: mixture(1), lambda: mixture(None), rounds=11
    )
    yield Figure("learn on three Baxter runs, in seconds", median_and_worst(ours))
    for how, theirs, target in zip(
        ("one thread", "its default threads"), peers, ("1.5", ""), strict=True
    ):
        what = f"    over a BayesianGaussianMixture with {how}"
        yield Figure(what, median_and_worst(ours / np.median(theirs)), target)


def _checking(task: Task, runs: list[Recording]) -> Figure:
    seconds = in_turns(*(lambda run=run: check(task, run) for run in runs), rounds=5)
    factors = np.array([[run.duration_s] for run in runs]) / seconds
    return Figure(
        "check on seven Baxter runs: times faster than they were",
        f"{np.median(factors):.0f} (worst {factors.min():.0f})",
        "200",
    )


def _recoveries() -> Iterator[Figure]:
    for scene in SCENES:
        task = learn([demonstrate(open_cell(scene, seed)) for seed in range(3)], name=scene)
        waits = [
            _wait_after_recovery(task, fault, UNSEEN + seed)
            for fault in open_cell(scene).faults
            for seed in range(3)
        ]
        waited_s, shown_s = np.array([each for each in waits if each is not None]).T
        yield Figure(
            f"{scene}: from a recovery's end to going on, {np.median(waited_s):.2f} s, "
            "over its length",
            median_and_worst(waited_s / shown_s),
            "0.1",
        )


def _wait_after_recovery(task: Task, fault: str, seed: int) -> tuple[float, float] | None:
    """Seconds from the end of a demonstrated recovery to the next command, with learning and
    saving; and the length of that demonstration. None if the teacher demonstrates nothing."""
    cell, marks = open_cell(task.name, seed, fault), dict[str, float]()

    class Timed(ScriptedTeacher):
        def guide(self) -> Iterator[None]:
            cycles = 0
            for _ in super().guide():
                cycles += 1
                yield
            marks.update(shown_s=cycles * cell.period_s, ended=time.perf_counter())

    def send(command: Command) -> None:
        if "ended" in marks:
            marks["waited_s"] = time.perf_counter() - marks["ended"]
            executor.stop()
        type(cell).send(cell, command)

    cell.send = send
    with tempfile.TemporaryDirectory() as scratch:
        save_task(task, folder := Path(scratch, "task"))
        Session(executor := Executor(task, cell), Timed(cell), folder=folder).run()
    return (marks["waited_s"], marks["shown_s"]) if "waited_s" in marks else None


def _demo() -> Figure:
    """The first result is the tree that was learned."""
    seconds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            command = [sys.executable, "-u", Path(sys.executable).with_name("kinetree"), "demo"]
            with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as demo:
                next(line for line in demo.stdout if " 1 " in line and " in " in line)
                seconds.append(time.perf_counter() - began)
                demo.kill()
    return Figure("demo: seconds until its first result", median_and_worst(seconds), "20")
