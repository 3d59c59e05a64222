import math
import os
import re
import signal

import py_trees
import pytest
from msgspec.structs import replace
from py_trees.common import Status
from sketches import corner, dry_run

from kinetree.engine import Executor, FreeRobot, Limits, run
from kinetree.leaves import Leaf, Move
from kinetree.model import KinetreeError, RobotError
from kinetree.sim import open_cell


class Spy(FreeRobot):
    """From its 50th cycle on, `mishap` is applied to what it reads."""

    def __init__(self, mishap=lambda seen: seen):
        super().__init__(corner())
        self.mishap, self.calls = mishap, []

    def read(self):
        self.calls.append("read")
        seen = super().read()
        return self.mishap(seen) if seen.t > 0.5 else seen

    def send(self, command):
        self.calls.append("send")
        super().send(command)

    def hold(self):
        self.calls.append("hold")


def lost(_):
    raise RobotError("the robot is gone")


def signalled(number):
    return lambda seen: os.kill(os.getpid(), number) or seen


def test_a_cycle_is_one_read_and_one_command(corner_task):
    result = run(corner_task, robot := Spy())
    assert result.succeeded
    assert robot.calls == ["read", "send"] * result.ticks + ["hold"]
    assert [visit.skill for visit in result.skills] == [skill.name for skill in corner_task.skills]
    assert 0 < result.cycle_us["p50"] <= result.cycle_us["p99"] <= result.cycle_us["max"]


@pytest.mark.parametrize(
    ("mishap", "outcome"),
    [
        (signalled(signal.SIGINT), "interrupted by SIGINT"),
        (signalled(signal.SIGTERM), "interrupted by SIGTERM"),
        (signalled(signal.SIGHUP), "interrupted by SIGHUP"),
        (lost, "the robot is gone"),
        (lambda seen: replace(seen, age_s=0.2), "stale sensor data"),
        (lambda seen: replace(seen, t=0.5), "clock has stopped"),
        (lambda seen: replace(seen, t=0.1), "clock jumped back"),
        (lambda seen: replace(seen, pose=seen.pose._replace(x=math.nan)), "not finite"),
        (lambda seen: replace(seen, wrench=(150.0, 0, 0, 0, 0, 0)), "150 N .* over the limit"),
        (lambda seen: replace(seen, pose=seen.pose._replace(x=0.05)), "no progress"),
    ],
)
def test_every_way_out_holds_the_robot_and_gives_its_reason(corner_task, mishap, outcome):
    handlers = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    executor = Executor(corner_task, robot := Spy(mishap))
    if outcome == "clock has stopped":
        robot.realtime = True
    result = executor.run()
    assert re.search(outcome, result.outcome)
    assert robot.calls[-1] == "hold"
    assert all(node.status is not Status.RUNNING for node in executor.root.iterate())
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == handlers


def test_a_leaf_that_raises_is_terminated_with_the_robot_held(corner_task):
    class Broken(Leaf):
        def update(self):
            raise ZeroDivisionError

        def terminate(self, new_status):
            robot.calls.append("terminate")

    executor = Executor(corner_task, robot := Spy())
    executor.root = py_trees.composites.Sequence(
        "mine", True, [executor.root, Broken(executor.cycle)]
    )
    with pytest.raises(ZeroDivisionError):
        executor.run()
    assert robot.calls[robot.calls.index("hold") :][:2] == ["hold", "terminate"]


def test_the_target_keeps_to_the_speed_limit_and_never_jumps(corner_task):
    targets = [corner().poses()[0, :3]]
    listeners = [lambda executor: targets.append(executor.cycle.sent.pose.position)]
    assert (
        Executor(corner_task, Spy(), limits=Limits(speed_m_s=0.1), listeners=listeners)
        .run()
        .succeeded
    )
    assert targets[1] == pytest.approx(targets[0])
    assert 0.0009 < max(map(math.dist, targets, targets[1:])) <= 0.001


def test_a_late_cycle_does_not_make_the_target_leap(corner_task):
    targets = []
    listeners = [lambda executor: targets.append(executor.cycle.sent.pose.position)]
    Executor(
        corner_task, Spy(lambda seen: replace(seen, t=seen.t + 1.5)), listeners=listeners
    ).run()
    assert max(map(math.dist, targets, targets[1:])) < 0.02


def test_a_task_that_is_preempted_goes_on_where_it_left_off(pick_place):
    class Interlock(Leaf):
        def update(self):
            return Status.RUNNING if 8 < self.cycle.t < 9 else Status.FAILURE

    executor = Executor(pick_place, cell := open_cell("pick-place", 20))
    executor.root = py_trees.composites.Selector(
        "mine", False, [Interlock(executor.cycle), executor.root]
    )
    assert [visit.skill for visit in executor.run().skills] == [
        skill.name for skill in pick_place.skills
    ]
    assert cell.goal_met


def test_a_target_outside_the_workspace_ends_the_run(corner_task):
    limits = Limits(workspace_m=((-1, -1, -1), (1, 0.2, 1)))
    assert run(corner_task, Spy(), limits=limits).outcome.startswith(
        "the target left the workspace: y = 0.20"
    )


def test_the_commanded_force_is_limited(box_lock):
    forces = []
    listeners = [lambda executor: forces.append(math.hypot(*executor.cycle.sent.wrench[:3]))]
    Executor(
        box_lock,
        FreeRobot(box_lock.takes[0].recording),
        limits=Limits(force_n=20),
        listeners=listeners,
    ).run()
    assert max(forces) == pytest.approx(20)


def test_impossible_limits_are_refused():
    with pytest.raises(KinetreeError, match="speed_m_s is 0"):
        Limits(speed_m_s=0)


def test_a_robot_without_the_objects_is_refused_before_it_moves(pick_place):
    with pytest.raises(
        RobotError, match="does not report gripper, grasp, the pose of cube, the pose of tray"
    ):
        run(pick_place, robot := Spy())
    assert "send" not in robot.calls


def test_stock_trees_and_visitors_work_and_two_trees_share_nothing(corner_task):
    executors = [Executor(corner_task, FreeRobot(corner(seed))) for seed in (7, 8)]
    trees = [py_trees.trees.BehaviourTree(executor.root) for executor in executors]
    trees[0].visitors.append(snapshot := py_trees.visitors.SnapshotVisitor())
    for _ in range(100):
        for executor, tree in zip(executors, trees, strict=True):
            executor.sense()
            tree.tick()
            executor.act()
    assert executors[0].cycle.sent == dry_run(corner_task, corner(7))[2][99]
    moves = [node for node in trees[0].root.iterate() if isinstance(node, Move)]
    assert [snapshot.visited.get(move.id) for move in moves[:2]] == [Status.RUNNING, None]
    assert "{-} corner [*]" in py_trees.display.ascii_tree(trees[0].root, show_status=True).replace(
        "\x1b[1m", ""
    ).replace("\x1b[0m", "")
