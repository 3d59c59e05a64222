"""A wiped surface that is not where it was shown."""

import numpy as np
import pytest
from springs import Spring, wiping

from kinetree.engine import Executor, check, run
from kinetree.recordings import from_observations


class Uneven(Spring):
    """The table is `higher_m` higher where the wipe begins, and rises by `slope` along it."""

    def __init__(self, higher_m, slope=0.0, **options):
        super().__init__(7, **options)
        self.higher_m, self.slope = higher_m, slope

    def _step(self, command):
        level_m = self.higher_m + self.slope * self.at[1]
        self.at = self.at - (0, 0, level_m)
        lowered = command.pose.moved((0, 0, -level_m, 0, 0, 0))
        felt = super()._step(type(command)(lowered, command.wrench))
        self.at = np.add(self.at, (0, 0, level_m))
        return felt


@pytest.mark.parametrize("takes_wrench", [True, False])
@pytest.mark.parametrize(
    ("higher_m", "slope"), [(0.005, 0), (-0.005, 0), (0, 0.052), (0, -0.052), (0, 0)]
)
def test_it_is_wiped_with_the_taught_force_within_a_fifth(higher_m, slope, takes_wrench):
    arm = Uneven(higher_m, slope, takes_wrench=takes_wrench)
    result = run(wiping(), arm)
    assert result.succeeded and not result.anomalies, result.outcome
    forces_n = [force_n for _, _, y, _, force_n in arm.path if 0.02 < y < 0.18]
    assert np.abs(np.subtract(forces_n, 12)).max() < 12 / 5


def test_a_surface_that_is_missing_raises_an_alarm():
    result = run(wiping(), Uneven(-0.06))
    assert not result.succeeded and result.anomalies


def test_a_replay_follows_the_surface_as_the_run_did():
    seen = []
    listeners = [lambda executor: seen.append(executor.cycle.observation)]
    assert Executor(wiping(), Uneven(0.005), listeners=listeners).run().succeeded
    replayed = check(wiping(), from_observations(seen, "higher"))
    assert replayed.succeeded and not replayed.anomalies
