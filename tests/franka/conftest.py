import importlib.util
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

# In CI a missing library is a failure.
if importlib.util.find_spec("pylibfranka") is None and not os.environ.get("CI"):
    collect_ignore_glob = ["test_*.py"]


class SimulatedFranka:
    """The test's end of `franka_server.py`."""

    def __init__(self):
        program = Path(__file__).parents[1] / "franka_server.py"
        self.process = subprocess.Popen(
            [sys.executable, program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.address = self.ask()["address"]

    def ask(self, **order):
        print(json.dumps(order), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    @property
    def place(self):
        return np.array(self.ask()["place"])

    def wait(self, seconds, meanwhile=lambda: None):
        """By its own clock."""
        end = self.ask()["t"] + seconds
        while self.ask()["t"] < end:
            meanwhile()
            time.sleep(0.01)

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition(self.ask()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)


@pytest.fixture
def franka():
    franka = SimulatedFranka()
    yield franka
    franka.process.kill()
    franka.process.communicate()
