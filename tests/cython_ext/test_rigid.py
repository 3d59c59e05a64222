import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from kinetree.cython_ext.alignment import Aligner
from kinetree.cython_ext.rigid import Chart
from kinetree.model import Pose

steps = st.lists(st.floats(-3, 3), min_size=6, max_size=6)
poses = steps.map(Pose().moved)


def matrix(pose):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat([*pose[4:], pose[3]]).as_matrix(), pose[:3]
    return result


@given(poses, poses)
def test_poses_compose_and_invert_as_matrices_do(a, b):
    assert_allclose(matrix(a @ b), matrix(a) @ matrix(b), atol=1e-9)
    assert_allclose(matrix(a.inverse()), np.linalg.inv(matrix(a)), atol=1e-9)


@given(poses, poses)
def test_a_step_leads_the_short_way_whatever_the_quaternions_sign(a, b):
    step = a.step_to(Pose(*b.position, *-np.array(b.quat_wxyz)))
    assert np.linalg.norm(step[3:]) <= np.pi + 1e-9
    assert_allclose(matrix(a.moved(step)), matrix(b), atol=1e-8)


@given(poses, poses, poses, steps)
def test_a_chart_inverts_and_its_rate_is_its_derivative(origin, centre, pose, twist):
    chart = Chart(origin, centre.quat_wxyz, 0.15)
    state = chart.state(pose, np.zeros(6))
    assert_allclose(matrix(chart.pose(state)), matrix(pose), atol=1e-8)
    later = chart.state(pose.moved(1e-7 * np.array(twist)), state)
    assert_allclose(chart.rate(state, twist), (later - state) / 1e-7, atol=1e-4)


def test_a_trace_runs_on_past_half_a_turn():
    angles = np.linspace(-4.5, 4.5, 90)
    turning = np.array([Pose().moved((0, 0, 0, 0, 0, angle)) for angle in angles])
    states, _ = Chart(Pose(), Pose().quat_wxyz, 1.0).trace(turning, np.zeros((90, 6)), 45)
    assert_allclose(states[:, 5], angles)


def test_the_aligner_tells_apart_the_laps_of_a_circle():
    angles = np.linspace(0, 6 * np.pi, 150)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    aligner = Aligner(circle, 0)
    found = [aligner.advance(1.02 * point) for point in circle[::2]]
    assert np.abs(np.array(found) - np.arange(0, 150, 2)).max() <= 1
