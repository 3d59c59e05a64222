import subprocess
import sys

import pytest
from mcap.reader import make_reader

from kinetree.engine import Executor, RunLog, check
from kinetree.model import RecordingError, save_task
from kinetree.recordings import read_recording
from kinetree.recordings.runlog import read_log
from kinetree.sim import open_cell


@pytest.fixture(scope="module")
def logged(tmp_path_factory, taught_pick_place):
    file = tmp_path_factory.mktemp("log") / "run.mcap"
    with RunLog(file, "pick-place") as log:
        result = Executor(
            taught_pick_place, open_cell("pick-place", 60, "wall"), listeners=[log]
        ).run()
    return file, result


def test_the_log_holds_every_cycle_status_and_event(logged):
    file, result = logged
    run = read_log(file)
    assert len(run.moments) == result.ticks
    assert tuple(run.events) == result.events
    assert max(moment.score for moment in run.moments) > 1
    assert run.moments[0].command.pose == pytest.approx(run.moments[0].observation.pose)
    assert run.statuses[0].nodes["pick-place/1 move to cube/if ready/run/Watch"] == "RUNNING"
    assert run.statuses[-1].nodes["pick-place"] == "SUCCESS"
    with file.open("rb") as stream:
        topics = {channel.topic for channel in make_reader(stream).get_summary().channels.values()}
    assert topics == {"/cycle", "/status", "/event"}


def test_check_follows_a_log_through_its_recovery(logged, taught_pick_place):
    result = check(taught_pick_place, read_recording(logged[0]))
    assert result.succeeded
    assert [alarm.kind for alarm in result.anomalies] == ["wall"]


@pytest.mark.parametrize("size", [50_000, 50_003, 123_456, 400_001])
def test_a_log_cut_anywhere_reads_up_to_there(logged, tmp_path, size):
    (tmp_path / "cut.mcap").write_bytes(kept := logged[0].read_bytes()[:size])
    moments = read_log(tmp_path / "cut.mcap").moments
    begun = kept.count(b'"observation":{"t":')
    assert 0 < begun - 1 <= len(moments) <= begun
    assert moments == read_log(logged[0]).moments[: len(moments)]


def test_a_log_survives_the_death_of_its_process(tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task")
    program = """
import os, time
from kinetree.engine import Executor, FreeRobot, RunLog
from kinetree.model import load_task

def die(executor):
    if executor.cycle.t > 1:
        time.sleep(1)
        os.kill(os.getpid(), 9)

task = load_task("task")
Executor(task, FreeRobot(task.takes[0].recording), listeners=[RunLog("run.mcap", "x"), die]).run()
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -9
    assert read_recording(tmp_path / "run.mcap").duration_s >= 1


def test_a_log_is_never_written_over(logged):
    with pytest.raises(RecordingError, match="File exists"):
        RunLog(logged[0], "again")
