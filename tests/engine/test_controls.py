"""Pause, stop, flag, signals, pre-emption and speed, in every state and in a loop of one's own."""

import os
import signal

import numpy as np
import pytest
from cells import watched
from py_trees.common import Status
from py_trees.composites import Selector, Sequence
from scipy.spatial.distance import directed_hausdorff
from sketches import corner

from benchmarks.stories import Interlock
from kinetree.engine import Executor, FreeRobot, Limits, run
from kinetree.learning import learn
from kinetree.leaves import Leaf
from kinetree.model import Command, KinetreeError

STATES = [("bump", "Settle"), ("bump", "Retry"), ("wall", "Move (gmr in start)"), (None, "Move")]


def tick(executor, count=1):
    for _ in range(count):
        executor.sense()
        executor.root.tick_once()
        executor.act()


def brought_to(task, fault, leaf):
    """An executor under an interlock, in whose tree that leaf has run for a moment."""
    executor, interlock = Executor(task, watched("pick-place", 70, fault)), Interlock("interlock")
    root, executor.root = executor.root, Selector("cell", False, [interlock, executor.root])
    for _ in range(3000):
        tick(executor)
        if any(
            n.status is Status.RUNNING and n.name.startswith(leaf)
            for n in root.tip().parent.children
        ):
            tick(executor, 25)
            return executor, interlock
    raise AssertionError(f"{leaf} never ran")


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize(("fault", "leaf"), STATES)
@pytest.mark.parametrize("how", ["pause", "pre-empt", "not tick"])
def test_the_robot_holds_and_the_task_goes_on_afterwards(taught_pick_place, fault, leaf, how):
    executor, interlock = brought_to(taught_pick_place, fault, leaf)
    executor.robot.expect_hold(True)
    executor.paused, interlock.tripped = how == "pause", how == "pre-empt"
    for _ in range(80):
        executor.sense()
        if how != "not tick":
            executor.root.tick_once()
        executor.act()
    executor.robot.expect_hold(False)
    executor.paused = interlock.tripped = False
    assert executor.run().succeeded and executor.robot.cell.goal_met


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize(("fault", "leaf"), STATES)
@pytest.mark.parametrize("call", ["stop", "flag"])
def test_the_robot_holds_and_the_task_fails_at_once(taught_pick_place, fault, leaf, call):
    executor, _ = brought_to(taught_pick_place, fault, leaf)
    executor.robot.expect_hold(True)
    getattr(executor, call)()
    tick(executor)
    assert executor.root.status is Status.FAILURE
    assert call == "stop" or executor.cycle.alarm.flagged
    executor.halt()


class Creep(Leaf):
    def update(self):
        self.cycle.command = Command(self.cycle.sent.pose.moved((0.001, 0, 0, 0, 0, 0)))
        return Status.RUNNING


@pytest.mark.parametrize("call", ["pause", "stop", "flag"])
def test_leaves_of_your_own_are_held_too(pick_place, call):
    executor = Executor(pick_place, robot := watched("pick-place"))
    executor.root = Sequence("cell", True, [Creep(executor.cycle), executor.root])
    tick(executor, 50)
    getattr(executor, call)()
    robot.expect_hold(True)
    tick(executor, 100)
    executor.halt()
    assert abs(robot.cell.twist[0]) < 0.001


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_fatal_signal_unwinds_a_loop_of_your_own(corner_task, number):
    before = signal.signal(number, signal.SIG_DFL)
    executor = Executor(corner_task, FreeRobot(corner()))
    with pytest.raises(SystemExit):
        try:
            tick(executor)
            assert signal.getsignal(number) is not signal.SIG_DFL
            os.kill(os.getpid(), number)
            tick(executor, 100)
        finally:
            executor.halt()
    assert signal.signal(number, before) is signal.SIG_DFL


def traced(task, scene, listeners=(), **options):
    """The result, the tool's positions, and the most force that it felt."""
    robot, seen = watched(scene), []
    note = lambda e: seen.append([*robot.cell.tool.position, *robot.cell.load[:3]])  # noqa: E731
    result = Executor(task, robot, listeners=[note, *listeners], **options).run()
    assert result.succeeded and robot.cell.goal_met and not result.anomalies
    forces_n = np.linalg.norm(np.array(seen)[:, 3:], axis=1)
    return result, np.array(seen)[:, :3], np.sort(forces_n)[-len(seen) // 50]


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("scene", ["pick-place", "box-lock"])
@pytest.mark.parametrize("options", [{"speed": 0.25}, {"limits": Limits(speed_m_s=0.02)}])
def test_slowly_it_keeps_the_path_and_the_forces(scene, options, request):
    task = request.getfixturevalue(scene.replace("-", "_"))
    (usual, path, force_n), (slow, slow_path, slow_n) = (
        traced(task, scene, **each) for each in ({}, options)
    )
    assert slow.duration_s > 2 * usual.duration_s
    assert (
        max(directed_hausdorff(a, b)[0] for a, b in [(path, slow_path), (slow_path, path)]) < 0.005
    )
    assert slow_n == pytest.approx(force_n, rel=0.15, abs=1)


@pytest.mark.slow("learns a task or a lesson")
def test_the_speed_can_be_changed_under_way_and_the_hmm_monitor_follows(pick_place):
    def vary(executor):
        executor.speed = (0.2, 1.0, 0.5)[executor.ticks // 170 % 3]

    task = learn(pick_place.demonstrations, monitor="hmm")
    assert traced(task, "pick-place", [vary])[0].duration_s > 18


@pytest.mark.slow("plays whole runs")
def test_a_fault_is_found_as_soon_at_a_low_speed(pick_place):
    result = run(pick_place, robot := watched("pick-place", 13, "bump"), speed=0.25)
    assert result.anomalies[0].t - robot.cell.fault_began_s < 0.5


@pytest.mark.parametrize("speed", [0, -1, 1.5, float("nan")])
def test_an_impossible_speed_is_refused(corner_task, speed):
    with pytest.raises(KinetreeError, match="above 0 and up to 1"):
        run(corner_task, FreeRobot(corner()), speed=speed)
