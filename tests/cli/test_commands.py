import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from sketches import contents, corner, sketch

from kinetree.model import save_task
from kinetree.recordings import read_recording, write_recording

HEAVY = {"scipy", "mujoco", "starlette", "plotly"}


@pytest.fixture
def demos(kinetree):
    for seed in range(3):
        write_recording(corner(seed), f"demo{seed}.csv")
    return [f"demo{seed}.csv" for seed in range(3)]


def test_record_learn_run_and_check_in_the_cell(kinetree):
    for seed in range(3):
        assert (
            kinetree(
                "record", "--robot", "sim:pick-place", "--seed", seed, "-o", f"{seed}.csv"
            ).status
            == 0
        )
    learned = kinetree("learn", "0.csv", "1.csv", "2.csv", "-o", "task")
    assert "from 3 demonstrations" in learned.out and "tray" in learned.out and "dmp" in learned.out

    ran = kinetree(
        "run", "task", "--robot", "sim:pick-place", "--seed", 9, "--record", "run.csv", "--json"
    )
    assert ran.status == 0
    assert (
        ran.json.items()
        >= {"outcome": "success", "goal_met": True, "anomalies": [], "recoveries": []}.items()
    )
    assert ran.json["cycle_us"].keys() == {"p50", "p99", "max"}
    assert len(read_recording("run.csv")) == ran.json["ticks"]
    assert kinetree("run", "task", "--robot", "free").status == 0

    (checked,) = kinetree("check", "task", "run.csv", "--json").json["recordings"]
    assert (
        checked.items()
        >= {"file": "run.csv", "finished": True, "anomalies": [], "unfamiliar": []}.items()
    )
    assert [each["skill"] for each in checked["skills"]] == [
        each["skill"] for each in ran.json["skills"]
    ]


def test_inspect_and_segment_give_their_json(kinetree, demos):
    found = kinetree("inspect", demos[0], "--json").json
    assert (found["samples"], found["duration"], found["channels"]) == (451, 4.5, ["x", "y", "z"])
    assert (found["first"]["z"], found["last"]["y"]) == pytest.approx((0.3, 0.3), abs=1e-3)
    segments = kinetree("segment", *demos, "--json").json["recordings"][1]["segments"]
    assert (segments[0]["start"], segments[0]["skill"], segments[-1]["end"]) == (
        0,
        "1 move forward",
        4.5,
    )


@pytest.mark.slow("learns a task or a lesson")
def test_rebuild_needs_only_a_copy_of_the_folder_and_restores_its_models(kinetree, demos):
    kinetree("learn", *demos, "-o", "task")
    shutil.copytree("task", "copy")
    for path in [*map(Path, demos), *Path("copy/models").iterdir()]:
        path.unlink()
    assert kinetree("rebuild", "copy", "--json").json["changed"] is False
    assert contents(Path("copy")) == contents(Path("task"))


def test_a_failed_run_and_an_unfinished_check_exit_with_1(kinetree, corner_task):
    save_task(corner_task, "task")
    write_recording(sketch({"z": 2}, {"x": 0.1}), "far.csv")
    assert kinetree("run", "task", "--robot", "free", "--start", "far.csv").status == 1
    assert kinetree("check", "task", "far.csv").status == 1


@pytest.mark.slow("learns a task or a lesson")
def test_a_check_that_finishes_after_an_alarm_says_so(kinetree):
    def press(seed, newtons):
        keyframes = {"z": 0.3, "fz": 0}, {"x": 0.15}, {"x": 0.3, "fz": newtons}, {"fz": 0, "y": 0.3}
        write_recording(sketch(*keyframes, seed=seed), name := f"{seed}.csv")
        return name

    kinetree("learn", *(press(seed, 0) for seed in range(3)), "--skills", 1, "-o", "task")
    assert kinetree("check", "task", press(3, 0)).out.endswith("  success\n")
    pushed = kinetree("check", "task", press(4, 30))
    assert (pushed.status, pushed.out.split("  ")[-1]) == (1, "success, after 1 alarm\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("learn no_z.csv -o new", "no_z.csv has no column z"),
        ("learn nan.csv -o new", "nan.csv, line 3: x has no number"),
        ("learn short.csv -o new", "short.csv has 2 rows"),
        ("learn demo0.csv forces.csv -o new", "demo0.csv lacks force, torque"),
        ("learn gone.csv -o new", "gone.csv: No such file"),
        ("learn demo0.csv -o new --motion spline", "no motion 'spline' installed, only"),
        ("learn demo0.csv -o task", "task is a task already"),
        ("learn demo0.csv -o demo1.csv", "demo1.csv exists and is not a task"),
        ("show .", "is not a task: it has no task.json"),
        ("rebuild gone", "gone is not a task: there is no such folder"),
        ("run task --robot abb", "Choose free"),
        ("run task --robot ros", "needs --config"),
        ("run task --robot free --fault push", "--fault is for --robot sim"),
        ("preset abb", "Choose crisp"),
        ("run task --robot sim:moon", "no scene 'moon'"),
        ("run task --robot sim:box-lock --fault fire", "no fault 'fire'"),
        ("run task --robot free --sensitivity 0", "positive number"),
        ("record --robot sim:box-lock -o demo0.csv", "--force"),
        ("teach task demo0.csv --kind jam", "needs a recovery"),
        ("refine task demo0.csv --fine", "raises no alarm"),
        ("run task --robot free --start demo0.csv --record demo0.csv", "would replace"),
        ("run task --robot free --record task/task.json", "would replace"),
        ("run task --robot free --record demo0.csv/run.csv", "cannot be written"),
        ("report task -o demo0.csv", "would replace"),
        ("run task --robot free --paused", "Add --view"),
        ("undo task", "nothing to undo"),
    ],
)
def test_bad_input_exits_with_2_says_why_and_writes_nothing(
    kinetree, demos, corner_task, arguments, message
):
    save_task(corner_task, "task")
    lines = Path(demos[0]).read_text().splitlines()
    Path("no_z.csv").write_text("\n".join(line.rpartition(",")[0] for line in lines))
    gap = [f"{line.partition(',')[0]},nan,0,0" for line in lines[2:200]]
    Path("nan.csv").write_text("\n".join([*lines[:2], *gap, *lines[200:]]))
    Path("short.csv").write_text("\n".join(lines[:3]))
    write_recording(sketch({"fz": 0}, {"x": 0.3}), "forces.csv")
    before = contents(Path())
    outcome = kinetree(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert contents(Path()) == before and not Path("new").exists()


def run_and_list_imports(*arguments):
    """The command's output and the modules that it imported, in a process of its own."""
    program = "from kinetree.cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", program, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_running_a_task_imports_nothing_heavy(tmp_path, taught_pick_place):
    save_task(taught_pick_place, tmp_path)
    _, imported = run_and_list_imports("run", tmp_path, "--robot", "free")
    assert "py_trees" in imported
    assert not imported & HEAVY


@pytest.mark.slow("runs whole commands")
def test_version_prints_the_installed_version_and_imports_nothing_heavy():
    out, imported = run_and_list_imports("--version")
    assert out == f"kinetree {version('kinetree')}\n"
    assert "typer" in imported
    assert not imported & HEAVY


def test_a_run_takes_a_speed_and_a_skill_to_begin_with(kinetree, corner_task, tmp_path):
    save_task(corner_task, tmp_path / "task")
    dry = "run", "task", "--robot", "free", "--json"
    usual, slow = kinetree(*dry).json, kinetree(*dry, "--speed", 0.5).json
    assert slow["rounds"] == 1 and slow["duration"] > 1.6 * usual["duration"]
    assert "above 0 and up to 1" in kinetree(*dry, "--speed", 2).err

    write_recording(corner().between(3.0, 4.5), "late.csv")
    last = corner_task.flow[-1]
    ran = kinetree(*dry, "--start", "late.csv", "--from", last.id).json
    assert (ran["outcome"], [each["skill"] for each in ran["skills"]]) == ("success", [last.name])
    assert kinetree(*dry, "--from", "polish").status == 2


def test_a_flag_without_effect_is_pointed_out(kinetree, corner_task, tmp_path):
    save_task(corner_task, tmp_path / "task")
    assert "no effect" not in kinetree("run", "task", "--robot", "free").err
    warned = kinetree("run", "task", "--robot", "free", "--seed", 3, "--port", 8000).err
    assert "--seed has no effect" in warned and "--port has no effect" in warned
