import pytest
from py_trees.common import Status

from kinetree.leaves.reuse_answer import ReuseAnswer
from kinetree.leaves.testing import LeafBench, example


def reusing(task, skill, kind):
    bench = LeafBench(ReuseAnswer, there := example(task, skill), alarm=kind)
    bench.tick(there.demo[0])
    return bench


@pytest.mark.parametrize(("skill", "kind", "target"), [(6, "drop", 1), (8, "bump", 8)])
def test_a_retry_carries_over_to_other_skills(taught_pick_place, skill, kind, target):
    bench = reusing(taught_pick_place, skill, kind)
    assert bench.leaf.status is Status.SUCCESS
    assert [each.id for each in bench.leaf.targets] == [target]


def test_a_recovery_carries_over_to_a_neighbour_only(taught_pick_place):
    jump = reusing(taught_pick_place, "6 lower", "wall").cycle.gate.jump
    assert (jump.skill_id, jump.to_recovery) == (5, True)
    assert reusing(taught_pick_place, "2 move", "wall").leaf.status is Status.FAILURE


def test_an_unknown_kind_has_nothing_to_reuse(taught_pick_place):
    assert reusing(taught_pick_place, "6 lower", "unknown").leaf.status is Status.FAILURE
