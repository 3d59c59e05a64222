"""On the local cores, and on a real Dask cluster on loopback."""

import os
import signal
import time
from pathlib import Path

import pytest
from distributed import LocalCluster

from kinetree.model import RecordingError
from kinetree.stats import spreading
from kinetree.stats.spreading import Failure, spread


@pytest.fixture(scope="module")
def scheduler():
    quiet = {
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("command", ["stats", "check", "compare"])
def test_a_cluster_gives_the_same_results(command, shift, scheduler, kinetree, monkeypatch):
    monkeypatch.chdir(shift)
    words = command, "task", "logs", "task/task.json", "--json"
    words += ("--against", "task") * (command == "compare")
    local = kinetree(*words)
    assert len(local.json["unreadable"]) == 1
    assert kinetree(*words, "--scheduler", scheduler)[:2] == local[:2]


@pytest.mark.parametrize("on_a_cluster", [False, True])
def test_a_lost_worker_costs_no_other_result(on_a_cluster, tmp_path, request):
    def work(file):
        if file.name == "fatal" or (file.name == "unlucky" and not file.exists()):
            file.touch()
            time.sleep(0.5 * on_a_cluster)  # Dask restarts no worker that dies as it starts.
            os.kill(os.getpid(), signal.SIGKILL)
        if file.name == "damaged":
            raise RecordingError(f"{file} is damaged.")
        return file.name

    names = [*"abc", "unlucky", *"def", "damaged", *"ghi", "fatal", *"jkl"]
    address = request.getfixturevalue("scheduler") if on_a_cluster else None
    results = list(spread(work, [tmp_path / name for name in names], address))
    failed = [Path(each.file).name for each in results if isinstance(each, Failure)]
    assert failed == ["damaged", "fatal"]
    assert [each for each in results if isinstance(each, str)] == [
        n for n in names if n not in failed
    ]


def test_a_scheduler_that_is_gone_is_explained(shift, kinetree, monkeypatch):
    monkeypatch.setattr(spreading, "CONNECT_TIMEOUT_S", 0.3)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
    outcome = kinetree("stats", shift / "task", shift / "logs", "--scheduler", address)
    assert outcome.status == 2 and "Start one with `dask scheduler`" in outcome.err
