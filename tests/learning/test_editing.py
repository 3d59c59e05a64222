import pytest

from kinetree.engine import run
from kinetree.learning import edit, rebuild
from kinetree.model import TaskError, save_task
from kinetree.sim import open_cell


def test_edits_survive_rebuild(tmp_path, corner_task):
    task = edit(corner_task, "rename", 2, name="sideways")
    task = edit(task, "move", 1, recording=1, at_s=1.3)
    task = edit(task, "split", "sideways", at_s=2.25)
    task = edit(task, "merge", 4)
    assert [skill.name for skill in task.flow] == ["1 move forward", "sideways", "4 move left"]
    assert [span.end_s for span in task.skill(2).spans] == pytest.approx([2.25] * 3, abs=0.15)
    assert (task.skill(2).spans[1].start_s, task.skill(4).spans[0].end_s) == (1.3, 4.5)
    save_task(task, tmp_path)
    assert save_task(rebuild(task), tmp_path) is False


@pytest.mark.slow("learns a task or a lesson")
def test_recoveries_still_work_after_their_skill_is_split_or_merged(taught_pick_place):
    split = edit(taught_pick_place, "split", "5 carry", at_s=7.4)
    merged = edit(taught_pick_place, "merge", "4 lift")
    assert split.skill(1) is taught_pick_place.skill(1)
    for task in (split, merged):
        cell = open_cell("pick-place", 70, "wall")
        assert [event.kind for event in run(task, cell).recoveries] == ["wall"]
        assert cell.goal_met


@pytest.mark.parametrize(
    ("action", "skill", "options", "message"),
    [
        ("rename", 1, {"name": "2 move left"}, "already"),
        ("rename", 1, {"name": "7"}, "not just a number"),
        ("merge", 3, {}, "is the last skill"),
        ("split", 1, {"at_s": 3.0}, "Choose a time from 0.20"),
        ("move", 1, {"recording": 5, "at_s": 1.0}, "not a demonstration"),
    ],
)
def test_an_impossible_edit_is_explained(corner_task, action, skill, options, message):
    with pytest.raises(TaskError, match=message):
        edit(corner_task, action, skill, **options)
