import pytest
from filelock import FileLock

from kinetree.engine import Executor, RunLog
from kinetree.model import save_task
from kinetree.sim import open_cell

FAULTS = [None, "pull", None, "box-missed", "pull", None, "pull", "box-missed"]


@pytest.fixture(scope="session")
def shift(box_lock, tmp_path_factory, worker_id):
    """A folder with `task`, and in `logs` eight runs that nobody attended."""
    folder = tmp_path_factory.getbasetemp()
    folder = (folder if worker_id == "master" else folder.parent) / "shift"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "task").exists():
            for number, fault in enumerate(FAULTS):
                with RunLog(folder / "logs" / f"{number}.mcap", box_lock.name) as log:
                    Executor(
                        box_lock, open_cell("box-lock", 50 + number, fault), listeners=[log]
                    ).run()
            save_task(box_lock, folder / "task")
    return folder
