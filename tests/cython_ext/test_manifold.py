import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kinetree.cython_ext import manifold, rigid
from kinetree.model import Pose
from kinetree.model.channels import LEVER_M
from kinetree.model.statistics.gaussians import SCALES, exp_map, log_map, mean_of

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
angles = st.one_of(st.floats(0, 3.1), st.sampled_from([1e-12, np.pi - 1e-4, np.pi - 1e-9]))


def pose(random):
    return Pose(*random.normal(size=3)).moved((0, 0, 0, *random.normal(size=3)))


def vector(random, angle):
    axis = random.normal(size=3)
    return np.array([*random.normal(size=3), *angle * axis / np.linalg.norm(axis)]) * SCALES


def precisions(random, *shape):
    roots = random.normal(size=(*shape, 6, 12)) * 10
    return roots @ roots.swapaxes(-1, -2)


@given(seeds, angles)
def test_log_undoes_exp_up_to_a_half_turn_whatever_the_quaternions_sign(random, angle):
    at, step = pose(random), vector(random, angle)
    there = exp_map(at, step)
    assert_allclose(log_map(at, there), step, atol=1e-7)
    assert_allclose(log_map(at, there * (1, 1, 1, -1, -1, -1, -1)), step, atol=1e-7)
    assert_allclose(log_map(there, at), -step, atol=1e-7)


@given(seeds, angles)
def test_transport_is_that_of_the_sphere_of_quaternions(random, angle):
    start, step, carried = pose(random), vector(random, angle), random.normal(size=6)
    end = Pose(*exp_map(start, step))

    def ambient(at, v):
        step = 1e-6 * np.asarray(v)
        return (np.array(at.moved(step)) - at.moved(-step))[3:] / 2e-6

    a, b, v = np.array(start.quat_wxyz), np.array(end.quat_wxyz), ambient(start, carried)
    ours = manifold.transport(start, end, carried)
    assert_allclose(ambient(end, ours), v - (b @ v) / (1 + a @ b) * (a + b), atol=1e-6)
    assert_allclose(manifold.transport(end, start, ours), carried, atol=1e-6)


@given(seeds)
def test_the_mean_of_poses_on_both_sides_of_a_half_turn_is_the_half_turn(random):
    axis = vector(random, 1.0)[3:] / LEVER_M
    poses = np.array([Pose().moved((0, 0, 0, *angle * axis)) for angle in (3.0, -3.0)])
    assert_allclose(log_map(mean_of(poses), Pose().moved((0, 0, 0, *np.pi * axis))), 0, atol=1e-9)


@given(seeds)
def test_a_product_of_positions_is_equation_1(random):
    means, own = np.tile(Pose(), (1, 3, 1)), precisions(random, 1, 3)
    means[0, :, :3], own[..., :3, 3:], own[..., 3:, :3] = random.normal(size=(3, 3)), 0, 0
    frames = [
        Pose(*random.normal(size=3)).moved((0, 0, 0, *random.normal(size=3) / 3)) for _ in range(3)
    ]
    turns = np.array([[frame.rotated(axis) for axis in np.eye(3)] for frame in frames]).swapaxes(
        1, 2
    )
    placed = turns @ own[0, :, :3, :3] @ turns.swapaxes(1, 2)
    pulls = np.einsum("pij,pj->i", placed, rigid.compositions(frames, means[0])[:, :3])
    mean, precision = manifold.product(means, own, np.array(frames), LEVER_M)
    assert_allclose(precision[0, :3, :3], placed.sum(axis=0), rtol=1e-9)
    assert_allclose(mean[0, :3], np.linalg.solve(placed.sum(axis=0), pulls), atol=1e-9)


@given(seeds, st.floats(0.1, 3.1))
def test_a_product_of_orientations_lies_between_them_by_their_precisions(random, angle):
    first, step = pose(random), vector(random, angle)
    means = np.array([[first, exp_map(first, step)]])
    mean, _ = manifold.product(
        means, np.array([[3 * np.eye(6), np.eye(6)]]), np.array([Pose()] * 2), LEVER_M
    )
    assert_allclose(log_map(first, mean[0]), step / 4, atol=1e-9)


def batch_least_squares(start, velocity, targets, weights, effort, dt):
    count, width = targets.shape
    lags = np.maximum(np.arange(count)[:, None] - np.arange(count), 0)
    response = np.kron(lags * dt**2, np.eye(width))
    coasting = start + np.outer(np.arange(1, count + 1) * dt, velocity)
    weighted = np.einsum("tij,tjc->tic", weights, response.reshape(count, width, -1)).reshape(
        count * width, -1
    )
    controls = np.linalg.solve(
        response.T @ weighted + effort * np.eye(count * width),
        weighted.T @ (targets - coasting).ravel(),
    )
    return coasting + (response @ controls).reshape(count, width)


@pytest.mark.parametrize("seed", range(4))
def test_the_tracker_is_batch_least_squares_where_the_manifold_is_flat(seed):
    """Positions, and turns about one axis, of more than a half turn in all."""
    random, flat = np.random.default_rng(seed), [0, 1, 2, 5]
    targets = np.repeat(random.normal(size=(6, 4)) / 20, 10, axis=0) + np.outer(
        np.arange(60), [0, 0, 0, 0.011]
    )
    weights, velocity, steps = np.tile(np.eye(6), (60, 1, 1)), np.zeros(6), np.zeros((60, 6))
    weights[np.ix_(range(60), flat, flat)] = own = precisions(random, 60)[:, :4, :4]
    velocity[flat], steps[:, flat] = random.normal(size=4) / 10, targets
    ours = manifold.track(Pose(), velocity, exp_map(Pose(), steps), weights, LEVER_M, 2.0, 0.04)
    steps[:, flat] = batch_least_squares(np.zeros(4), velocity[flat], targets, own, 2.0, 0.04)
    assert_allclose(log_map(ours[1:], exp_map(Pose(), steps)), 0, atol=1e-9)


@given(seeds, angles)
def test_the_tracker_turns_by_the_geodesic_and_arrives(random, angle):
    start, step = pose(random), vector(random, min(angle, np.pi - 1e-4)) * (0.1, 0.1, 0.1, 1, 1, 1)
    means = np.tile(exp_map(start, step), (100, 1))
    poses = manifold.track(
        start, np.zeros(6), means, np.tile(1e4 * np.eye(6), (100, 1, 1)), LEVER_M, 10.0, 0.04
    )
    assert_allclose(log_map(poses[-1], means[0]), 0, atol=1e-5)
    assert_allclose(np.cross(log_map(start, poses)[:, 3:], step[3:]), 0, atol=1e-8)


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="expected means"):
        manifold.product(np.zeros((1, 2, 7)), np.zeros((1, 2, 6, 6)), np.zeros((3, 7)), LEVER_M)
    with pytest.raises(ValueError, match="expected means"):
        manifold.track(
            Pose(), np.zeros(6), np.zeros((2, 7)), np.zeros((3, 6, 6)), LEVER_M, 1.0, 0.1
        )
