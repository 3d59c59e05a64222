from pathlib import Path

import pytest
from sketches import corner
from twins import Bag

from kinetree.model import load_task, save_task
from kinetree.recordings import write_recording


def in_millimetres(seed, file):
    recording = corner(seed)
    write_recording(recording.with_columns("xyz", 1000 * recording.values), file)


@pytest.mark.slow("learns a task or a lesson")
def test_a_mapping_is_given_once_and_kept_with_the_task(kinetree):
    for seed in range(4):
        in_millimetres(seed, f"demos/{seed}.csv")
    assert "--map length_unit=mm" in kinetree("learn", "demos", "-o", "task").err
    Path("robot.yaml").write_text("length_unit: mm\n")
    assert kinetree("learn", "demos/[0-2].csv", "-o", "task", "--map", "robot.yaml").status == 0
    assert kinetree("rebuild", "task").status == 0
    assert load_task("task").mapping == {"length_unit": "mm"}
    assert kinetree("check", "task", "demos/3.csv").status == 0
    assert kinetree("check", "task", "demos/3.csv", "--map", "none").status == 2

    kinetree("run", "task", "--robot", "free", "--start", "demos/3.csv", "--record", "run.csv")
    checked = kinetree("check", "task", "run.csv")
    assert checked.status == 0 and "does not fit the task's mapping" in checked.err


@pytest.mark.slow("runs whole commands")
def test_check_takes_a_folder_in_order_and_on_all_cores_as_it_takes_one_file(kinetree, corner_task):
    save_task(corner_task, "task")
    for seed in range(7, 14):
        write_recording(corner(seed, seconds=seed / 7), f"runs/run{seed}.csv")
    Path("runs/index.tsv").write_text("file\tday\n")
    outcome = kinetree("check", "task", "runs", "--json")
    checked = outcome.json["recordings"]
    assert [each["file"] for each in checked] == [f"runs/run{seed}.csv" for seed in range(7, 14)]
    assert checked[4:5] == kinetree("check", "task", "runs/run11.csv", "--json").json["recordings"]
    assert "index.tsv is passed over" in outcome.err
    Path("runs/run9.csv").write_text("")
    assert "run9.csv is empty" in kinetree("check", "task", "runs").err
    assert "Nothing matches" in kinetree("check", "task", "runs/*.bag").err


def test_inspect_shows_what_was_found_and_assumed(kinetree, tmp_path):
    Bag().with_poses().with_wrenches(stamp=lambda t: None).save(tmp_path / "first")
    Bag(1).with_poses().save(tmp_path / "second")
    shown = kinetree("inspect", "first").out
    assert "Found pose: /pose/pose" in shown and "Assumed: the wrench has no stamps" in shown
    both = kinetree("inspect", ".", "--json").json["recordings"]
    assert [(each["file"], [*each["found"]]) for each in both] == [
        ("first", ["time", "pose", "wrench"]),
        ("second.bag", ["time", "pose"]),
    ]
