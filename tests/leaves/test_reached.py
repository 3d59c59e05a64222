import re

from msgspec.structs import replace
from py_trees.common import Status

from kinetree.leaves import Reached
from kinetree.leaves.testing import LeafBench, example


def test_reached_succeeds_at_the_end_and_not_before(press):
    bench = LeafBench(Reached, press)
    assert bench.play(press.demo.until(2)) is Status.RUNNING
    assert bench.play(press.demo) is Status.SUCCESS


def test_it_fails_when_the_tool_stays_short_of_the_subgoal(press):
    bench = LeafBench(Reached, press)
    assert bench.play(press.demo.shifted(z=0.05).resting(3)) is Status.FAILURE
    assert re.match(r"the tool stopped (4\.[89]|5\.[0-2]) cm", bench.leaf.feedback_message)


def test_the_grasp_is_part_of_the_subgoal(grasp):
    bench = LeafBench(Reached, grasp)
    assert bench.play(grasp.demo) is Status.SUCCESS
    assert (
        bench.play(grasp.demo.edited(lambda seen: replace(seen, grasp=0.0)).resting(1))
        is Status.FAILURE
    )
    assert bench.leaf.feedback_message == "the gripper holds nothing"


def test_a_replay_may_pass_close_by_but_not_far_off(pick_place):
    descend = example(pick_place, "2 move")
    bench = LeafBench(Reached, descend, replay=True)
    assert bench.play(descend.demo.shifted(x=0.02).resting(3)) is Status.SUCCESS
    assert bench.play(descend.demo.shifted(x=0.1).resting(3)) is Status.RUNNING
