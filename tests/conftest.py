import gc
import json
import os
from itertools import islice
from typing import NamedTuple

import pytest
from filelock import FileLock
from hypothesis import settings
from sketches import corner

from benchmarks.loopback import confine
from kinetree.cli import main
from kinetree.learning import learn
from kinetree.leaves.testing import example
from kinetree.model import load_task, save_task
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.story import Story

confine()
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SLOW_FIXTURES = {
    "baxter": "learns from real recordings",
    "box_push": "learns a scene that few tests share",
    "browser": "drives Chromium",
    "cap": "learns several planned skills",
    "insert": "learns a scene that few tests share",
    "regrasping": "learns a scene that few tests share",
    "sorting": "learns from nine demonstrations",
    "stack": "learns a scene that few tests share",
}
"""Each takes 5 s or more, so a test that uses it is slow, however little it does itself."""


def pytest_itemcollected(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    for name in SLOW_FIXTURES.keys() & set(item.fixturenames) - parameters.keys():
        item.add_marker(pytest.mark.slow(SLOW_FIXTURES[name]))


def pytest_collection_finish():
    """Otherwise the garbage collector goes through every imported module, again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def corner_task():
    return learn([corner(seed) for seed in range(3)], name="corner")


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """Makes a task in whichever process of the test run first needs it."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder if worker_id == "master" else folder.parent

    def task(name, make):
        with FileLock(folder / f"{name}.lock"):
            if not (folder / name).exists():
                save_task(make(), folder / name)
        return load_task(folder / name)

    return task


def taught(scene, count=None):
    """A fixture of the task of a scene."""

    def make():
        if count is None:
            return list(islice(Story(scene).teach(), 2))[-1]
        return learn([demonstrate(open_cell(scene, seed)) for seed in range(count)], name=scene)

    return pytest.fixture(
        lambda once: once(scene, make), scope="session", name=scene.replace("-", "_")
    )


pick_place = taught("pick-place", 3)
box_lock = taught("box-lock", 3)
box_push = taught("box-push", 3)
sorting = taught("sorting", 9)
insert = taught("insert", 3)
insert_keyed = taught("insert-keyed", 3)
insert_pin = taught("insert-pin", 3)
insert_snap = taught("insert-snap", 3)
stack = taught("stack", 2)
assembly = taught("assembly")
cap = taught("cap")
kitting = taught("kitting")


@pytest.fixture(scope="session")
def taught_pick_place(pick_place, once):
    """It knows all four of its faults."""
    story = Story("pick-place", first_seed=3)
    story.task = pick_place
    return once("taught", lambda: list(story.teach_faults())[-1])


@pytest.fixture(scope="session")
def press(box_lock):
    return example(box_lock, 3)


@pytest.fixture(scope="session")
def grasp(pick_place):
    return example(pick_place, 3)


@pytest.fixture(scope="session", autouse=True)
def _state_of_its_own(tmp_path_factory):
    os.environ["XDG_STATE_HOME"] = os.environ["XDG_DATA_HOME"] = str(
        tmp_path_factory.mktemp("state")
    )


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def kinetree(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return command
