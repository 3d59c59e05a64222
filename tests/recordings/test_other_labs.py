"""The twin in the layouts of other labs, and tables with columns that only look like poses."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from twins import (
    BARE,
    EPOCH_S,
    NAMED,
    XYZW,
    T,
    assert_same_poses,
    assert_twin,
    cell,
    hdf5,
    mat,
    matrices,
    npz,
    parquet,
    pasted,
    poses,
    wrenches,
)
from twins import rotations as turns

from kinetree.model.channels import GRIPPER, POSE, POSITION, WRENCH
from kinetree.recordings import from_arrays, read_recording, read_recordings

XYZ, QUAT, ROTVEC = poses()[:, :3], poses()[:, 3:], turns().as_rotvec()
COLUMNS, VALUES = ["t", *POSE, *WRENCH], np.column_stack([T, poses(), wrenches()])
UNTIMED = {name: array for name, array in NAMED.items() if name != "time"}
STAMPS_NS = EPOCH_S * 10**9 + np.arange(200) * 10**7


def padded(array, value):
    return np.concatenate([array, np.full((60, *array.shape[1:]), value)])


TWINS = {
    "names beside": lambda f: npz(f, {"data": VALUES, "columns": COLUMNS}),
    "names in a cell": lambda f: mat(f, {"data": VALUES, "colheaders": cell(*COLUMNS)}),
    "pandas": lambda f: hdf5(
        f, {"df/block0_values": VALUES, "df/block0_items": np.array(COLUMNS, "S")}
    ),
    "dates as the index": lambda f: parquet(f, UNTIMED | {"when": pd.to_datetime(STAMPS_NS)}),
    "durations": lambda f: npz(f, UNTIMED | {"delta_t": 0 * T + 0.01, "elapsed_time": T}),
    "seconds and nanos": lambda f: hdf5(
        f, UNTIMED | {"stamp_seconds": STAMPS_NS // 10**9, "stamp_nanos": STAMPS_NS % 10**9}
    ),
    "rate in JSON": lambda f: hdf5(f, UNTIMED, env=json.dumps({"a": {"control_freq": 100}})),
    "one action less": lambda f: npz(
        f, UNTIMED | {"Ts": 0.01} | dict.fromkeys(["action", "reward", "done", "ok"], T[1:] ** 3)
    ),
    "zeros at the end": lambda f: npz(f, {k: padded(v, 0) for k, v in NAMED.items()}),
    "NaN at the end": lambda f: npz(f, {k: padded(v, np.nan) for k, v in NAMED.items()}),
    "a group for each sample": lambda f: hdf5(
        f, {f"step_{i}/{k}": v[i] for i in range(200) for k, v in NAMED.items()}
    ),
    "Simulink": lambda f: mat(
        f, {k: {"time": T, "signals": {"values": v}} for k, v in UNTIMED.items()}
    ),
    "a group for each stream": lambda f: hdf5(
        f,
        {"ee_pose/time": T, "ee_pose/data": matrices()}
        | {"wrench/time": np.arange(101) / 50, "wrench/data": wrenches(np.arange(101) / 50)},
    ),
    "times in each array": lambda f: npz(
        f, {k: np.column_stack([EPOCH_S + T, v]) for k, v in UNTIMED.items()}
    ),
    "axis and angle": lambda f: npz(
        f, {"t": T, "eef_pos": XYZ, "eef_rot_axis_angle": ROTVEC, "wrench": wrenches()}
    ),
}


@pytest.mark.parametrize("layout", TWINS)
def test_a_layout_that_needs_no_flag(tmp_path, layout):
    assert_twin(read_recording(TWINS[layout](tmp_path / "demo")), atol=1e-5)


def test_a_coordinate_that_rises_is_no_clock(tmp_path):
    file = npz(tmp_path / "demo", UNTIMED | {"object": XYZ - XYZ[0]})
    assert_twin(pasted(lambda mapping: read_recording(file, mapping=mapping)))
    eased = np.column_stack([1 - np.cos(np.pi * T / 2), XYZ[:, 2], XYZ[:, 2]])
    file = npz(tmp_path / "bare", {"data": eased})
    assert_allclose(pasted(lambda m: read_recording(file, mapping=m)).columns(POSITION), eased)


def test_units_in_attributes(tmp_path):
    arrays = {"t": T, "pos": 100 * XYZ, "quat_wxyz": QUAT, "force": wrenches()[:, :3] / 1000}
    with h5py.File(hdf5(tmp_path / "a", arrays | {"torque": wrenches()[:, 3:]}), "a") as saved:
        saved["pos"].attrs["units"], saved["force"].attrs["units"] = "cm", "kN"
    assert_twin(read_recording(tmp_path / "a"))


def test_numbered_groups_are_demonstrations_unless_they_are_arms(tmp_path):
    for stem, count in (("pour", 2), ("arm", 1)):
        arrays = {f"{stem}_{i}/{k}": v for i in (0, 1) for k, v in NAMED.items()}
        mapping = {"pose": "arm_0", "wrench": "arm_0"} if stem == "arm" else {}
        assert len(read_recordings(hdf5(tmp_path / stem, arrays), mapping=mapping)) == count


@pytest.mark.slow("writes and reads many files")
def test_more_demonstrations_than_samples(tmp_path):
    shifts = np.random.default_rng(0).normal(size=(40, 1, 1)) * np.eye(8)[1] / 100
    file = npz(tmp_path / "all", {"data": BARE[:20] + shifts})
    assert [len(each.t) for each in read_recordings(file, mapping=XYZW)] == [20] * 40


def test_a_text_file_with_a_sample_in_each_column(tmp_path):
    np.savetxt(tmp_path / "demo", BARE.T)
    assert_twin(read_recording(tmp_path / "demo", mapping=XYZW), POSE)


@pytest.mark.parametrize("form", ["xyzw", "rpy", "rotvec"])
def test_the_suggested_convention_has_the_tool_point_down(tmp_path, form):
    down = Rotation.from_euler("xyz", np.column_stack([3 + 0 * T, 0.05 * T, 0.2 + 0.3 * T]))
    forms = {"xyzw": down.as_quat(), "rpy": down.as_euler("xyz"), "rotvec": down.as_rotvec()}
    file = npz(tmp_path / "demo", {"t": T, "cartesian_position": np.hstack([XYZ, forms[form]])})
    found = pasted(lambda mapping: read_recording(file, mapping=mapping))
    assert_same_poses(found.poses(), np.hstack([XYZ, np.roll(down.as_quat(), 1, axis=1)]))


@pytest.mark.parametrize(
    "names",
    [
        ["x", "y", "z", "axis_angle1", "axis_angle2", "axis_angle3", "gripper", "gripper"],
        ["ee.x", "ee.y", "ee.z", "ee.wx", "ee.wy", "ee.wz", "gripper", "gripper"],
        [f"motor_{number}" for number in range(8)],
    ],
)
def test_a_lerobot_state_that_is_a_pose(tmp_path, names):
    for folder in ("meta", "data"):
        (tmp_path / folder).mkdir()
    info = {"codebase_version": "v2.1", "features": {"observation.state": {"names": names}}}
    (tmp_path / "meta" / "info.json").write_text(json.dumps(info))
    state = np.column_stack([XYZ, ROTVEC, 0.04 - T / 100, T / 100 - 0.04])
    arrays = {"observation.state": state, "timestamp": T, "episode_index": [0] * 200}
    parquet(tmp_path / "data" / "0.parquet", arrays)
    if "gripper" in names:
        found = read_recording(tmp_path)
    else:
        found = pasted(lambda mapping: read_recording(tmp_path, mapping=mapping))
    assert_twin(found, (*POSE, GRIPPER))
    assert_allclose(found.column(GRIPPER), 0.08 - T / 50)


@pytest.mark.parametrize(
    "others",
    [
        {f"M{i}{j}": T + i for i in (1, 2, 3) for j in (1, 2, 3)},
        {f"tool_T_{i}{j}": matrices()[:, i, j] for i in range(4) for j in range(4)},
        {"tip_positions": XYZ + 1},
        {"marker_poses": poses()},
        {"angle_data": XYZ},
    ],
)
def test_loose_spellings_do_not_compete_with_a_pose(others):
    found = from_arrays({"t": T, "ee_pos": XYZ} | others)
    assert found.channels == POSITION
    assert_allclose(found.values, XYZ)


def test_actions_are_the_motion_of_a_table_that_has_no_other():
    found = from_arrays(
        {"t": T} | dict(zip(["action_x", "action_y", "action_z"], XYZ.T, strict=True))
    )
    assert found.channels == POSITION


def test_actions_in_a_plain_table_are_channels_of_their_own():
    actions = dict(zip(["action_x", "action_y", "action_z"], XYZ.T, strict=True))
    assert from_arrays({"t": T, "position": XYZ} | actions).channels == (*POSITION, *actions)


def test_spoiled_cells_in_a_column_that_is_not_read_do_no_harm():
    load = ["error" if row % 14 == 0 else "1.5" for row in range(200)]
    assert from_arrays({"t": T, "ee_pos": XYZ, "load": load}).channels == POSITION
