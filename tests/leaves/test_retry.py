import math

from py_trees.common import Status

from kinetree.leaves import Retry
from kinetree.leaves.testing import LeafBench, example
from kinetree.model import Pose
from kinetree.runtime.trail import Trail


def after_its_demonstration(skill):
    bench = LeafBench(Retry, skill, alarm="bump")
    bench.cycle.state.trail.add(skill.demo[0].pose)
    bench.cycle.state.trail.mark(skill.skill.id)
    for seen in skill.demo:
        bench.cycle.state.trail.add(seen.pose)
    return bench


def test_retry_retraces_the_way_that_the_tool_came(pick_place):
    carry = example(pick_place, "5 carry")
    bench = after_its_demonstration(carry)
    assert bench.drive(carry.demo[-1], seconds=10, reset=False) is Status.SUCCESS
    assert bench.cycle.gate.jump.skill_id == carry.skill.id
    assert bench.commands[-1].pose == carry.demo[0].pose
    for command in bench.commands[::10]:
        assert (
            min(math.dist(command.pose.position, seen.pose.position) for seen in carry.demo) < 0.003
        )


def test_retry_fails_when_the_way_back_is_blocked(pick_place):
    carry = example(pick_place, "5 carry")
    bench = after_its_demonstration(carry)
    assert (
        bench.play([carry.demo.resting(9)[i] for i in range(-800, 0)], reset=False)
        is Status.FAILURE
    )
    assert bench.cycle.alarm.message == "the path back to 5 carry cube to tray is blocked"
    assert bench.cycle.alarm.kind == "bump"


def test_the_way_back_skips_an_excursion_but_cuts_no_corner():
    trail = Trail()
    trail.add(Pose())
    trail.mark(1)
    along, down = [Pose(x=i / 100) for i in range(11)], [Pose(x=0.1, z=-i / 100) for i in range(11)]
    for pose in [*along, *down, *down[::-1], *(Pose(x=0.1, y=i / 100) for i in range(11))]:
        trail.add(pose)
    way = trail.path_back(1)
    assert min(pose.z for pose in way) == 0
    assert Pose(x=0.1) in way
