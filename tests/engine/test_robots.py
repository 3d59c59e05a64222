"""What a robot of one's own may do."""

import gc

import numpy as np
import pytest
from cells import watched
from py_trees.blackboard import Blackboard
from sketches import corner

from kinetree.engine import Executor, FreeRobot, Halt, RunLog, record, run
from kinetree.model import Observation, RobotError
from kinetree.recordings import read_log


@pytest.mark.slow("plays whole runs")
def test_observations_may_hold_arrays_that_the_driver_reuses(pick_place, tmp_path):
    wrench = np.zeros(6, dtype=np.float32)

    def as_arrays(seen):
        wrench[:] = seen.wrench
        objects = {name: np.array(pose) for name, pose in seen.objects.items()}
        scalars = np.array([seen.gripper]), np.bool_(seen.grasp)
        return Observation(
            np.float64(seen.t), np.array(seen.pose), [*seen.twist], wrench, *scalars, objects
        )

    robot = watched("pick-place", tracker=as_arrays)
    with RunLog(tmp_path / "run.mcap", pick_place.name) as log:
        assert Executor(pick_place, robot, listeners=[log]).run().succeeded
    assert robot.cell.goal_met
    assert np.diff(read_log(tmp_path / "run.mcap").recording.column("fz")).all()


def test_a_vector_of_the_wrong_size_is_named():
    with pytest.raises(RobotError, match=r"wrench is .*Give 6 numbers"):
        Observation(0.0, np.arange(7), wrench=np.zeros(3))


@pytest.mark.parametrize("method", ["read", "send"])
def test_a_robot_can_end_the_run_in_good_order(corner_task, method):
    def ending(*command):
        if robot._now.t > 1:
            raise Halt("the episode is over")
        return usual(*command)

    robot, holds = FreeRobot(corner()), []
    usual, robot.hold = getattr(robot, method), lambda: holds.append(True)
    setattr(robot, method, ending)
    assert run(corner_task, robot).outcome == "the episode is over" and holds


@pytest.mark.parametrize("error", [RobotError("no answer"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", [0, 1])
def test_hand_guiding_ends_whichever_switch_fails(error, failing):
    class Arm(FreeRobot):
        def guide(self, on):
            if len(calls) == failing:
                calls.append("failed")
                raise error
            calls.append(on)

    calls = []
    try:
        assert len(record(Arm(corner()), [None] * 5)) == 5
    except (RobotError, KeyboardInterrupt):
        assert failing == 0
    assert calls[-1] is False


def test_each_run_has_plain_values_on_the_blackboard_under_its_own_namespace(pick_place):
    first, second = (Executor(pick_place, watched("pick-place", 20, f)) for f in ("wall", None))
    first.run()
    values = {
        key: Blackboard.get(f"{first.namespace}/{key}") for key in ("skill", "held", "holding")
    }
    assert values == {"skill": "5 carry cube to tray", "held": "cube", "holding": True}
    assert Blackboard.get(f"{first.namespace}/alarm").startswith("f")
    assert Blackboard.get(f"{first.namespace}/score") > 1
    assert Blackboard.get(f"{second.namespace}/skill") == ""

    key = f"{first.namespace}/skill"
    del first
    gc.collect()
    assert key not in Blackboard.storage
