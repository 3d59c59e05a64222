import pytest
from py_trees.common import Status

from kinetree.leaves import Rejoin
from kinetree.leaves.testing import LeafBench, example


@pytest.mark.parametrize("skill", ["2 move", "4 lift", "6 lower"])
def test_rejoin_tells_by_the_gripper_which_skill_a_pose_belongs_to(pick_place, skill):
    """Skills 2 and 4 pass through the same poses."""
    there = example(pick_place, skill)
    low = min(there.demo, key=lambda seen: abs(seen.pose.z - 0.07))
    bench = LeafBench(Rejoin, there._replace(skill=pick_place.skill("5 carry")))
    assert bench.tick(low) is Status.SUCCESS
    assert bench.cycle.gate.jump.skill_id == there.skill.id
    assert (
        0.3 < bench.cycle.gate.approach(there.skill).progress_s < there.skill.path.duration_s - 0.3
    )
