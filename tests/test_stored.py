"""Simulated tasks, a run log and a recogniser in each released format. They are never changed or
removed."""

import json
import re
import shutil
from pathlib import Path

import pytest
from desk import Desk
from msgspec.structs import replace
from py_trees.behaviours import Success

from kinetree.engine import FreeRobot, check, run, show
from kinetree.learning import Recogniser, rebuild, refine
from kinetree.model import history, load_task, save_task, undo
from kinetree.recordings import read_log
from kinetree.sim import open_cell


def copied(name, folder):
    return shutil.copytree(Path(__file__).parent / "stored" / name, folder / "stored")


@pytest.fixture
def stored(tmp_path):
    return copied("format-1", tmp_path)


def test_the_task_opens_whole_and_runs(stored):
    task = load_task(stored / "task")
    assert (len(task.takes), len(task.lessons), len(history(stored / "task"))) == (8, 5, 5)
    assert [skill.name for skill in task.flow] == [
        "approach",
        "2 move",
        "3 contact",
        "4 insert",
        "5 contact",
    ]
    result = run(task, cell := open_cell("box-lock", 9, "pull"))
    assert result.succeeded and cell.goal_met
    assert [each.kind for each in result.recoveries] == ["pull"]


def test_the_log_opens_whole_and_replays(stored):
    log = read_log(stored / "run.mcap")
    assert (log.task_name, len(log.moments), log.alarm().kind) == ("box-lock", 2243, "pull")
    assert log.statuses and log.events[-1].what == "ended"
    assert check(load_task(stored / "task"), log.recording).anomalies[0].kind == "pull"


@pytest.mark.slow("learns a stored task again")
def test_the_task_can_be_taught_further_undone_and_rebuilt(stored):
    task = load_task(folder := stored / "task")
    assert save_task(refine(task, [read_log(stored / "run.mcap")]), folder)
    undo(folder)
    rebuilt = rebuild(load_task(folder, models=False))
    assert rebuilt.skills[0].name == "approach" and rebuilt.diagnoser.kinds == ("pull", "push")
    assert run(rebuilt, cell := open_cell("box-lock", 9)).succeeded and cell.goal_met


def test_the_composed_task_opens_whole_runs_and_is_rebuilt(stored):
    """It has written steps, a world, a touch, a planned skill, a goal and a behaviour."""
    task = load_task(stored / "composed")
    motions = {"written", "touch", "hsmm", "behaviour"}
    assert {skill.motion_name for skill in task.skills} == motions and task.composition.goals
    for each in (task, rebuild(task)):
        robot = FreeRobot(task.demonstrations[0])
        assert run(each, robot, behaviours={"beep": Success("beep")}).succeeded


def test_the_first_releases_names_give_variants_and_warnings(stored):
    task = load_task(stored / "composed")
    warned = replace(task.skills[0], warnings=("it wobbles",))
    save_task(replace(task, skills=(warned, *task.skills[1:])), stored / "composed")
    assert re.search(r'"doubts": \[\s*"it wobbles"', (stored / "composed/task.json").read_text())
    task = load_task(stored / "composed")
    described = json.loads(show(task, "json"))["skills"]
    assert task.skills[0].doubts == ("it wobbles",)
    for skill, entry in zip(task.skills, described, strict=True):
        assert skill.ways == skill.variants == entry["ways"] == entry["variants"]
        assert [*skill.doubts] == [*skill.warnings] == entry["doubts"] == entry["warnings"]


def test_the_recogniser_opens(stored):
    assert Recogniser.load(stored / "recogniser.json").names[-1] == "shove"


def test_format_2_keeps_rounds_and_kinds_of_monitor(tmp_path):
    folder = copied("format-2", tmp_path)
    task, log = load_task(folder / "task"), read_log(folder / "run.mcap")
    assert [event.message for event in log.events if event.kind == "round"] == ["round 2 of 2"]
    for each in (task, rebuild(task), refine(task, task.demonstrations[:1])):
        assert [skill.monitor_name for skill in each.skills] == ["hmm", "gmr"]
        result = run(each, FreeRobot(task.demonstrations[0]))
        assert (result.outcome, result.rounds) == ("success", 2)


@pytest.mark.slow("learns a stored task again")
def test_format_2_keeps_the_scale_and_the_tools_weight(tmp_path):
    task = load_task(copied("format-2", tmp_path) / "scaled")
    for each in (task, rebuild(task), refine(task, task.demonstrations[:1])):
        assert each.tool.mass_kg == pytest.approx(1.38, abs=0.03)
        assert {(skill.scale.length, skill.scale.force) for skill in each.skills} == {(0.2, 0.75)}
        assert not check(each, task.demonstrations[1]).anomalies


@pytest.mark.slow("learns a stored task again")
def test_format_2_keeps_loads_effects_and_a_guiding_hand(tmp_path):
    task = load_task(copied("format-2", tmp_path) / "handling")
    for each in (task, rebuild(task), refine(task, task.demonstrations[:1])):
        assert each.hand_n and any(skill.load for skill in each.skills)
        assert {e.object for skill in each.skills for e in skill.object_effects} == {"cube"}
    assert run(task, cell := open_cell("pick-place", 9, arm="fr3")).succeeded and cell.goal_met


@pytest.mark.slow("learns a stored task again")
def test_format_2_keeps_forks_and_what_was_commanded(tmp_path):
    task = load_task(copied("format-2", tmp_path) / "forked")
    for each in (task, rebuild(task), refine(task, task.demonstrations[:1])):
        assert any(skill.lead for skill in each.skills)
        rules = [check(each, shown).decisions[0].message for shown in task.demonstrations[:2]]
        assert [rule[:9] for rule in rules] == ["gripper <", "gripper >"]


def test_a_log_keeps_its_scenery_and_snapshots(tmp_path):
    log = read_log(copied("format-2", tmp_path) / "handling.mcap")
    scenery, *snapshots = log.views
    assert (scenery.robot, len(log.moments), len(snapshots)) == ("simulated", 101, 11)
    assert scenery.shapes and all(each.bodies and each.ahead for each in snapshots)


def test_format_3_keeps_tracked_storages_and_gravity(tmp_path):
    folder = copied("format-3", tmp_path) / "task"
    task = load_task(folder)
    for each in (task, rebuild(task)):
        assert each.objects == {"tray"} and each.down == (0.0, 1.0, 0.0)
        assert (each.tool.mass_kg, *each.tool.down) == pytest.approx((1.1, 0, 1, 0), abs=0.02)
        assert run(each, FreeRobot(task.demonstrations[0])).succeeded


@pytest.mark.slow("learns a stored task again")
def test_format_3_keeps_fumbles_a_tolerance_and_marks(tmp_path):
    task = load_task(copied("format-3", tmp_path) / "fumbled")
    initial, edited, refined = task.lessons
    assert len(initial.fumbles) == 3 and edited.action == "tolerance" and refined.marks
    for each in (task, rebuild(task)):
        assert "missed grasp" in show(each)
        assert run(each, desk := Desk(10)).succeeded and desk.miss[0] < 0.004


@pytest.mark.slow("learns a stored task again")
@pytest.mark.parametrize(("name", "scene"), [("insertion", "insert"), ("job", "kitting")])
def test_format_3_keeps_insertions_and_loops(tmp_path, name, scene):
    task = load_task(copied("format-3", tmp_path) / name)
    assert task.loops if name == "job" else any(skill.motion.inserts for skill in task.skills)
    for each in (task, rebuild(task)):
        assert run(each, cell := open_cell(scene, 101)).succeeded and cell.goal_met


def test_a_log_keeps_its_workcell_and_the_count_of_lessons(tmp_path):
    scenery = read_log(copied("format-3", tmp_path) / "job.mcap").views[0]
    assert scenery.lessons == 1 and scenery.workcell
