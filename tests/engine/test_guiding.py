from itertools import repeat

import pytest

from kinetree.engine import Limits, Robot, record
from kinetree.engine.guiding import GuidingError
from kinetree.model import Observation, Pose


class Sliding(Robot):
    """Once it is freed, it moves along x at a steady speed."""

    realtime = False

    def __init__(self, speed_m_s):
        self.speed_m_s, self.t, self.freed = speed_m_s, 0.0, False

    def read(self):
        self.t += self.period_s
        return Observation(self.t, Pose(self.speed_m_s * self.t), (self.speed_m_s, 0, 0, 0, 0, 0))

    def send(self, command):
        raise AssertionError("nothing is commanded during a demonstration")

    def hold(self):
        pass

    def guide(self, on):
        self.freed = on


@pytest.mark.parametrize(
    ("speed_m_s", "message"), [(1.5, "moved at 1.50 m/s"), (0.3, "left the workspace, with x")]
)
def test_an_arm_that_runs_away_is_stiffened_and_the_recording_is_kept(speed_m_s, message):
    robot, limits = Sliding(speed_m_s), Limits(workspace_m=((-1, -1, -1), (0.5, 1, 1)))
    with pytest.raises(GuidingError, match=message) as stopped:
        record(robot, repeat(None, 1000), limits=limits)
    assert not robot.freed and 5 < len(stopped.value.recording) < 250
