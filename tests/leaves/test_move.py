import math

import numpy as np
from py_trees.common import Status

from kinetree.leaves import Move
from kinetree.leaves.testing import LeafBench, example


def test_move_leads_to_the_subgoal_with_the_taught_force(press):
    bench = LeafBench(Move, press)
    assert bench.drive(press.demo[0], seconds=8) is Status.RUNNING
    assert bench.cycle.attempt.motion_done
    assert math.dist(bench.commands[-1].pose.position, press.demo[-1].pose.position) < 0.005
    assert abs(bench.commands[-1].wrench[2] + press.demo[-1].wrench[2]) < 3
    assert bench.commands[-1].wrench[2] > 8


def test_from_an_untaught_start_it_arrives_without_a_jump(pick_place):
    approach = example(pick_place, "1 move")
    bench, start = LeafBench(Move, approach), approach.demo.shifted(x=-0.2, y=0.25, z=0.1)[0]
    bench.drive(start, seconds=10)
    targets = np.array(
        [start.pose.position] + [command.pose.position for command in bench.commands]
    )
    assert np.linalg.norm(np.diff(targets, axis=0), axis=1).max() < 0.007
    assert approach.skill.subgoal.distance(bench.cycle.attempt.state) < 0.1


def test_move_fails_when_the_tool_does_not_follow(pick_place):
    approach = example(pick_place, "1 move")
    bench = LeafBench(Move, approach)
    assert bench.play(approach.demo.until(0).resting(20)) is Status.FAILURE
    assert bench.leaf.feedback_message.startswith("no progress for 3 s")
    assert math.dist(bench.commands[-2].pose.position, approach.demo[0].pose.position) < 0.08


def test_move_waits_for_a_slow_gripper(grasp):
    bench = LeafBench(Move, grasp)
    bench.play(grasp.demo.until(0).resting(0.9))
    assert bench.commands[-1].grasp
    assert not bench.cycle.attempt.motion_done
    bench.drive(grasp.demo[0], seconds=0.9)
    assert bench.cycle.attempt.motion_done
