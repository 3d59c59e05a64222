import json
import os
from typing import NamedTuple

import pytest
from hypothesis import settings
from sketches import corner

from benchmarks.loopback import confine
from kinetree.cli import main
from kinetree.learning import learn
from kinetree.leaves.testing import example
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.story import Story

confine()
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corner_task():
    return learn([corner(seed) for seed in range(3)], name="corner")


@pytest.fixture(scope="session")
def pick_place():
    return learn(
        [demonstrate(open_cell("pick-place", seed)) for seed in range(3)], name="pick-place"
    )


@pytest.fixture(scope="session")
def box_lock():
    return learn([demonstrate(open_cell("box-lock", seed)) for seed in range(3)], name="box-lock")


@pytest.fixture(scope="session")
def box_push():
    return learn([demonstrate(open_cell("box-push", seed)) for seed in range(3)], name="box-push")


@pytest.fixture(scope="session")
def sorting():
    return learn([demonstrate(open_cell("sorting", seed)) for seed in range(9)], name="sorting")


@pytest.fixture(scope="session")
def taught_pick_place(pick_place):
    """It knows all four of its faults."""
    story = Story("pick-place", first_seed=3)
    story.task = pick_place
    list(story.teach_faults())
    return story.task


@pytest.fixture(scope="session")
def press(box_lock):
    return example(box_lock, "3 contact")


@pytest.fixture(scope="session")
def grasp(pick_place):
    return example(pick_place, "3 grasp")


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
