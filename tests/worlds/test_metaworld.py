"""`make test-worlds` installs Meta-World and runs these."""

import pytest
from manual import blocks

pytestmark = pytest.mark.worlds


def test_a_reader_can_connect_a_simulator():
    (code,) = blocks("docs/tutorials/5-a-simulator.md", "python")
    exec(code, names := {})
    assert names["robot"].goal_met


@pytest.mark.parametrize("commanded", [True, False])
def test_three_quick_demonstrations_of_a_grasp_and_a_push_carry_over(commanded):
    from benchmarks.worlds.sawyer import Sawyer
    from benchmarks.worlds.trial import trial

    counts = trial(Sawyer("push-v3", commanded), range(3))
    assert (counts["good"], counts["false"]) == (3, 0)
