import sys
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen

import pytest
from browsing import browser, page, without_webgl  # noqa: F401

from kinetree.engine import Executor, RunLog
from kinetree.recordings import read_log
from kinetree.sim import open_cell
from kinetree.viewer import write_report


@pytest.fixture(scope="session")
def report(taught_pick_place, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with RunLog(folder / "run.mcap", taught_pick_place.name) as log:
        Executor(taught_pick_place, open_cell("pick-place", 60, "wall"), listeners=[log]).run()
    write_report(taught_pick_place, [read_log(folder / "run.mcap")], folder / "report.html")
    return folder / "report.html"


@pytest.fixture
def serve(tmp_path):
    """Starts the command, and returns its process and the address that it printed."""
    processes = []

    def start(*arguments):
        command = [Path(sys.executable).with_name("kinetree"), *map(str, arguments)]
        pipes = {"stdin": DEVNULL, "stdout": PIPE, "stderr": STDOUT}
        processes.append(process := Popen(command, cwd=tmp_path, text=True, **pipes))
        return process, next(line.split()[-1] for line in process.stdout if "http://" in line)

    yield start
    for process in processes:
        process.kill()
        process.communicate()
