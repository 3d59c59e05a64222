import io
import os
import re
import shlex
import time
from itertools import islice
from pathlib import Path

import pytest
from PIL import Image
from sketches import corner

from benchmarks.deciding import cells_with
from kinetree.cli.terminal import LISTEN_EVERY_S, TerminalTeacher
from kinetree.engine import Executor, FreeRobot, RunLog, record, run
from kinetree.learning import learn
from kinetree.model import load_task, save_task
from kinetree.recordings import write_recording
from kinetree.sim import SCENES, ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.person import Person
from kinetree.sim.sorting import Sorting


def faulty(kinetree, scene, fault, seed, *options):
    return kinetree(
        "run",
        "task",
        "--robot",
        f"sim:{scene}",
        "--fault",
        fault,
        "--seed",
        seed,
        "--json",
        *options,
    )


@pytest.mark.long
def test_the_demo_leaves_a_task_that_knows_its_four_faults(kinetree):
    story = kinetree("demo", "-o", ".", "--animation", "cell.gif")
    assert story.status == 0
    lines = [line.strip() for line in story.out.splitlines()]
    assert next(line for line in lines if line.startswith("first try")).endswith("goal not met")
    assert lines.count("box-lock") == 2 and len(lines) <= 60
    assert lines[-1].startswith("Open report.html")
    assert "recovery from box-missed" in Path("report.html").read_text()
    assert Image.open("cell.gif").n_frames > 100
    for fault in SCENES["box-lock"].faults:
        outcome = faulty(kinetree, "box-lock", fault, 77).json
        assert ([each["kind"] for each in outcome["recoveries"]], outcome["goal_met"]) == (
            [fault],
            True,
        )


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("keeping", [("--log", "run.mcap"), ("--record", "run.csv")])
def test_a_recovery_is_taught_offline_and_undone(kinetree, box_lock, keeping):
    save_task(box_lock, "task")
    failed = faulty(kinetree, "box-lock", "pull", 20, *keeping)
    assert (failed.status, failed.json["anomalies"][0]["kind"]) == (1, "unknown")
    run(box_lock, cell := open_cell("box-lock", 20, "pull"))
    write_recording(record(cell, ScriptedTeacher(cell).guide()), "way_out.csv")

    assert (
        kinetree("teach", "task", keeping[1], "--kind", "pull", "--demo", "way_out.csv").status == 0
    )
    assert faulty(kinetree, "box-lock", "pull", 31).status == 0
    assert (
        "recovery from pull at"
        in kinetree("history", "task", "--json").json["revisions"][1]["summary"]
    )
    assert kinetree("undo", "task").status == 0
    assert faulty(kinetree, "box-lock", "pull", 31).status == 1


@pytest.mark.slow("learns a task or a lesson")
def test_a_good_run_has_nothing_to_teach_from(kinetree, box_lock):
    save_task(box_lock, "task")
    assert kinetree("run", "task", "--robot", "sim:box-lock", "--log", "good.mcap").status == 0
    refused = kinetree("teach", "task", "good.mcap", "--kind", "bump", "--retry", 1)
    assert refused.status == 2 and "without an alarm" in refused.err


@pytest.mark.slow("learns a task or a lesson")
def test_refine_takes_a_run_log(kinetree, box_lock):
    save_task(box_lock, "task")
    kinetree("run", "task", "--robot", "sim:box-lock", "--seed", 20, "--log", "run.mcap")
    assert kinetree("refine", "task", "run.mcap").status == 0
    assert {skill.spans[-1].role for skill in load_task("task").skills} == {"supervised"}
    assert kinetree("run", "task", "--robot", "sim:box-lock", "--seed", 21).status == 0


@pytest.mark.slow("runs whole commands")
@pytest.mark.parametrize(
    ("typed", "outcome", "taught"),
    [
        (
            "what\nretry\n\nempty hand\n1\n",
            "success",
            ["retry from 1 move to cube for empty hand at 3 grasp cube"],
        ),
        ("abort\n", "aborted by the teacher", []),
        ("", "aborted by the teacher", []),
    ],
)
def test_the_terminal_is_a_teacher(kinetree, pick_place, monkeypatch, typed, outcome, taught):
    save_task(pick_place, "task")
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    done = faulty(kinetree, "pick-place", "no-object", 20, "--teacher", "terminal")
    assert "3 grasp cube: the gripper holds nothing" in done.err
    assert done.json["outcome"].startswith(outcome)
    assert done.json["taught"] == taught
    assert len(load_task("task").lessons) == 1 + len(taught)


def test_enter_flags_a_fault(corner_task, monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading) as stdin, os.fdopen(writing, "w") as keyboard:
        monkeypatch.setattr("sys.stdin", stdin)
        executor, teacher = Executor(corner_task, FreeRobot(corner())), TerminalTeacher()
        for pressed in (False, True):
            time.sleep(LISTEN_EVERY_S)
            keyboard.write("\n" * pressed)
            keyboard.flush()
            teacher.attend(executor)
            assert executor.cycle.state.controls.flagged is pressed


@pytest.mark.slow("runs whole commands")
def test_what_was_shown_outlasts_a_crash_in_learning_it(kinetree, box_lock, monkeypatch):
    def crash(*arguments, **options):
        raise MemoryError

    save_task(box_lock, "task")
    with monkeypatch.context() as patched, pytest.raises(MemoryError):
        patched.setattr("kinetree.learning.session.teach", crash)
        kinetree(
            "run", "task", "--robot", "sim:box-lock", "--fault", "pull", "--teacher", "scripted"
        )
    assert "Shown, but not learned" in kinetree("history", "task").err
    (waiting,) = Path("task/inbox").resolve().iterdir()
    monkeypatch.chdir(waiting)
    assert kinetree(*shlex.split(Path("command.txt").read_text())[1:]).status == 0
    ran = kinetree(
        "run", "../..", "--robot", "sim:box-lock", "--fault", "pull", "--seed", 4, "--json"
    )
    assert (ran.json["outcome"], ran.json["recoveries"][0]["kind"]) == ("success", "pull")


@pytest.mark.long
def test_a_case_is_taught_offline_from_a_log_and_a_demonstration(kinetree):
    save_task(learn([demonstrate(c) for c in islice(cells_with("plain", Sorting), 3)]), "task")
    with RunLog("stopped.mcap", "task") as log:
        Executor(
            load_task("task"), cell := next(cells_with("heavy", Sorting)), listeners=[log]
        ).run()
    write_recording(record(cell, Person(cell).guide(cell.remaining_strokes())), "rest.csv")
    assert "one of --kind" in kinetree("teach", "task", "stopped.mcap", "--demo", "rest.csv").err
    taught = kinetree(
        "teach", "task", "stopped.mcap", "--case", "heavy", "--demo", "rest.csv", "--json"
    )
    assert re.fullmatch(r"fz > \d\.\d N → heavy", taught.json["decisions"][0]["branches"][1])
    ran = kinetree("run", "task", "--robot", "sim:sorting", "--seed", cell.seed, "--json").json
    assert ran["goal_met"] and ran["decisions"][0]["branch"].endswith("heavy")
    assert kinetree("rebuild", "task", "--json").json["changed"] is False
