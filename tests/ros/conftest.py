import importlib.util
import os

import pytest
from browsing import browser, page, without_webgl  # noqa: F401
from sketches import sketch

from kinetree.learning import learn
from kinetree.model import save_task
from kinetree.ros.config import configured, read_parameters

# In CI a missing rclpy is a failure.
if importlib.util.find_spec("rclpy") is None and not os.environ.get("CI"):
    collect_ignore_glob = ["test_live_*.py", "test_modelled_*.py"]


@pytest.fixture
def lab(tmp_path):
    from rigs import Lab

    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def graph(monkeypatch):
    from ros_graph import Graph

    return Graph(monkeypatch)


@pytest.fixture(scope="session")
def fzi():
    return configured(read_parameters("fzi"), "fzi")


@pytest.fixture(scope="session")
def stroke_task():
    """Ten seconds along x, with a force that grows to 1.2 N: too little to be missed."""
    return learn([sketch({"yaw": 0, "fz": 0}, {"x": 0.3, "fz": -1.2}, seconds=10)], name="stroke")


@pytest.fixture
def stroke(tmp_path, stroke_task):
    save_task(stroke_task, tmp_path / "task")
    return stroke_task
