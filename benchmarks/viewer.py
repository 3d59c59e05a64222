"""what the page costs a run, and whether it copes with a large one"""

import contextlib
import gc
import resource
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

import numpy as np
from msgspec.structs import replace

from kinetree.engine import Executor
from kinetree.engine.stream import EventStream
from kinetree.learning import learn
from kinetree.model import Task
from kinetree.model.measurements.events import Event
from kinetree.model.tasks.task import Edge
from kinetree.recordings import Run, from_observations
from kinetree.recordings.logs.runlog import Entry, Moment, Statuses
from kinetree.sim import demonstrate, open_cell
from kinetree.viewer import Viewer

from .browser import CHROMIUM, chromium
from .figures import Figure, MissingData, median_and_worst

TURNS = 7
LOADS = {"one client at the page's rate": (1, 5), "five clients at ten times that": (5, 50)}
BUSY_CLIENT = """
import sys, time, urllib.request
for _ in range(6000):
    urllib.request.urlopen(sys.argv[1]).read()
    time.sleep(1 / float(sys.argv[2]))
"""


def median_cycle_us(task: Task, viewer: Viewer | None) -> float:
    cell = open_cell("box-lock", 20)
    cell.realtime = True
    executor = Executor(task, cell)
    if viewer is not None:
        viewer.show(executor)
    return executor.run().cycle_us["p50"]


@contextlib.contextmanager
def clients(viewer: Viewer, count: int, rate_hz: float) -> Iterator[None]:
    """`count` clients keep asking for the whole run. One more asks, and never reads the answer."""
    url = urlsplit(viewer.url)
    command = [sys.executable, "-c", BUSY_CLIENT, viewer.url.replace("/?", "/state?"), str(rate_hz)]
    busy = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(count)]
    with socket.create_connection((url.hostname, url.port)) as stalled:
        stalled.sendall(f"GET /?{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
        try:
            yield
        finally:
            for process in busy:
                process.kill()
                process.wait()


def large(task: Task) -> tuple[Task, Run]:
    """500 skills, and an hour in which one run follows another."""
    skills = tuple(
        replace(task.skills[i % len(task.skills)], id=i + 1, name=f"{i + 1} step")
        for i in range(500)
    )
    task = replace(task, skills=skills, edges=tuple(Edge("next", i, i + 1) for i in range(1, 500)))
    entries: list[Entry] = []
    once = replace(task, edges=task.edges[:3])
    length_s = (
        Executor(once, open_cell("box-lock", 20), listeners=[EventStream(entries.append)])
        .run()
        .duration_s
    )
    hour = [
        replace(entry, t=entry.t + start_s)
        for start_s in np.arange(0, 3600, length_s + 0.01).tolist()
        for entry in entries
    ]
    moments, statuses, events = (
        [each for each in hour if isinstance(each, kind)] for kind in (Moment, Statuses, Event)
    )
    return task, Run(
        task.name,
        moments,
        statuses,
        events,
        from_observations([m.observation for m in moments[:9]], "an hour"),
    )


def figures() -> Iterator[Figure]:
    task = learn([demonstrate(open_cell("box-lock", seed)) for seed in range(3)])
    ratios: dict[str, list[float]] = {load: [] for load in LOADS}
    peaks_mb = []
    for _ in range(TURNS):
        gc.collect()
        alone = median_cycle_us(task, None)
        for load, (count, rate_hz) in LOADS.items():
            with Viewer(task, port=0) as viewer, clients(viewer, count, rate_hz):
                ratios[load].append(median_cycle_us(task, viewer) / alone)
        peaks_mb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    for load, turns in ratios.items():
        yield Figure(f"median cycle with {load}, over no page", median_and_worst(turns), "1.05")
    yield Figure(
        "    peak memory after each turn",
        f"{', '.join(f'{peak:.0f}' for peak in peaks_mb)} MB",
    )

    if CHROMIUM is None:
        raise MissingData("Chromium is not installed")
    with Viewer(*large(task), port=0) as viewer, chromium() as browser:
        page, began = browser.new_page(), time.monotonic()
        page.goto(viewer.url)
        page.wait_for_function("document.querySelector('#cursor').max > 3590", timeout=120_000)
        yield Figure(
            "500 skills and an hour's run: until all is shown", f"{time.monotonic() - began:.1f} s"
        )
        began = time.monotonic()
        for t in range(100, 3600, 175):
            page.fill("#cursor", str(t))
        yield Figure(
            "    one move of the cursor", f"{1e3 * (time.monotonic() - began) / 20:.0f} ms"
        )
