from py_trees.common import Status

from kinetree.leaves.borrow import Borrow
from kinetree.leaves.testing import LeafBench, example


def borrowing(task, skill, kind):
    there = example(task, skill)
    bench = LeafBench(Borrow, there, alarm=kind)
    for seen in there.demo.until(0).resting(1):
        if bench.tick(seen) is not Status.RUNNING or bench.cycle.jump:
            break
    return bench.cycle.jump


def test_a_retry_carries_over_to_other_skills(taught_pick_place):
    assert borrowing(taught_pick_place, "6 move", "drop").skill_id == 1
    assert borrowing(taught_pick_place, "8 move", "bump").skill_id == 8


def test_a_recovery_carries_over_to_a_neighbour_only(taught_pick_place):
    jump = borrowing(taught_pick_place, "6 move", "wall")
    assert (jump.skill_id, jump.to_recovery) == (5, True)
    assert borrowing(taught_pick_place, "2 move", "wall") is None


def test_an_unknown_kind_has_nothing_to_borrow(taught_pick_place):
    assert borrowing(taught_pick_place, "6 move", "unknown") is None
