"""Drivers' conventions, and data that contradict the one that was assumed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from twins import Bag, T, assert_twin, header, matrices, poses, rotations, wrench, wrenches

from kinetree.model.channels import POSE, WRENCH
from kinetree.recordings import from_arrays, read_recording

BROADCASTER = "/franka_robot_state_broadcaster"


def in_base(about=0.0):
    """The twin's wrench along the base's axes, and about a point so far before the tool."""
    force, torque = (rotations().apply(half) for half in np.hsplit(wrenches(), 2))
    return np.hstack([force, torque + np.cross(about + 0 * force, force)])


@pytest.mark.parametrize(
    "topics",
    [
        {"/franka_state_controller/F_ext": ("panda_K", wrenches())},
        {"/force": ("panda_K", wrenches())},
        {f"{BROADCASTER}/external_wrench_in_base_frame": ("base", in_base())},
        {f"{BROADCASTER}/external_wrench_in_base_frame": ("base", in_base(poses()[:, :3]))},
        {
            f"{BROADCASTER}/external_wrench_in_base_frame": ("base", in_base()),
            f"{BROADCASTER}/external_wrench_in_stiffness_frame": ("fr3_hand_tcp", wrenches()),
        },
    ],
)
def test_a_frankas_wrench_in_a_bag_is_turned_round(tmp_path, topics):
    bag = Bag().with_poses(f"{BROADCASTER}/current_pose")
    bag.with_poses(f"{BROADCASTER}/last_desired_pose", values=poses()[::-1])
    for topic, (frame, values) in topics.items():
        for t, row in zip(T, values, strict=True):
            fields = {"header": header(t, frame), "wrench": wrench(-row)}
            bag.add(topic, "geometry_msgs/WrenchStamped", t, **fields)
    assert_twin(recording := read_recording(path := bag.save(tmp_path / "demo")))
    assert "is a Franka's" in str(recording.provenance.assumed)
    as_saved = read_recording(path, mapping={"wrench_sign": "on_tool"})
    assert_allclose(as_saved.wrenches, -wrenches(), atol=1e-6)


def test_libfrankas_own_state():
    flat = matrices().transpose(0, 2, 1).reshape(-1, 16)
    state = {"O_T_EE_d": flat[::-1], "O_T_EE": flat, "F_T_EE": flat[::-1], "time": T}
    assert_twin(from_arrays(state | {"O_F_ext_hat_K": -in_base(), "K_F_ext_hat_K": -wrenches()}))


def test_a_urs_torque_is_carried_from_the_flange():
    offset = [0.02, 0.0, 0.15, 0.0, 0.5, 0.0]
    flange_to_tool = (rotations() * Rotation.from_rotvec(offset[3:]).inv()).apply(offset[:3])
    pose = np.hstack([poses()[:, :3], rotations().as_rotvec()])
    log = {"timestamp": T, "actual_TCP_pose": pose, "actual_TCP_force": in_base(flange_to_tool)}
    assert "about the flange" in from_arrays(log).provenance.warnings[0]
    assert_twin(from_arrays(log, mapping={"tcp_offset": offset}))
    assert_twin(from_arrays(log | {"tcp_offset": np.tile(offset, (200, 1))}))


def pressing(tilt, change):
    """The tool comes down on a table, and wipes it with 20 N."""
    t = np.arange(600) / 100
    position = np.column_stack(
        [np.interp(t, [3, 5], [0.4, 0.5]), 0 * t, np.interp(t, [0, 2], [0.2, 0.1])]
    )
    force = np.outer(np.interp(t, [2, 2.5], [0, 20]), [-0.2, 0, 1])
    force += np.random.default_rng(0).normal(0, 0.2, force.shape)
    turn = Rotation.from_euler("x", tilt)
    values = np.column_stack(
        [position, np.tile(np.roll(turn.as_quat(), 1), (600, 1)), change(force, turn)]
    )
    return {"t": t, **dict(zip(POSE + WRENCH[:3], values.T, strict=True))}


@pytest.mark.parametrize(
    ("tilt", "change", "mapping"),
    [
        (1.5, lambda force, turn: -turn.inv().apply(force), {"wrench_sign": "by_tool"}),
        (1.5, lambda force, turn: force, {"wrench_frame": "base"}),
        (3.1, lambda force, turn: force, {"wrench_frame": "base"}),
        (1.5, lambda force, turn: -force, {"wrench_sign": "by_tool", "wrench_frame": "base"}),
    ],
)
def test_a_wrong_convention_is_warned_of_with_the_flags_that_mend_it(tilt, change, mapping):
    (warning,) = from_arrays(arrays := pressing(tilt, change)).provenance.warnings
    assert " ".join(f"--map {key}={value}" for key, value in mapping.items()) in warning
    assert not from_arrays(arrays, mapping=mapping).provenance.warnings
