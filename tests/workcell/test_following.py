import numpy as np
import pytest
from numpy.testing import assert_allclose

from kinetree.model import Pose
from kinetree.recordings.arms.kinematics import Kinematics
from kinetree.recordings.arms.urdf import Urdf
from kinetree.sim.fr3 import READY_RAD, assets
from kinetree.workcell.following import FASTEST_RAD_S, MARGIN_RAD, JointFollower

DT_S = 0.004
WIDE = '<limit lower="-1" upper="1"/>'


@pytest.fixture
def arm():
    return Kinematics(Urdf.read(str(assets() / "fr3.urdf")).path_to("fr3_link8"))


def follow(arm, step, seconds):
    """The follower, the pose that it was given, and its positions in each cycle."""
    (follower := JointFollower(arm)).start(READY_RAD)
    wanted = follower.pose.moved(step)
    positions = np.array([follower.step(wanted, DT_S) for _ in range(round(seconds / DT_S))])
    assert np.abs(np.diff(positions, axis=0)).max() <= FASTEST_RAD_S * DT_S + 1e-9
    assert (positions > [joint.lower for joint in arm.driven]).all()
    assert (positions < [joint.upper for joint in arm.driven]).all()
    return follower, wanted, positions


def test_it_goes_straight_to_a_pose_within_reach(arm):
    follower, wanted, positions = follow(arm, (0.1, 0.2, -0.15, 0.2, 0, 0.5), 2)
    places = arm.poses(positions)[:, :3]
    assert_allclose(places[-1], wanted.position, atol=1e-5)
    way = np.array([0.1, 0.2, -0.15]) / np.linalg.norm([0.1, 0.2, -0.15])
    assert np.linalg.norm(np.cross(places - places[-1], way), axis=1).max() < 0.002
    assert not follower.hindrance


def test_it_slows_and_stops_short_of_a_pose_out_of_reach_and_comes_back(arm):
    follower, _, positions = follow(arm, (1.0, 0, 0, 0, 0, 0), 6)
    speeds = np.abs(np.diff(positions, axis=0)).max(axis=1)
    assert speeds[speeds > 0][-1] < speeds[0] / 3 and follower.hindrance
    home = arm.pose_and_jacobian(READY_RAD)[0]
    for _ in range(1000):
        follower.step(home, DT_S)
    assert follower.pose.distance_to(home) < 1e-4


def one_joint(limits):
    joint = f'<parent link="base"/><child link="arm"/><axis xyz="0 0 1"/>{limits}'
    return Urdf.read(f'<robot><joint name="turn" type="revolute">{joint}</joint></robot>')


@pytest.mark.parametrize(
    ("limits", "lower", "upper"),
    [
        ('<limit upper="1"/>', 0, 1),
        ('<limit lower="-1"/>', -1, 0),
        (f'{WIDE}<safety_controller soft_lower_limit="-0.85" soft_upper_limit="2"/>', -0.85, 1),
        (f'{WIDE}<safety_controller soft_upper_limit="0.85"/>', 0, 0.85),
        (f'{WIDE}<safety_controller k_velocity="2"/>', -1, 1),
    ],
)
def test_it_keeps_within_soft_limits_and_a_missing_limit_is_zero(limits, lower, upper):
    urdf = one_joint(limits)
    assert Urdf.read(urdf.as_xml()).joints == urdf.joints
    (follower := JointFollower(Kinematics(urdf.path_to("arm")))).start([(lower + upper) / 2])
    for turn_rad, end in ((-1.5, lower + MARGIN_RAD), (1.5, upper - MARGIN_RAD)):
        for _ in range(300):
            follower.step(Pose().moved((0, 0, 0, 0, 0, turn_rad)), 0.01)
        assert follower.positions[0] == pytest.approx(end, abs=1e-3)


def test_it_stops_at_a_joints_limit_and_names_it(arm):
    (follower := JointFollower(arm)).start(READY_RAD)
    for _ in range(3000):
        follower.step(follower.pose.moved((0, 0, 0, 0, 0, 0.004)), DT_S)
    assert "limit" in follower.hindrance or "singularity" in follower.hindrance
    assert (follower.positions > [joint.lower for joint in arm.driven]).all()
    assert (follower.positions < [joint.upper for joint in arm.driven]).all()
