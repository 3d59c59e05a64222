"""Full disks, two writers, and folders that went through git or a zip file."""

import errno
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from sketches import corner

from kinetree.learning import compose, edit
from kinetree.model import RecordingError, TaskError, history, load_task, save_task, undo
from kinetree.model.limits import MOST_SKILLS
from kinetree.recordings import read_recording
from kinetree.recordings.writing import write_or_rescue


@pytest.fixture
def revised(tmp_path):
    task = compose({"steps": [{"move": [0.4, 0.0, 0.2]}]})
    for number in range(1, 9):
        save_task(task := edit(task, "rename", 1, name=f"v{number}"), tmp_path / "task", "renamed")
    return tmp_path / "task"


def test_a_task_with_crlf_line_ends_keeps_its_history(revised):
    for file in revised.rglob("*.json"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert load_task(revised, revision=2).skills[0].name == "v2"
    save_task(edit(load_task(revised), "rename", 1, name="v9"), revised)
    assert [undo(revised).number, undo(revised).number, len(history(revised))] == [9, 8, 7]


def test_the_copy_to_restore_does_not_go_by_file_times(revised):
    for number, file in enumerate(sorted((revised / "revisions").iterdir())):
        os.utime(file, (number, number))
    (revised / "revisions" / f"{'f' * 16}.json").write_text("{")
    (revised / "task.json").write_text("<<<<<<< HEAD")
    with pytest.raises(TaskError, match=r"written last \(8: renamed\)") as raised:
        load_task(revised)
    shutil.copy(re.search(r"\S+revisions\S+", str(raised.value))[0], revised / "task.json")
    assert len(history(revised)) == 8


def test_the_second_of_two_recorders_keeps_its_recording_beside_the_first(tmp_path):
    write_or_rescue(corner(seconds=1.0), file := tmp_path / "demo.csv")
    with pytest.raises(RecordingError, match=r"File exists.* is kept in"):
        write_or_rescue(corner(seconds=2.0), file)
    (other,) = set(tmp_path.iterdir()) - {file}
    assert len(read_recording(file)) < len(read_recording(other))


def test_too_many_steps_are_refused_before_any_is_fitted():
    with pytest.raises(TaskError, match=f"step {MOST_SKILLS + 1}: A task has at most"):
        compose({"steps": [{"wait": 0.1}] * (MOST_SKILLS + 1)})


def test_a_log_that_runs_out_of_room_does_not_take_the_outcome_with_it(corner_task, tmp_path):
    save_task(corner_task, tmp_path / "task")
    program = """
import resource
from kinetree.cli import main
from kinetree.recordings.logs.ring import Ring

ring = Ring.create()
Ring.create = lambda: ring
resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))
main(["run", "task", "--robot", "free", "--log", "run.mcap", "--json"])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"]) == (1, "success")
    assert "run.mcap is cut short: File too large" in result["unsaved"][0]


@pytest.mark.slow("learns a task or a lesson")
def test_a_recovery_outlives_a_full_disk(kinetree, box_lock, tmp_path, monkeypatch):
    save_task(box_lock, task := tmp_path / "full" / "task")
    (spare := tmp_path / "spare").mkdir()
    opening = Path.open

    def open_unless_full(path, mode="r", *more, **options):
        if "r" not in mode and task.parent in path.resolve().parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        return opening(path, mode, *more, **options)

    with monkeypatch.context() as full:
        full.setattr(Path, "open", open_unless_full)
        full.setattr("tempfile.tempdir", str(spare))
        full.setattr("sys.stdin", io.StringIO())
        faulty = "--robot", "sim:box-lock", "--fault", "pull", "--seed", 20
        done = kinetree("run", task, *faulty, "--teacher", "scripted", "--json")
    (kept,) = spare.iterdir()
    assert (done.status, done.json["outcome"], done.json["taught"]) == (1, "success", [])
    assert str(kept) in done.json["unsaved"][0]

    monkeypatch.chdir(kept)
    assert kinetree(*shlex.split((kept / "command.txt").read_text())[1:]).status == 0
    assert kinetree("run", task, *faulty).status == 0
