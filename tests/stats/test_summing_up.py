import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from kinetree.engine import Executor, FreeRobot, RunLog, run
from kinetree.learning import edit
from kinetree.model import load_task, save_task
from kinetree.sim import open_cell
from kinetree.stats import summarise
from kinetree.stats.trends import MOST_BINS, Trend


def test_the_counts_are_those_of_the_runs(shift, kinetree, box_lock):
    found = kinetree("stats", shift / "task", shift / "logs", "--json").json
    good = run(box_lock, open_cell("box-lock", 50))
    assert (found["runs"], found["succeeded"]) == (8, 3)
    assert found["cycle"] == pytest.approx(good.duration_s, rel=0.05)
    assert [each["skill"] for each in found["skills"]] == [each.name for each in box_lock.skills]
    assert [each["runs"] for each in found["skills"]][:: len(box_lock.skills) - 1] == [8, 3]
    durations = [visit.end_s - visit.start_s for visit in good.skills]
    assert [each["duration"] for each in found["skills"]] == pytest.approx(durations, rel=0.15)
    assert sum(each["anomalies"] for each in found["skills"]) == 5
    assert sum(each["runs_ended"] for each in found["stops"]) == 5 and not found["drifts"]


@pytest.mark.slow("plays whole runs")
def test_one_lesson_answers_a_whole_group_and_compare_shows_that(shift, kinetree):
    shutil.copytree(shift, ".", dirs_exist_ok=True)
    groups = kinetree("stats", "task", "logs", "--json").json["unknown"]
    assert [each["count"] for each in groups] == [3, 2]
    assert "only one revision" in kinetree("compare", "task", "logs").err
    line = next(
        each for each in kinetree("stats", "task", "logs").out.splitlines() if "--at" in each
    )
    assert kinetree(*shlex.split(line)[1:-3], "pull", "--retry", 1).status == 0

    compared = kinetree("compare", "task", "logs", "--json")
    assert (compared.status, compared.json["runs"], compared.json["differing"]) == (1, 8, 3)
    differences = compared.json["differences"]
    assert {each["file"] for each in differences} == {f"logs/{n}.mcap" for n in (1, 4, 6)}
    assert (
        differences[0]["old"].endswith("unknown, and it asks") and "pull" in differences[0]["new"]
    )
    assert "retry for pull: none → retry from 1" in kinetree("compare", "task", "logs/0.mcap").out


def test_a_new_name_changes_no_judgement(shift, kinetree, box_lock):
    save_task(edit(box_lock, "rename", 3, name="press"), "new")
    compared = kinetree("compare", "new", shift / "logs/1.mcap", "--against", shift / "task")
    assert compared.status == 0 and "0 of 1 run would" in compared.out
    assert "has no revision 7" in kinetree("compare", "new", shift / "logs", "--against", 7).err


def test_a_damaged_log_costs_no_other(shift, kinetree):
    whole = (shift / "logs/0.mcap").read_bytes()
    Path("cut.mcap").write_bytes(whole[: len(whole) // 2])
    Path("damaged.mcap").write_bytes(whole[:20000] + bytes(900) + whole[20900:])
    Path("empty.mcap").touch()
    files = shift / "logs/0.mcap", "damaged.mcap", "empty.mcap", "cut.mcap"
    found = kinetree("stats", shift / "task", *files, "missing.mcap", "--json").json
    assert (found["runs"], found["succeeded"], len(found["unreadable"])) == (2, 1, 3)
    assert found["stops"][0]["cause"] == "its log was cut short"
    checked = kinetree("check", shift / "task", *files, "--json")
    assert checked.status == 2 and "damaged.mcap is damaged" in checked.err
    assert [each["finished"] for each in checked.json["recordings"]] == [True, False]
    assert kinetree("stats", shift / "task", "empty.mcap").status == 2


@pytest.mark.slow("plays whole runs")
def test_recoveries_are_counted_by_skill_and_kind(taught_pick_place, tmp_path):
    with RunLog(tmp_path / "run.mcap", taught_pick_place.name) as log:
        Executor(taught_pick_place, open_cell("pick-place", 60, "wall"), listeners=[log]).run()
    found = summarise(taught_pick_place, [tmp_path / "run.mcap"]).described()
    (carry,) = (each for each in found["skills"] if each["anomalies"])
    assert (carry["kinds"], carry["recoveries"], found["succeeded"]) == ({"wall": 1}, 1, 1)
    assert found["stops"][0]["runs_ended"] == 0 and found["stops"][0]["delay"] > 2


def test_an_alarm_that_was_fine_is_not_blamed_for_a_later_stop(corner_task, tmp_path):
    def operator(executor):
        if executor.ticks == 30:
            executor.flag()
        elif executor.ticks == 110:
            executor.stop("enough")

    with RunLog(tmp_path / "run.mcap", corner_task.name) as log:
        robot = FreeRobot(corner_task.demonstrations[0])
        executor = Executor(corner_task, robot, listeners=[log, operator])
        executor.on_question = lambda _: executor.cycle.gate.resume()
        executor.run()
    ending, alarm = summarise(corner_task, [tmp_path / "run.mcap"]).described()["stops"]
    assert (ending["cause"], ending["runs_ended"], alarm["runs_ended"]) == ("enough", 1, 0)
    assert alarm["delay"] < 0.3


@pytest.mark.long
def test_a_spring_that_stiffens_is_found_before_it_alarms(shift, tmp_path):
    task = load_task(shift / "task")
    for number in range(30):
        cell = open_cell("box-lock", 100 + number)
        cell.model.jnt_stiffness[:] *= 1 + 0.006 * max(number - 15, 0)
        # Their names are not in the order in which they were made.
        with RunLog(tmp_path / f"{number * 7 % 30}.mcap", task.name) as log:
            assert not Executor(task, cell, listeners=[log]).run().anomalies
    drifts = summarise(task, tmp_path.glob("*.mcap")).described()["drifts"]
    forces = [each for each in drifts if each["quantity"] == "force"]
    assert forces and all(each["lately"] > each["before"] for each in forces)


def trend_of(values):
    trend = Trend()
    for value in values:
        trend.add(value)
    return trend


@pytest.mark.parametrize("count", [20, 300, 5000])
def test_steady_values_do_not_drift_and_a_late_rise_does(count):
    random = np.random.default_rng(count)
    assert not any(trend_of(random.standard_t(5, count)).drift(0.0) for _ in range(40))
    rise = np.interp(range(count), (0.7 * count, count), (0, 8))
    trend = trend_of(values := 10 + rise + random.normal(size=count))
    assert trend.drift(0.5).lately > 11 and not trend.drift(20)
    assert trend.mean == pytest.approx(values.mean()) and len(trend.curve()[0]) <= MOST_BINS
