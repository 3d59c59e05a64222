import numpy as np
import pytest

from kinetree.cython_ext.impedance import Impedance
from kinetree.model import Pose


def test_a_joint_that_begins_near_its_limit_is_not_thrown_back_but_kept_from_going_nearer():
    impedance = Impedance((1500, 60), [-3.0] * 7, [3.0] * 7, [87.0] * 7, 0.5, 2.0, None)

    def torque_at(position_rad):
        for _ in range(200):
            impedance.step(
                None, (), Pose(), np.eye(6, 7), np.full(7, position_rad), np.zeros(7), 1e-3
            )
        return impedance.torques[0]

    assert torque_at(2.95) == pytest.approx(0, abs=1e-6)
    assert torque_at(2.98) < -5
    assert torque_at(2.0) == pytest.approx(0, abs=1e-6)
    assert torque_at(2.95) < -20
