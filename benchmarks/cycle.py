"""the cost of a whole cycle, of a recovery and of starting, simulated"""

import contextlib
import gc
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from py_trees.behaviours import Running, Success
from py_trees.composites import Sequence
from py_trees.trees import BehaviourTree

from kinetree.engine import Executor, Robot, RunLog
from kinetree.engine.timing import Pacer, Priority
from kinetree.learning import learn, teach
from kinetree.model import Command, Observation, Task, save_task
from kinetree.model.tasks.task import Edge
from kinetree.recordings import from_observations
from kinetree.sim import Cell, ScriptedTeacher, demonstrate, open_cell
from kinetree.viewer import Viewer

from .figures import UNSEEN, Figure, median_and_worst, microseconds

RATE_HZ, PACED_S, MANY_CYCLES = 1000, 60, 3_000_000


class Repeating(Robot):
    """Reports what the cell did in a run of the task, over and over, and costs next to nothing."""

    realtime = False

    def __init__(self, run: list[Observation], period_s: float) -> None:
        self._run, self.period_s, self.count = run, period_s, 0

    @property
    def at_the_start(self) -> bool:
        return self.count % len(self._run) == 0

    def read(self) -> Observation:
        self.count += 1
        return replace(self._run[(self.count - 1) % len(self._run)], t=self.count * self.period_s)

    def send(self, command: Command) -> None:
        pass

    def hold(self) -> None:
        pass


def observed(task: Task, period_s: float) -> list[Observation]:
    cell, seen = open_cell("box-lock", UNSEEN), list[Observation]()
    cell.period_s, cell.model.opt.timestep = period_s, min(cell.model.opt.timestep, period_s)
    executor = Executor(task, cell, listeners=[lambda e: seen.append(e.cycle.observation)])
    assert executor.run().succeeded
    return seen[:-10]


def repeating(task: Task, robot: Repeating, cycles: int) -> Executor:
    """It starts the task over just before its end, and stops after so many cycles."""

    def go_round(executor: Executor) -> None:
        if robot.count >= cycles:
            executor.stop("done")
        elif robot.at_the_start:
            executor.start_over()
            executor.cycle.state.interrupt()

    return Executor(task, robot, listeners=[go_round])


def lengthened(task: Task, count: int) -> Task:
    """With copies of its skills after them."""
    skills = [
        replace(task.flow[index % len(task.flow)], id=index + 1, name=f"{index + 1} copy")
        for index in range(len(task.flow), count)
    ]
    skills = [*task.flow, *skills]
    edges = tuple(Edge("next", a.id, b.id) for a, b in pairwise(skills))
    return replace(task, skills=tuple(skills), edges=edges)


def stock_tree() -> BehaviourTree:
    """Of 200 nodes, of which a tick runs only one leaf."""
    children = [
        Sequence("part", True, [Running("leaf") if not i else Success("leaf") for _ in range(9)])
        for i in range(20)
    ]
    children[-1].remove_child(children[-1].children[-1])
    return BehaviourTree(Sequence("root", True, children))


def cycle_us(task: Task, run: list[Observation], folder: Path | None) -> tuple[float, ...]:
    """The median from observation in to command out; all of the control process's time for each
    cycle, the stand-in robot's included; and that of the writer of a log in `folder`."""
    robot = Repeating(run, 0.01)
    executor, others = repeating(task, robot, 4 * len(run)), sum(os.times()[2:4])
    with contextlib.ExitStack() as stack:
        if folder is not None:
            log = RunLog(folder / f"{time.time_ns()}.mcap", task.name)
            executor.listeners.append(stack.enter_context(log))
        began = time.process_time()
        result = executor.run()
    assert result.outcome == "done"
    spent = time.process_time() - began, sum(os.times()[2:4]) - others
    return result.cycle_us["p50"], *(1e6 * each / robot.count for each in spent)


def figures() -> Iterator[Figure]:
    task = learn([demonstrate(open_cell("box-lock", seed)) for seed in range(3)], name="box-lock")
    with tempfile.TemporaryDirectory() as folder:
        yield from _cycles(task, Path(folder))
        yield _recovery(task)
        yield _starting(task, Path(folder))
        fast = observed(task, 1 / RATE_HZ)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
            try:
                for realtime in (True, False):
                    yield from _paced(task, fast, Path(folder), realtime)
            finally:
                busy.kill()
        yield _memory(task, fast)


def _cycles(task: Task, folder: Path) -> Iterator[Figure]:
    run = observed(task, 0.01)
    stock = stock_tree()
    few, many = lengthened(task, 5), lengthened(task, 500)
    assert len(list(stock.root.iterate())) == 200
    rounds = [
        [
            *cycle_us(task, run, folder),
            cycle_us(task, run, None)[1],
            Executor(task, open_cell("box-lock", UNSEEN)).run().cycle_us["p50"],
            *(cycle_us(each, run, None)[0] for each in (few, many)),
            *microseconds(stock.tick, rounds=3),
        ]
        for _ in range(9)
    ]
    medians = np.median(rounds, axis=0)
    for column, what, target in (
        (0, "the median cycle with the log on, over a stock tick of 200 nodes", "0.5"),
        (1, "    the control process's mean with the log", "0.35"),
        (2, "    the log's own process, with its start", ""),
        (3, "    the mean with no log", "0.2"),
        (4, "    the median that a run in the cell reports", "0.4"),
    ):
        ratios = (each[column] / each[-1] for each in rounds)
        yield Figure(f"{what}, {medians[column]:.1f} µs", median_and_worst(ratios), target)
    yield Figure("    with 500 skills, over that with 5", f"{medians[6] / medians[5]:.2f}", "1.3")


def _recovery(task: Task) -> Figure:
    cell: Cell = open_cell("box-lock", UNSEEN, "pull")
    seen: list[Observation] = []
    executor = Executor(task, cell, listeners=[lambda e: seen.append(e.cycle.observation)])
    alarm, run = executor.run().anomalies[0], from_observations(seen, "run")
    shown = executor.demonstration(ScriptedTeacher(cell).guide(), "recovery")

    def adding(count: int) -> Callable[[], object]:
        longer = lengthened(task, count)
        return lambda: Executor(longer, cell).adopt(
            teach(longer, run, "pull", demonstration=shown, alarm=alarm)
        )

    few, many = microseconds(adding(5), adding(50), rounds=3)
    return Figure(
        f"adding a recovery, {few / 1e6:.2f} s: to 50 skills over to 5", f"{many / few:.2f}", "1.5"
    )


def _starting(task: Task, folder: Path) -> Figure:
    save_task(task, folder / "task")
    ours = (
        "from kinetree.engine import Executor, FreeRobot; from kinetree.model import load_task;"
        f"task = load_task({str(folder / 'task')!r});"
        "Executor(task, FreeRobot(task.takes[0].recording), listeners=[Executor.stop]).run()"
    )
    started, peer = microseconds(
        *(
            lambda code=code: subprocess.run([sys.executable, "-c", code], check=True)
            for code in (ours, "import sklearn.mixture")
        ),
        rounds=3,
    )
    return Figure(
        f"loading and ticking once, {started / 1e6:.2f} s, over import sklearn.mixture",
        f"{started / peer:.2f}",
        "1",
    )


def _paced(task: Task, run: list[Observation], folder: Path, realtime: bool) -> Iterator[Figure]:
    """A deadline is missed if its cycle is not done a period later. The two take turns."""
    period_s, turns = 1 / RATE_HZ, 6
    count = RATE_HZ * PACED_S // turns
    began, pauses_ms = list[float](), list[float]()
    ours, empty = list[list[float]](), list[list[float]]()

    def time_collection(phase: str, _: object) -> None:
        if executor.outcome is not None:
            return
        if phase == "start":
            began.append(time.perf_counter())
        else:
            pauses_ms.append(1e3 * (time.perf_counter() - began.pop()))

    for _ in range(turns):
        with (priority := Priority()).set(realtime=realtime):
            pacer, granted = Pacer(period_s), priority.is_realtime
            empty.append([pacer.wait() or time.monotonic() for _ in range(count)])
        robot = Repeating(run, period_s)
        robot.realtime, executor = True, repeating(task, robot, count)
        robot.simulated = not realtime  # Only a real robot's run asks for real-time priority.
        ours.append([])
        with (
            RunLog(folder / f"{time.time_ns()}.mcap", task.name) as log,
            Viewer(task, port=0) as viewer,
        ):
            viewer.show(executor)
            executor.listeners += [log, lambda _: ours[-1].append(time.monotonic())]
            client = subprocess.Popen([sys.executable, "-c", _CLIENT, viewer.url])
            executor.listeners.append(
                lambda e: e.ticks == 1 and gc.callbacks.append(time_collection)
            )
            executor.run()
            gc.callbacks.remove(time_collection)
            assert client.poll() is None
            client.kill()
            client.wait()

    def missed(turns: list[list[float]]) -> float:
        gaps = [b - a for each in turns for a, b in pairwise(each)]
        lost = sum(max(int(gap / period_s + 0.5) - 1, 0) for gap in gaps)
        return 100 * lost / (len(gaps) + lost)

    how = "real-time" if granted else "ordinary"
    yield Figure(f"1 kHz with log, page and a busy core, {how}: missed", f"{missed(ours):.2f}%")
    yield Figure(
        f"    points more than an empty loop's {missed(empty):.2f}%",
        median_and_worst(missed([a]) - missed([b]) for a, b in zip(ours, empty, strict=True)),
        "0.5",
    )
    yield Figure(
        f"    the longest of {len(pauses_ms)} garbage collections",
        f"{max(pauses_ms, default=0):.2f} ms",
        "under a period",
    )


def _memory(task: Task, run: list[Observation]) -> Figure:
    executor = repeating(task, Repeating(run, 1 / RATE_HZ), MANY_CYCLES)
    sizes_mb = list[float]()

    def weigh(executor: Executor) -> None:
        if executor.ticks % (MANY_CYCLES // 10) == 0:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            sizes_mb.append(pages * resource.getpagesize() / 2**20)

    executor.listeners.append(weigh)
    executor.run()
    return Figure(
        "memory: growth from 0.3 to 3 million cycles",
        f"{sizes_mb[-1] - sizes_mb[0]:.1f} MB",
        "flat",
    )


_CLIENT = """
import json, sys, time, urllib.request
address, token = sys.argv[1].split("/?")
state = {"runId": "", "run": {"next": 0}}
while True:
    query = f"{token}&run={state['runId']}&since={state['run']['next']}"
    state = json.load(urllib.request.urlopen(f"{address}/state?{query}"))
    time.sleep(0.2)
"""
"""Polls as the page does."""
