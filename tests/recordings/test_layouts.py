"""The twin as data sets, simulators and robot controllers lay it out."""

import json

import numpy as np
import pandas as pd
import pyarrow
import pytest
from numpy.testing import assert_allclose
from pyarrow import parquet as arrow_files
from scipy.io.matlab import MatlabObject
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
    matrices,
    npz,
    pasted,
    poses,
    rotations,
    wrenches,
)

from kinetree.model import RecordingError
from kinetree.model.channels import GRIPPER, POSE, POSITION, TARGETS, WRENCH
from kinetree.recordings import find_recordings, from_arrays, read_recording, read_recordings

XYZ, QUAT, OPENING = poses()[:, :3], poses()[:, 3:], 0.08 - T / 50
UNTIMED = {name: array for name, array in NAMED.items() if name != "time"}
TWICE = {name: np.concatenate([array, array]) for name, array in UNTIMED.items()} | {"fps": 100}
COLUMNS = dict(zip(["t", *POSE, *WRENCH], [T, *poses().T, *wrenches().T], strict=True))
SAMPLES = [{name: array[i].tolist() for name, array in NAMED.items()} for i in range(200)]
LISTS = {name: array.tolist() for name, array in NAMED.items()}


def written(file, text):
    file.write_text(text)
    return file


def csv(file, header, *columns):
    np.savetxt(file, np.column_stack(columns), delimiter=",", header=header, comments="")
    return file


def rows(file, records):
    arrow_files.write_table(pyarrow.Table.from_pylist(records), file)
    return file


def structs(fields, records):
    return np.array(records, [(name, object) for name in fields])


def with_flags(file):
    return pasted(lambda mapping: read_recording(file, mapping=mapping))


ONE = {
    "Simulink's scope": lambda f: mat(
        f,
        {
            "time": T,
            "signals": structs(
                ["values", "dimensions", "label"], [(v, v.shape[1], k) for k, v in UNTIMED.items()]
            ),
        },
    ),
    "dSPACE": lambda f: mat(f, {"Y": structs(["Name", "Data"], list(COLUMNS.items()))}),
    "a group of clocks": lambda f: hdf5(
        f,
        {"state/pose": matrices(), "timestamps/pose": T}
        | {"state/force": wrenches(T[::2] * 1.1)[:, :3], "timestamps/force": T[::2] * 1.1}
        | {"state/torque": wrenches(T[::2] * 1.1)[:, 3:], "timestamps/torque": T[::2] * 1.1 + 1e-5},
    ),
    "the next observation": lambda f: npz(
        f, NAMED | {f"next_{name}": np.roll(array, -1, 0) for name, array in UNTIMED.items()}
    ),
    "force and torque": lambda f: npz(f, {"t": T, "pose": matrices(), "force_torque": wrenches()}),
    "owners last": lambda f: csv(
        f, "t," + ",".join(f"{name}_meas" for name in POSE + WRENCH), T, poses(), wrenches()
    ),
    "seconds and nanoseconds": lambda f: csv(
        f,
        ",".join(["ZeitInSec", "ZeitInNanoSec", *POSE, *WRENCH]),
        *(EPOCH_S + T // 1, np.arange(200) % 100 * 1e7, poses(), wrenches()),
    ),
    "JSON of arrays": lambda f: written(f.with_suffix(".json"), json.dumps(LISTS, indent=1)),
    "JSON of samples": lambda f: written(f.with_suffix(".json"), json.dumps(SAMPLES)),
    "JSON of pandas": lambda f: written(f.with_suffix(".json"), pd.DataFrame(COLUMNS).to_json()),
    "libfranka's lines": lambda f: written(
        f,
        "\n".join(
            json.dumps({"O_T_EE": [*pose.T.flat], "K_F_ext_hat_K": [*-wrench], "time": 10 * i})
            for i, (pose, wrench) in enumerate(zip(matrices(), wrenches(), strict=True))
        ),
    ),
}
TWO = {
    "terminals": lambda f: npz(f, TWICE | {"terminals": np.arange(400) % 200 == 199}),
    "lengths": lambda f: npz(f, TWICE | {"traj_lengths": [200, 200]}),
    "numbers first": lambda f: npz(
        f, {f"demo{i}_{k}": v for i in (1, 2) for k, v in NAMED.items()}
    ),
    "numbers last": lambda f: npz(f, {f"{k}_{i}": v for i in (1, 2) for k, v in NAMED.items()}),
    "rows of lists": lambda f: rows(f, [LISTS | {"reward": 1.0}] * 2),
    "rows of steps": lambda f: rows(f, [{"steps": SAMPLES}] * 2),
    "JSON": lambda f: written(f.with_suffix(".json"), json.dumps([{"steps": SAMPLES}] * 2)),
    "a pause": lambda f: csv(
        f,
        ",".join(["episode", *COLUMNS]),
        np.vstack([np.column_stack([i + 0 * T, 9 * i + T, poses(), wrenches()]) for i in (0, 1)]),
    ),
}


@pytest.mark.parametrize("layout", ONE)
def test_one_demonstration(tmp_path, layout):
    assert_twin(read_recording(ONE[layout](tmp_path / "demo")), atol=1e-5)


@pytest.mark.parametrize("layout", TWO)
def test_two_demonstrations(tmp_path, layout):
    first, second = read_recordings(TWO[layout](tmp_path / "demos"))
    assert_twin(first)
    assert_twin(second)


def test_a_table_of_episodes_without_times(tmp_path):
    file = csv(tmp_path / "a", "demo,x,y,z", np.arange(200) // 120, XYZ)
    assert [len(each) for each in read_recordings(file, rate_hz=100)] == [120, 80]


def test_a_flag_of_success_ends_no_demonstration(tmp_path):
    assert_twin(read_recording(npz(tmp_path / "a", NAMED | {"done": T > 1.5})))


def test_a_folder_with_a_file_for_each_signal(tmp_path):
    for name, array in NAMED.items():
        np.save(tmp_path / name, array)
    assert find_recordings(tmp_path) == [tmp_path]
    assert_twin(read_recording(tmp_path))
    (tmp_path / "gripper.npy").symlink_to(tmp_path / "time.npy")
    with pytest.raises(RecordingError, match="is a link"):
        read_recording(tmp_path)


def test_a_folder_with_a_file_for_each_demonstration(tmp_path):
    for name in ("pose_1", "pose_2", "time_1", "time_2"):
        np.save(tmp_path / name, BARE)
    assert len(find_recordings(tmp_path)) == 4


def test_isaac_labs_objects_are_no_demonstrations_and_its_dt_is_no_period(tmp_path):
    arrays = UNTIMED | {
        f"states/rigid_object/cube_{i}/{name}": XYZ + i
        for i in (1, 2)
        for name in ("position", "velocity")
    }
    file = hdf5(
        tmp_path / "a",
        {f"data/demo_{i}/{name}": array for i in (0, 1) for name, array in arrays.items()},
        env_args=json.dumps({"sim_args": {"dt": 0.002, "decimation": 5}}),
    )
    _, found = read_recordings(file)
    assert_allclose(found.t, T)
    assert_allclose(found.column("cube_2.x"), XYZ[:, 0] + 2)


def test_droid(tmp_path):
    pose = np.hstack([XYZ, rotations().as_euler("xyz")])
    state = {"cartesian_position": pose, "gripper_position": T / 2}
    groups = "observation/robot_state", "action/robot_state", "action"
    arrays = {f"{group}/{name}": array for group in groups for name, array in state.items()}
    arrays["observation/timestamp/control/step_start"] = EPOCH_S * 1000 + 10 * np.arange(200)
    found = read_recording(hdf5(tmp_path / "trajectory.h5", arrays))
    assert_twin(found, (*POSE, GRIPPER, *TARGETS))
    assert_allclose(found.column(GRIPPER), 1 - T / 2)
    assert_allclose(found.columns(TARGETS[:3]), XYZ)


@pytest.mark.parametrize("sides", [("left", "right"), ("robot0", "robot1"), ("leader", "follower")])
def test_the_wrench_and_the_gripper_are_those_of_the_chosen_arm(tmp_path, sides):
    own = UNTIMED | {"gripper": OPENING}
    arrays = {f"{sides[0]}/{name}": array[::-1] for name, array in own.items()}
    arrays |= {f"{sides[1]}/{name}": array for name, array in own.items()}
    found = read_recording(npz(tmp_path / "a", arrays | {"t": T}), mapping={"pose": sides[1]})
    assert_twin(found, (*POSE, *WRENCH, GRIPPER))
    assert_allclose(found.column(GRIPPER), OPENING)


def test_robomimics_second_arm_has_its_own_gripper(tmp_path):
    arrays = {}
    for arm, opening in enumerate([OPENING[::-1], OPENING]):
        arrays[f"obs/robot{arm}_eef_pos"] = XYZ
        arrays[f"obs/robot{arm}_gripper_qpos"] = np.outer(opening, [0.5, -0.5])
    found = read_recording(hdf5(tmp_path / "a", arrays), rate_hz=100, mapping={"pose": "robot1"})
    assert_allclose(found.column(GRIPPER), OPENING)


def test_the_follower_is_suggested_before_the_leader(tmp_path):
    file = npz(tmp_path / "a", {"t": T, "leader/ee_pos": XYZ + 1, "follower/ee_pos": XYZ})
    assert_allclose(with_flags(file).columns(POSITION), XYZ)


def test_two_arms_in_one_array(tmp_path):
    arrays = {"t": T, "joint": np.hstack([XYZ, XYZ]), "end/position": np.stack([XYZ, XYZ + 1], 1)}
    arrays["end/quat_wxyz"] = np.stack([QUAT, QUAT[::-1]], 1)
    assert_allclose(with_flags(hdf5(tmp_path / "a", arrays)).poses(), poses())


@pytest.mark.parametrize(
    "gripper",
    [{"gripper_states": OPENING}, {"gripper_positions": np.outer(OPENING, [0.5, 0.5])}],
)
def test_other_spellings_of_the_opening(tmp_path, gripper):
    assert_allclose(read_recording(npz(tmp_path / "a", NAMED | gripper)).column(GRIPPER), OPENING)


@pytest.mark.parametrize("rest", [[1], [0, 1], [0.5, -0.5]])
def test_what_follows_the_pose_in_a_state_is_offered_as_the_opening(tmp_path, rest):
    state = np.hstack([BARE[:, 1:], np.outer(OPENING, rest)])
    found = with_flags(npz(tmp_path / "a", {"t": T, "state": state}))
    assert_twin(found, (*POSE, GRIPPER))
    assert_allclose(found.column(GRIPPER), OPENING)


@pytest.mark.parametrize(
    ("names", "axes"),
    [
        ("X,Y,Z,A,B,C", "ZYX"),
        ("RIst.X,RIst.Y,RIst.Z,RIst.A,RIst.B,RIst.C", "ZYX"),
        ("X,Y,Z,W,P,R", "xyz"),
        ("tool_x,tool_y,tool_z,tool_theta_x,tool_theta_y,tool_theta_z", "xyz"),
    ],
)
def test_a_controllers_angles_take_one_round(tmp_path, names, axes):
    angles = rotations().as_euler(axes, degrees=True)
    assert_twin(with_flags(csv(tmp_path / "a", f"t,{names}", T, 1000 * XYZ, angles)), POSE)


def test_forces_of_joints_are_no_wrench():
    assert from_arrays({"t": T, "ee_pos": XYZ, "joint_forces": wrenches()}).channels == POSITION


def test_a_force_whose_name_ends_in_x_is_no_position(tmp_path):
    header = "t,force_ext_x,force_ext_y,force_ext_z,x_meas,y_meas,z_meas"
    found = read_recording(csv(tmp_path / "a", header, T, wrenches()[:, :3], XYZ))
    assert_allclose(found.columns(POSITION + WRENCH[:3]), np.hstack([XYZ, wrenches()[:, :3]]))


def test_extra_channels_of_a_plain_table_stay_so(tmp_path):
    names = "F_ext_x,F_ext_y,F_ext_z"
    found = read_recording(csv(tmp_path / "a", f"t,x,y,z,{names}", T, XYZ, wrenches()[:, :3]))
    assert found.channels == (*POSITION, *names.split(","))
    assert f"--map wrench={names}" in found.provenance.warnings[-1]


def test_a_wrench_that_may_be_a_frankas_is_read_only_with_flags(tmp_path):
    file = mat(tmp_path / "a", {"t": T, "pose_meas": matrices(), "F_ext": -wrenches()})
    (warning,) = read_recording(file).provenance.warnings
    assert "wrench=F_ext_0..5. If it is a Franka's, add --map wrench_sign=by_tool" in warning
    assert_twin(read_recording(file, mapping={"wrench": "F_ext_0..5", "wrench_sign": "by_tool"}))


def test_a_joint_in_a_simulators_state_is_no_clock(tmp_path):
    file = npz(tmp_path / "a", UNTIMED | {"env_states": np.column_stack([XYZ, np.sin(T / 3), XYZ])})
    assert_twin(with_flags(file))


@pytest.mark.parametrize(
    ("arrays", "warning"),
    [
        ({"base_force": wrenches()[:, :3]}, "--map wrench_frame=base"),
        ({"wrench": wrenches(np.arange(1000) / 500)}, "wrench, with another number of samples"),
    ],
)
def test_a_doubtful_wrench_is_warned_of(tmp_path, arrays, warning):
    found = read_recording(npz(tmp_path / "a", {"t": T, "ee_pos": XYZ} | arrays))
    assert any(warning in each for each in found.provenance.warnings)


def test_pickles_and_objects_that_are_left_out_are_named(tmp_path):
    found = read_recording(npz(tmp_path / "a", NAMED | {"forces": cell(T, T[1:])}))
    assert any("the pickle forces" in each for each in found.provenance.assumed)
    series = MatlabObject(structs(["Data"], [(XYZ,)]), "timeseries")
    with pytest.raises(RecordingError, match="Not opened: MATLAB's objects"):
        read_recording(mat(tmp_path / "b", {"pos": series}))


def test_commas_between_thousands_beside_decimal_points(tmp_path):
    lines = [f'{10 * i / 1000},"{990 + i:,}",0.5,0.25' for i in range(20)]
    file = written(tmp_path / "a", "\n".join(["t,x [mm],y [m],z [m]", *lines]))
    assert_allclose(read_recording(file).column("x"), 0.99 + np.arange(20) / 1000)


def test_a_line_of_json_may_be_a_tables_title(tmp_path):
    file = csv(tmp_path / "a", '{"robot": "arm"}\nt,x,y,z,q0,q1,q2,q3', BARE)
    assert_twin(read_recording(file, mapping=XYZW), POSE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"t": 0}\n{"t": 1', "line 2"),
        ('{"a":' * 100 + "1" + "}" * 100, "levels of groups"),
        ("[" * 10**5, "cannot be read as JSON"),
    ],
    ids=["cut short", "deep", "endless"],
)
def test_bad_json_is_refused(tmp_path, text, cause):
    with pytest.raises(RecordingError, match=cause):
        read_recording(written(tmp_path / "a.json", text))
