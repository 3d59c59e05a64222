"""The twin as HDF5, MATLAB, NumPy and Parquet files, and as LeRobot data sets."""

import json
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from twins import (
    BARE,
    EPOCH_S,
    NAMED,
    XYZW,
    T,
    assert_twin,
    cell,
    hdf5,
    mat,
    mat_73,
    matrices,
    npz,
    parquet,
    pasted,
    poses,
    rotations,
    wrenches,
)

from kinetree.model import RecordingError
from kinetree.model.channels import GRIPPER, POSE, TARGET_POSITION, WRENCH
from kinetree.recordings import find_recordings, read_recording, read_recordings


@pytest.mark.parametrize("save", [hdf5, npz, mat, mat_73, parquet])
def test_named_arrays_need_no_flag_and_no_extension(tmp_path, save):
    assert_twin(read_recording(save(tmp_path / "demo", NAMED)))
    assert find_recordings(tmp_path) == [tmp_path / "demo"]


@pytest.mark.parametrize("save", [hdf5, npz, mat, mat_73])
def test_columns_may_be_the_samples(tmp_path, save):
    assert_twin(read_recording(save(tmp_path / "demo", {k: v.T for k, v in NAMED.items()})))


@pytest.mark.parametrize(
    "array",
    [
        np.column_stack([T, matrices().reshape(-1, 16)]),
        np.column_stack([matrices().transpose(0, 2, 1).reshape(-1, 16), EPOCH_S + T]).T,
        np.column_stack([T, matrices()[:, :3].reshape(-1, 12)]),
    ],
)
def test_a_rigid_matrix_and_a_clock_are_known_by_their_numbers(tmp_path, array):
    np.save(tmp_path / "demo.npy", array)
    assert_twin(read_recording(tmp_path / "demo.npy"), POSE)


@pytest.mark.parametrize("stack", [matrices(), matrices().transpose(1, 2, 0)])
def test_a_stack_of_matrices_is_one_demonstration(tmp_path, stack):
    assert_twin(read_recording(mat(tmp_path / "demo", {"H": stack, "dt": 0.01})), POSE)


def test_all_that_is_open_is_asked_at_once(tmp_path):
    np.save(file := tmp_path / "demo.npy", (BARE[:, 1:] * [1e3, 1e3, 1e3, 1, 1, 1, 1]).T)
    with pytest.raises(RecordingError, match=r"(?s)data \(7 × 200\).*length_unit=mm .*xyzw --rate"):
        read_recording(file)
    assert_twin(pasted(lambda mapping: read_recording(file, mapping=mapping)), POSE)


def test_arrays_with_times_of_their_own_are_aligned(tmp_path):
    slow = np.arange(-0.05, 2.05, 1 / 30)
    pairs = np.column_stack(np.divmod(np.round(1e9 * slow), 1e9)) + np.array([EPOCH_S, 0])
    arrays = {
        "arm/stamp": EPOCH_S + T,
        "arm/pose": matrices(),
        "sensor/time": pairs,
        "sensor/wrench": wrenches(slow),
        "camera/images": np.zeros((60, 48, 64, 3), np.uint8),
    }
    assert_twin(read_recording(hdf5(tmp_path / "demo", arrays)))


def test_names_in_attributes_in_records_and_in_a_struct_for_each_sample(tmp_path):
    table = pd.DataFrame(np.column_stack([T, poses(), wrenches()]), columns=["t", *POSE, *WRENCH])
    with h5py.File(file := hdf5(tmp_path / "a", {"log": table.to_numpy()}), "a") as saved:
        saved["log"].attrs["columns"] = list(table)
    assert_twin(read_recording(file))
    assert_twin(read_recording(hdf5(tmp_path / "b", {"log": table.to_records(index=False)})))
    assert_twin(read_recording(mat(tmp_path / "c", {"log": table.to_records(index=False)})))


SHORT = {name: array[:150] for name, array in NAMED.items()}
SEVERAL = {
    "groups": lambda f: hdf5(
        f, {f"{g}/{k}": v for g, d in (("ep_1", SHORT), ("ep_2", NAMED)) for k, v in d.items()}
    ),
    "arrays": lambda f: npz(f, {"demo1": BARE[:150], "demo2": BARE}),
    "cell of structs": lambda f: mat(f, {"demos": cell(SHORT, NAMED), "note": "fine"}),
    "struct of cells": lambda f: mat(f, {"d": {k: cell(SHORT[k], v) for k, v in NAMED.items()}}),
    "v7.3 cell": lambda f: mat_73(f, {"demos": [SHORT, NAMED]}),
    "first axis": lambda f: npz(f, {"a": np.stack([BARE + np.eye(8)[1] / 100] * 2 + [BARE])}),
    "last axis": lambda f: mat(f, {"a": np.stack([BARE.T] * 9, axis=2)}),
    "index": lambda f: parquet(
        f,
        {k: np.concatenate([SHORT[k], v]) for k, v in NAMED.items()}
        | {"episode": [1] * 150 + [2] * 200},
    ),
    "ends": lambda f: npz(
        f, {"data": np.vstack([BARE[:50], BARE[:90], BARE]), "episode_ends": [50, 140, 340]}
    ),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_a_file_of_several_demonstrations(tmp_path, layout):
    file = SEVERAL[layout](tmp_path / "all")
    count = {"first axis": 3, "last axis": 9, "ends": 3}.get(layout, 2)
    assert len(read_recordings(file, mapping=XYZW)) == count
    picked = read_recording(f"{file}#2", mapping=XYZW)
    assert_twin(picked, picked.channels[:13])
    assert picked.name == f"{file}#2" and picked.has(*POSE)


def test_groups_that_are_named_by_their_dates(tmp_path):
    days = {"May 1": SHORT, "May 2": NAMED}
    file = hdf5(tmp_path / "all", {f"{day}/{k}": v for day in days for k, v in days[day].items()})
    assert_twin(read_recording(f"{file}#May 2"))


def test_commands_pick_and_list_demonstrations(tmp_path, kinetree):
    SEVERAL["last axis"](tmp_path / "all.mat")
    found = kinetree("inspect", "all.mat#7,1-2", "--map", "rotation=xyzw", "--json").json
    assert [each["file"] for each in found["recordings"]] == ["all.mat#7", "all.mat#1", "all.mat#2"]
    assert "no demonstration 9. Choose from 0, 1" in kinetree("inspect", "all.mat#9").err


def test_robomimic(tmp_path):
    observed = {
        "robot0_eef_pos": poses()[:, :3],
        "robot0_eef_quat": rotations().as_quat(),
        "robot0_gripper_qpos": np.tile([0.02, -0.02], (200, 1)),
        "robot0_joint_pos": np.zeros((200, 7)),
        "object": np.zeros((200, 10)),
    }
    arrays = {
        f"data/demo_{n}/{group}/{name}": array
        for n in (0, 1, 10)
        for group in ("obs", "next_obs")
        for name, array in observed.items()
    } | {f"data/demo_{n}/actions": np.ones((200, 7)) for n in (0, 1, 10)}
    with h5py.File(file := hdf5(tmp_path / "demo.hdf5", arrays), "a") as saved:
        saved["data"].attrs["env_args"] = json.dumps({"env_kwargs": {"control_freq": 100}})
        saved["mask/train"] = [b"demo_0", b"demo_1"]
    recordings = read_recordings(file)
    assert [each.name.partition("#")[2] for each in recordings] == ["0", "1", "10"]
    assert_twin(recordings[2], (*POSE, GRIPPER))
    assert_allclose(recordings[0].column(GRIPPER), 0.04)


def lerobot(folder, version, actions):
    state = np.column_stack([poses(), T / 2])
    names = ["x", "y", "z", "qw", "qx", "qy", "qz", "gripper"]
    features = {"observation.state": {"names": {"motors": names}}, "action": {"names": names[:3]}}
    (folder / "meta").mkdir(parents=True)
    (folder / "data" / "chunk-000").mkdir(parents=True)
    info = {"codebase_version": version, "fps": 100, "features": features}
    (folder / "meta" / "info.json").write_text(json.dumps(info))
    for index in range(2):
        arrays = {"observation.state": state, "action": actions, "timestamp": T}
        arrays |= {"episode_index": [index] * 200, "frame_index": range(200)}
        arrays["observation.images.top"] = [{"bytes": b"png", "path": "a"}] * 200
        parquet(folder / "data" / "chunk-000" / f"episode_{index:06}.parquet", arrays)
    return folder


def test_a_lerobot_action_is_a_target_only_if_the_tool_follows_it(tmp_path):
    targets = poses(T + 0.05)[:, :3]
    _, second = read_recordings(*find_recordings(lerobot(tmp_path / "a", "v2.1", targets)))
    assert_twin(second, (*POSE, GRIPPER, *TARGET_POSITION))
    assert_allclose(second.columns(TARGET_POSITION), targets)
    steps = read_recording(f"{lerobot(tmp_path / 'b', 'v2.0', targets - poses()[:, :3])}#1")
    assert steps.channels == (*POSE, GRIPPER)


def test_no_link_is_followed_out_of_a_file_or_a_data_set(tmp_path):
    other = hdf5(tmp_path / "other.h5", NAMED)
    hdf5(tmp_path / "linked.h5", {"arm": h5py.ExternalLink(other, "/")})
    with h5py.File(tmp_path / "stored.h5", "w") as file:
        file.create_dataset("pose", (200, 7), "f8", external=[(str(other), 0, 11200)])
    with h5py.File(tmp_path / "virtual.h5", "w") as file:
        layout = h5py.VirtualLayout((200,), "f8")
        layout[:] = h5py.VirtualSource(other, "time", (200,))
        file.create_virtual_dataset("time", layout)
    folder = lerobot(tmp_path / "set", "v2.1", poses())
    (folder / "data" / "more.parquet").symlink_to(parquet(tmp_path / "other.parquet", NAMED))
    for name in ("linked.h5", "stored.h5", "virtual.h5", "set"):
        with pytest.raises(RecordingError, match="no link is followed"):
            read_recordings(tmp_path / name)


class Trap:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return self.file.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = cell(Trap(tmp_path / "sprung"))
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", demos=trap)
    (tmp_path / "c.pkl").write_bytes(pickle.dumps(trap))
    for name in ("a.npy", "b.npz", "c.pkl"):
        with pytest.raises(RecordingError, match=r"pickle.*numpy.savez"):
            read_recording(tmp_path / name)
    assert_twin(read_recording(npz(tmp_path / "d.npz", NAMED | {"settings": trap})))
    assert not (tmp_path / "sprung").exists()


def test_what_declares_too_much_is_refused_before_it_is_loaded(tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("pose", (10**10, 7), "f8", chunks=(100, 7))
    with h5py.File(tmp_path / "loop.h5", "w") as file:
        file.create_group("a")["back"] = file
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**10, 7)}
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive, archive.open("a.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, header)
    for name in ("huge.h5", "loop.h5", "huge.npz"):
        with pytest.raises(RecordingError, match=r"has more than .* smaller, flatter"):
            read_recording(tmp_path / name)


@pytest.mark.parametrize(("at", "value"), [(32, 2**31 - 1), (48, 99), (48, 14)])
def test_a_matlab_file_with_a_false_size_or_type_does_not_reach_scipy(tmp_path, at, value):
    content = mat(tmp_path / "demo", {"a": BARE}).read_bytes()
    variable = bytearray(zlib.decompress(content[136:]))
    struct.pack_into("<I", variable, at, value)
    (tmp_path / "demo").write_bytes(content[:128] + variable)
    with pytest.raises(RecordingError, match="does not hold what it declares"):
        read_recording(tmp_path / "demo")


def test_heavy_readers_are_imported_only_when_used(tmp_path):
    np.savetxt(tmp_path / "demo", BARE, header="t x y z qx qy qz qw")
    program = (
        "import sys; from kinetree.recordings import read_recording; read_recording('demo'); "
        "print({'h5py', 'pyarrow', 'mujoco', 'scipy.io', 'rosbags', 'yaml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"set()\n"
