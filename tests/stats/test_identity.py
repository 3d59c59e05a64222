"""A log that was written before its task was edited."""

import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from kinetree.engine import Executor, FreeRobot, RunLog
from kinetree.learning import edit
from kinetree.model import load_task
from kinetree.model.describing.changes import changes
from kinetree.recordings import read_log
from kinetree.stats import summarise


def logged(task, file):
    with RunLog(file, task.name) as log:
        Executor(task, FreeRobot(task.demonstrations[0]), listeners=[log]).run()
    return file


def renamed(task, *pairs):
    for number, name in pairs:
        task = edit(task, "rename", number, name=name)
    return task


def started(run):
    return [event.skill for event in run.events if event.what == "started"]


@pytest.mark.parametrize("says_its_revision", [True, False])
def test_a_name_that_has_gone_to_another_skill_still_means_the_first(
    corner_task, tmp_path, says_its_revision
):
    run = read_log(logged(task := renamed(corner_task, (1, "a")), tmp_path / "run.mcap"))
    if not says_its_revision:
        run = run._replace(views=[replace(run.views[0], lessons=0), *run.views[1:]])
    now = run.of(task := renamed(task, (1, "b"), (2, "a")))
    assert started(now) == started(now.of(task)) == ["b", "a", "3 move down"]
    assert now.moments[0].reading.skill == "b"
    assert "corner/b/if ready/run/Watch" in now.statuses[0].nodes


def test_names_may_be_swapped(corner_task, tmp_path):
    run = read_log(logged(task := renamed(corner_task, (1, "a"), (2, "b")), tmp_path / "run.mcap"))
    assert started(run.of(renamed(task, (1, "c"), (2, "a"), (1, "b"))))[:2] == ["b", "a"]


def test_merged_skills_are_one_pass_and_a_split_one_is_its_first_part(corner_task, tmp_path):
    def times(task):
        return {s["skill"]: s["duration"] for s in summarise(task, [log]).described()["skills"]}

    log = logged(corner_task, tmp_path / "run.mcap")
    first, second, third = times(corner_task).values()
    merged = edit(edit(corner_task, "merge", 1), "rename", 1, name="both")
    assert times(merged) == pytest.approx({"both": first + second, "3 move down": third}, abs=0.02)
    assert started(read_log(log).of(merged)) == ["both", "3 move down"]
    split = edit(renamed(corner_task, (2, "left")), "split", 2, at_s=2.2)
    assert times(split)["left"] == second


def test_the_first_releases_log_has_the_same_delays_after_any_rename(tmp_path):
    stored = shutil.copytree(Path(__file__).parents[1] / "stored/format-1", tmp_path / "stored")
    task, log = load_task(stored / "task"), stored / "run.mcap"
    (stop,) = summarise(task, [log]).described()["stops"]
    for skill in task.flow:
        (now,) = summarise(renamed(task, (skill.id, "new")), [log]).described()["stops"]
        assert now == stop | {"skill": "new" if stop["skill"] == skill.name else stop["skill"]}


def test_a_log_that_is_named_twice_counts_once(corner_task, tmp_path):
    log = logged(corner_task, tmp_path / "run.mcap")
    assert summarise(corner_task, [log, tmp_path / ".." / tmp_path.name / log.name]).runs == 1


def test_an_edit_that_changes_nothing_is_no_lesson_and_a_moved_end_is_told(corner_task):
    skill = corner_task.skill(1)
    assert edit(corner_task, "rename", 1, name=skill.name) is corner_task
    assert edit(corner_task, "move", 1, at_s=skill.spans[0].end_s) is corner_task
    moved = edit(corner_task, "move", 1, at_s=1.2)
    assert changes(corner_task, moved)[0] == (
        1,
        "end in sketch",
        f"{skill.spans[0].end_s:.2f} s",
        "1.20 s",
    )
