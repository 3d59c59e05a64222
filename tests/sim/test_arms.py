import numpy as np
import pytest

from kinetree.engine import Executor, run
from kinetree.learning import Session, learn
from kinetree.model import RobotError
from kinetree.model.measurements.hiding import gets_hidden
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("arm", ["fr3", "fr3-stiff"])
@pytest.mark.parametrize("scene", ["pick-place", "box-lock"])
def test_three_demonstrations_with_the_hand_in_the_wrench_teach_the_task(scene, arm):
    task = learn([demonstrate(open_cell(scene, seed, arm=arm)) for seed in range(3)])
    assert task.hand_n > 2 and not any("itself" in d for s in task.skills for d in s.warnings)
    result = run(task, cell := open_cell(scene, 40, arm=arm))
    assert result.succeeded and cell.goal_met and not result.anomalies, result.outcome


@pytest.mark.long
def test_a_recovery_is_learned_while_the_hand_hides_its_load():
    shown = [demonstrate(open_cell("pick-place", seed, arm="fr3")) for seed in range(3)]
    assert all(gets_hidden(each, "cube") for each in shown)
    cell = open_cell("pick-place", 700, "wall", arm="fr3")
    executor = Executor(learn(shown), cell)
    result = Session(executor, ScriptedTeacher(cell)).run()
    assert result.succeeded and cell.goal_met, result.outcome
    assert executor.task.diagnoser.kinds == ("wall",)


def test_the_camera_is_slow_and_late():
    cell = open_cell("pick-place", arm="fr3")
    seen = [cell.read() for _ in range(130)][30:]
    assert len({each.objects["tray"] for each in seen}) in (15, 16)
    assert np.min([each.object_ages_s["tray"] for each in seen]) >= 0.08 - 1e-9


def test_an_unknown_arm_is_refused():
    with pytest.raises(RobotError, match="fr3-stiff"):
        open_cell("pick-place", arm="ur5")
