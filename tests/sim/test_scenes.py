import numpy as np
import pytest

from kinetree.engine import Limits, run
from kinetree.model import Command
from kinetree.sim import SCENES, demonstrate, open_cell


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("scene", SCENES)
def test_the_person_meets_the_goal_differently_for_each_seed(scene):
    cells = [open_cell(scene, seed) for seed in (0, 0, 1)]
    assert not cells[0].goal_met
    first, again, other = map(demonstrate, cells)
    assert all(cell.goal_met for cell in cells)
    assert np.array_equal(first.values, again.values)
    assert len(first) != len(other)


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("scene", SCENES)
def test_a_learned_task_meets_the_goal_on_unseen_seeds(scene, request):
    task = request.getfixturevalue(scene.replace("-", "_"))
    for seed in range(100, 105):
        assert run(task, cell := open_cell(scene, seed)).succeeded
        assert cell.goal_met


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize(
    ("scene", "fault"), [(scene, fault) for scene in SCENES for fault in SCENES[scene].faults]
)
def test_each_fault_is_noticed_after_it_begins(scene, fault, request):
    task, onsets = request.getfixturevalue(scene.replace("-", "_")), set()
    for seed in (100, 103 if fault == "box-missed" else 101):
        result = run(task, cell := open_cell(scene, seed, fault))
        assert 0 < result.anomalies[0].t - cell.fault_began_s < 2.5
        assert not cell.goal_met
        onsets.add(cell.fault_began_s)
    assert len(onsets) == 2


@pytest.mark.slow("plays whole runs")
def test_the_box_does_not_lock_on_pose_alone(box_lock):
    limits = Limits(force_n=1e-6, correction_m=1e-6)
    run(box_lock, cell := open_cell("box-lock", 100), limits=limits, sensitivity=1e-3)
    assert cell.depth_m > 0.03 and not cell.goal_met


@pytest.mark.slow("plays whole runs")
def test_only_friction_holds_the_cube():
    cell = open_cell("pick-place", 0)
    cell.model.geom_friction[cell.fingers, 0] = 0.01
    demonstrate(cell)
    assert not cell.goal_met


def test_the_sensor_reads_what_acts_on_the_tool_in_its_frame():
    cell = open_cell("box-lock", 0)
    before = np.mean([cell.read().wrench for _ in range(50)], axis=0)
    cell.hand.xfrc_applied[:3] = (3, 4, 5)
    after = np.mean([cell.read().wrench for _ in range(150)][100:], axis=0)
    np.testing.assert_allclose((after - before)[:3], (3, -4, -5), atol=0.2)


def test_a_command_acts_a_cycle_late():
    cell = open_cell("box-lock", 0)
    cell.send(Command(cell.tool, wrench=(20, 0, 0, 0, 0, 0)))
    assert abs(cell.read().twist[0]) < 0.01 and abs(cell.twist[0]) < 1e-4
    assert cell.read().twist[0] > 0.02
