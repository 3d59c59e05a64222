"""The example kinds, installed as another package would install them."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from manual import ROOT

from kinetree.learning import learn
from kinetree.model import TaskError, load_task, save_task
from kinetree.monitors import Monitor, register
from kinetree.recordings import write_recording

ENTRY_POINTS = """
[kinetree.motions]
waypoints = waypoint_motion:Waypoints
[kinetree.monitors]
ceiling = ceiling_monitor:Ceiling
"""
STORY = """
from kinetree.engine import check, run
from kinetree.learning import learn, rebuild
from kinetree.model import load_task, save_task
from kinetree.recordings import read_recording
from kinetree.sim import open_cell

shown = [read_recording(f"demo{n}.csv") for n in range(3)]
save_task(learn(shown, motion="waypoints", monitor="ceiling"), "task")
task = load_task("task")
assert {(s.motion_name, s.monitor_name) for s in task.skills} == {("waypoints", "ceiling")}
assert run(task, cell := open_cell("pick-place", 20)).succeeded and cell.goal_met
assert "with a ceiling of" in run(task, open_cell("pick-place", 20, "wall")).outcome
assert check(task, shown[0]).succeeded
assert not save_task(rebuild(task), "task")
"""


def python(code, folder):
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.slow("plays whole runs")
def test_installed_kinds_are_learned_stored_and_run_and_missed_once_removed(pick_place, tmp_path):
    (info := tmp_path / "site" / "my_kinds-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: my-kinds\nVersion: 1\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    for name in ("waypoint_motion.py", "ceiling_monitor.py"):
        shutil.copy(ROOT / "examples" / name, tmp_path / "site")
    for number, recording in enumerate(pick_place.demonstrations):
        write_recording(recording, tmp_path / f"demo{number}.csv")
    assert (done := python(STORY, tmp_path)).returncode == 0, done.stderr

    shutil.rmtree(info)
    shown = python("from kinetree.cli import main; main(['show', 'task'])", tmp_path)
    assert shown.returncode == 2
    assert "no motion 'waypoints' installed" in " ".join(shown.stderr.split())


@pytest.mark.parametrize("field", ["motion", "monitor"])
@pytest.mark.parametrize("name", ["tripwire", "tripwire:Kind", "tripwire.Kind"])
def test_a_name_in_a_task_is_never_imported(corner_task, tmp_path, monkeypatch, field, name):
    (tmp_path / "tripwire.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    save_task(corner_task, tmp_path / "task")
    manifest = json.loads((file := tmp_path / "task" / "task.json").read_text())
    manifest["skills"][0][field]["type"] = name
    file.write_text(json.dumps(manifest))
    with pytest.raises(
        TaskError, match=f"1 move forward: There is no {field} .* kinetree.{field}s"
    ):
        load_task(tmp_path / "task")
    assert "tripwire" not in sys.modules


def test_a_kind_cannot_take_a_name_that_is_taken_or_go_without_one():
    class Usurper(Monitor, frozen=True, tag="gmr"):
        pass

    class Nameless(Monitor, frozen=True):
        pass

    with pytest.raises(TaskError, match="'gmr' is taken"):
        register(Usurper)
    with pytest.raises(TaskError, match='tag="NAME"'):
        register(Nameless)


@pytest.mark.slow("learns a task or a lesson")
def test_the_plain_path_is_a_kind_like_any_other(corner_task):
    task = learn(corner_task.demonstrations, motion="path")
    assert {skill.motion_name for skill in task.skills} == {"path"}
    assert not any(skill.warnings for skill in task.skills)
