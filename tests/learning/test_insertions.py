"""What is learned of an insertion, in the simulated cell."""

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.false_alarms import made_up
from kinetree.engine import check, run
from kinetree.learning import learn, rebuild, segment
from kinetree.model import load_task, save_task
from kinetree.sim import demonstrate, open_cell

pytestmark = pytest.mark.slow("learns scenes that few tests share")


def insertion(task):
    (skill,) = (each for each in task.flow if each.motion_name == "insert")
    return skill


def test_the_feeling_for_the_hole_is_one_skill_with_its_axis_depth_and_forces(insert):
    skill = insertion(insert)
    assert skill.name.endswith("insert part into fixture") and skill.frame.object == "fixture"
    seat = skill.motion.seat
    assert seat.axis == (0, 0, -1) and seat.depth_m == pytest.approx(0.02, abs=0.001)
    assert 3 < seat.feeling_n < 7 and 10 < seat.pushing_n < 22
    assert not any(each.warnings for each in insert.skills)
    names = [each.skill for each in segment(insert.demonstrations).segments[0]]
    assert skill.name in names


def test_it_passes_its_own_demonstrations_and_is_stored_whole(insert, tmp_path):
    for shown in insert.demonstrations:
        result = check(insert, shown)
        assert result.succeeded and not (result.anomalies or result.unfamiliar)
    save_task(insert, tmp_path / "task")
    again = insertion(rebuild(load_task(tmp_path / "task"))).motion.seat
    np.testing.assert_allclose(again.pose, insertion(insert).motion.seat.pose)


@pytest.mark.parametrize(
    ("scene", "arm"),
    [
        ("insert", "fr3"),
        ("insert-keyed", None),
        ("insert-pin", "fr3-stiff"),
        ("insert-snap", None),
    ],
)
def test_each_fit_is_seated_with_the_tracker_4_mm_off(scene, arm):
    task = learn([demonstrate(open_cell(scene, seed, arm=arm)) for seed in range(3)])
    for seed in (10, 11):
        (cell := open_cell(scene, seed, arm=arm)).error_m = 0.004
        result = run(task, cell)
        assert result.succeeded and cell.goal_met, result.outcome


def test_setting_down_is_no_insertion_unless_the_user_says_so(pick_place):
    assert "insert" not in {each.motion_name for each in pick_place.flow}
    told = learn(pick_place.demonstrations, motion="insert")
    assert run(told, cell := open_cell("pick-place", 9)).succeeded and cell.goal_met
    assert insertion(told).motion.seat.depth_m == 0


@pytest.mark.slow("learns a task")
def test_with_a_hand_in_the_wrench_a_pause_above_a_box_is_no_rim():
    cells = [open_cell("box-lock", 21000 + n, arm="fr3-stiff") for n in range(3)]
    assert "insert" not in {skill.motion_name for skill in learn([*map(demonstrate, cells)]).flow}


def test_leaving_a_wiped_surface_is_no_insertion():
    task = learn([made_up(20000, run) for run in range(3)])
    assert "insert" not in {skill.motion_name for skill in task.skills}


@pytest.mark.slow("learns a task")
def test_an_insertion_needs_no_grasp_signal(insert):
    def without_grasp(recording):
        channels = tuple(each for each in recording.channels if each != "grasp")
        return replace(recording, channels=channels, values=recording.columns(channels))

    task = learn([*map(without_grasp, insert.demonstrations)])
    assert insertion(task) and check(task, task.demonstrations[0]).succeeded
