"""On the local cores, and on a real Dask cluster on loopback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import dask
import pytest
from distributed import LocalCluster

from kinetree.model import RecordingError
from kinetree.stats import spreading
from kinetree.stats.spreading import Failure, spread


@pytest.fixture(scope="module")
def scheduler():
    """A shell restarts its two workers. Dask's nannies sometimes give up on a busy machine."""
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
    ):
        loop = 'for life in $(seq 20); do "$@"; done'
        worker = [Path(sys.executable).with_name("dask"), "worker", cluster.scheduler_address]
        worker += ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--host", "127.0.0.1"]
        worker += ["--dashboard-address", "127.0.0.1:0"]
        shells = [
            subprocess.Popen(["sh", "-c", loop, "sh", *worker], start_new_session=True)
            for _ in range(2)
        ]
        yield cluster.scheduler_address
        for shell in shells:
            os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()


@pytest.mark.slow("starts worker processes")
@pytest.mark.parametrize("command", ["stats", "check", "compare"])
def test_a_cluster_gives_the_same_results(command, shift, scheduler, kinetree, monkeypatch):
    monkeypatch.chdir(shift)
    words = command, "task", "logs", "task/task.json", "--json"
    words += ("--against", "task") * (command == "compare")
    local = kinetree(*words)
    assert len(local.json["unreadable"]) == 1
    assert kinetree(*words, "--scheduler", scheduler)[:2] == local[:2]


@pytest.mark.slow("starts worker processes")
@pytest.mark.parametrize("on_a_cluster", [False, True])
def test_a_lost_worker_costs_no_other_result(on_a_cluster, tmp_path, request):
    def work(file):
        if file.name == "fatal" or (file.name == "unlucky" and not file.exists()):
            file.touch()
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


@pytest.mark.slow("starts worker processes")
def test_a_scheduler_that_is_gone_is_explained(shift, kinetree, monkeypatch):
    monkeypatch.setattr(spreading, "CONNECT_TIMEOUT_S", 0.3)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
    outcome = kinetree("stats", shift / "task", shift / "logs", "--scheduler", address)
    assert outcome.status == 2 and "Start one with `dask scheduler`" in outcome.err
