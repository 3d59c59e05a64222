from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from sketches import corner, real

from kinetree.engine import check, run
from kinetree.engine.free import FreeRobot
from kinetree.learning import edit, learn
from kinetree.learning.models.diagnosis import fit_diagnoser
from kinetree.model import RecordingError, load_task, save_task
from kinetree.model.channels import FORCE
from kinetree.recordings import from_arrays, write_recording
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.story import Story


def with_touch(seed, slip_s=np.inf):
    shown = corner(seed)
    touch = 200 * (shown.t < slip_s) + np.random.default_rng(seed).normal(0, 2, len(shown))
    return from_arrays({"t": shown.t, "position": shown.values, "touch": touch})


def test_an_extra_channel_is_watched_by_default_and_named_in_the_alarm(tmp_path):
    save_task(learn([with_touch(seed) for seed in range(3)]), tmp_path)
    task = load_task(tmp_path)
    assert {skill.monitor_name for skill in task.skills} == {"hmm"}
    assert not check(task, with_touch(7)).anomalies
    alarm = check(task, with_touch(7, slip_s=2.0)).anomalies[0]
    assert (alarm.t, alarm.channels) == (pytest.approx(2.0, abs=0.05), ("touch",))
    assert alarm.message.startswith("touch was 2, expected ")
    assert run(task, FreeRobot(corner())).succeeded
    with pytest.raises(RecordingError, match="lacks touch"):
        check(task, corner())


@pytest.mark.slow("learns a task or a lesson")
def test_one_skill_can_have_its_own_monitor(kinetree):
    for seed in range(2):
        write_recording(with_touch(seed), f"{seed}.csv")
    learned = kinetree(
        "learn", "0.csv", "1.csv", "-o", "task", "--monitor", "gmr", "--monitor", "2=hmm", "--json"
    )
    assert [each["monitor"] for each in learned.json["skills"]] == ["gmr", "hmm", "gmr"]
    assert kinetree("rebuild", "task", "--json").json["changed"] is False
    assert not edit(load_task("task"), "monitor", 2, name="gmr").extras


@pytest.mark.slow("learns a task or a lesson")
def test_it_watches_a_simulated_run():
    task = learn([demonstrate(open_cell("box-lock", seed)) for seed in range(3)], monitor="hmm")
    assert run(task, cell := open_cell("box-lock", 20)).succeeded and cell.goal_met
    (alarm,) = run(task, cell := open_cell("box-lock", 20, "pull")).anomalies
    assert 0 < alarm.t - cell.fault_began_s < 0.5 and alarm.channels[0] in FORCE


@pytest.mark.slow("works through real recordings")
def test_on_real_runs_it_finds_a_push_and_nothing_else():
    runs = [real(f"baxter_pick_place/0918_s0{number}") for number in range(1, 5)]
    task = learn(runs[:3], monitor="hmm")
    pushed = runs[3].columns(FORCE) + np.outer(abs(runs[3].t - 15.5) < 0.5, [0, 10, 0])
    assert not check(task, runs[3]).anomalies
    alarm = check(task, runs[3].with_columns(FORCE, pushed)).anomalies[0]
    assert 15 < alarm.t < 15.5 and alarm.channels[0] == "fy"


def poseless(seed, jam_s=np.inf):
    random, t = np.random.default_rng(seed), np.arange(180) / 20
    stirring = t >= 3 + seed / 5
    load = np.where(stirring, 5 + 2 * np.sin(5 * t + seed), 1.0) + 20 * (t > jam_s)
    arrays = {
        "t": t,
        "load": load + random.normal(0, 0.1, len(t)),
        "label": np.where(stirring, "stir", "wait"),
    }
    return from_arrays(arrays)


@pytest.mark.slow("learns a task or a lesson")
def test_recordings_without_a_pose_are_learned_and_checked_but_not_run(kinetree):
    for seed in range(5):
        write_recording(poseless(seed), f"demos/{seed}.csv")
    write_recording(poseless(6), "good.csv")
    write_recording(poseless(6, jam_s=7), "bad.csv")
    assert "Give --use-labels" in kinetree("learn", "demos", "-o", "task").err
    assert kinetree("learn", "demos", "-o", "task", "--use-labels").status == 0
    write_recording(replace(poseless(6), ground_truth={}), "unlabelled.csv")
    for files, flags in (
        (["good.csv", "bad.csv"], ["--use-labels"]),
        (["unlabelled.csv", "bad.csv"], []),
    ):
        good, bad = kinetree("check", "task", *files, "--json", *flags).json["recordings"]
        assert good["finished"] and not good["anomalies"]
        assert [each["skill"] for each in good["skills"]] == ["1 wait", "2 stir"]
        assert good["skills"][1]["start"] == pytest.approx(4.2, abs=0.4)
        assert bad["anomalies"][0]["t"] == pytest.approx(7, abs=0.1)
    assert "cannot run" in kinetree("run", "task", "--robot", "free").err
    assert kinetree("report", "task", "bad.csv", "-o", "page.html").status == 0
    assert Path("page.html").exists() and "Move" not in kinetree("show", "task").out


def test_kinds_by_hidden_markov_models_and_none_of_these():
    random, rising = np.random.default_rng(0), np.linspace(0, 8, 12)[:, None]
    shapes = {"up": rising * [1, 0], "aside": rising * [0, 1], "other": rising * [-1, -1]}
    kinds = ["up", "aside"] * 3
    diagnoser = fit_diagnoser(
        [shapes[kind] + random.normal(size=(12, 2)) for kind in kinds], kinds, "hmm"
    )
    found = [diagnoser.diagnose(shape + random.normal(size=(12, 2))) for shape in shapes.values()]
    assert found == ["up", "aside", None]


@pytest.mark.slow("plays whole runs")
def test_a_task_recovers_with_that_classifier(box_lock, tmp_path):
    story = Story("box-lock", first_seed=3)
    story.task = replace(box_lock, lessons=(replace(box_lock.lessons[0], classifier="hmm"),))
    list(story.teach_faults())
    save_task(story.task, tmp_path)
    result = run(load_task(tmp_path), open_cell("box-lock", 20, "pull"))
    assert result.succeeded and result.recoveries[0].kind == "pull"
