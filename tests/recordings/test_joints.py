"""The tool's pose from joints and a URDF, against the same chain multiplied out by hand."""

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from twins import EPOCH_S, Bag, T, assert_same_poses, hdf5, header, npz, pasted, wrenches

from kinetree.model import RecordingError
from kinetree.model.channels import POSE, TARGETS
from kinetree.recordings import from_arrays, read_recording

NAMES = ["base", "shoulder", "elbow", "roll", "pitch", "twist"]
AXES = np.eye(3)[[2, 1, 1, 0, 1, 0]]
XYZ, RPY, TCP = [0.05, 0.01, 0.1], [0.1, -0.2, 0.3], [0.0, 0.0, 0.12]
ANGLES = 0.5 * np.sin(np.outer(T, np.linspace(0.5, 1.5, 6)) + np.arange(6))


def joint(name, kind, parent, child, xyz=XYZ, rpy=RPY, axis=(0, 0, 1)):
    xyz, rpy, axis = (" ".join(map(str, each)) for each in (xyz, rpy, axis))
    return (
        f'<link name="{child}"><visual><geometry><mesh filename="package://gone.stl"/></geometry>'
        f'</visual></link><joint name="{name}" type="{kind}"><parent link="{parent}"/>'
        f'<child link="{child}"/><origin xyz="{xyz}" rpy="{rpy}"/><axis xyz="{axis}"/>'
        '<limit lower="-2" upper="2" velocity="1" effort="1"/></joint>'
    )


def arm(side=""):
    links = ["world", *(f"{side}link{number}" for number in range(1, 7))]
    parts = [
        joint(f"{side}{name}_joint", "revolute", parent, child, axis=axis)
        for name, parent, child, axis in zip(NAMES, links, links[1:], AXES, strict=False)
    ]
    ends = {"tcp": TCP, "camera": [0.3, 0, 0], "sensor": [0, 0, 0]}
    parts += [
        joint(f"{side}{n}_mount", "fixed", links[6], side + n, xyz, [0] * 3)
        for n, xyz in ends.items()
    ]
    return "".join([*parts, joint(f"{side}finger_joint", "prismatic", links[6], f"{side}finger")])


URDF = f'<?xml version="1.0"?>\n<robot name="arm"><link name="world"/>{arm()}</robot>'


def by_hand(angles=ANGLES, tool=TCP):
    position, turn = np.zeros((len(angles), 3)), Rotation.identity(len(angles))
    for axis, column in zip(AXES, angles.T, strict=True):
        position += turn.apply(XYZ)
        turn = turn * Rotation.from_euler("xyz", RPY) * Rotation.from_rotvec(np.outer(column, axis))
    return np.hstack([position + turn.apply(tool), np.roll(turn.as_quat(), 1, axis=1)])


@pytest.fixture
def urdf(tmp_path):
    (tmp_path / "arm.urdf").write_text(URDF)
    return tmp_path / "arm.urdf"


@pytest.mark.parametrize(
    "arrays",
    [
        {f"{name}_joint": ANGLES[:, i] for i, name in sorted(enumerate(NAMES), key=lambda e: e[1])},
        {f"{name}.pos [deg]": np.degrees(ANGLES[:, i]) for i, name in enumerate(NAMES)},
        {"q": ANGLES, "dq": ANGLES[::-1], "q_d": ANGLES + 1},
        {"joint_positions": ANGLES, "joint_velocities": ANGLES[::-1]},
        {
            f"joint{i + 1}_{k}": ANGLES[:, i] * (k == "pos")
            for i in range(6)
            for k in ("vel", "pos")
        },
    ],
)
def test_joints_are_found_by_name_or_by_number(urdf, arrays):
    recording = from_arrays({"t": T, **arrays}, urdf=urdf)
    assert recording.channels == POSE
    assert_same_poses(recording.poses(), by_hand())
    assert "the link tcp, in world" in recording.provenance.assumed[0]


def test_the_links_the_columns_and_the_unit_can_be_chosen(urdf):
    arrays = {"t": T, **dict(zip("ABCDEF", ANGLES.T * 50, strict=True))}
    mapping = {"joints": "A,B,C,D,E,F", "joint_unit": "percent", "pose": "link6"}
    assert_same_poses(
        from_arrays(arrays, urdf=urdf, mapping=mapping).poses(), by_hand(tool=[0] * 3)
    )
    fixed = from_arrays(arrays, urdf=urdf, mapping=mapping | {"pose": "tf:sensor:tcp"})
    assert_same_poses(fixed.poses(), np.array([*TCP, 1, 0, 0, 0]))
    with pytest.raises(RecordingError, match=r"no columns that fit.*base_joint, shoulder_joint"):
        from_arrays(arrays, urdf=urdf)


def test_a_slide_that_goes_centimetres_beyond_its_limit_gets_a_warning(tmp_path):
    urdf = tmp_path / "rail.urdf"
    urdf.write_text(URDF.replace('"base_joint" type="revolute"', '"base_joint" type="prismatic"'))
    for furthest_m, warned in ((2.01, False), (2.05, True)):
        joints = np.column_stack([np.linspace(1.9, furthest_m, len(T)), ANGLES[:, 1:]])
        warnings = from_arrays({"t": T, "q": joints}, urdf=urdf).provenance.warnings
        assert any("base_joint goes 0.05 beyond" in each for each in warnings) is warned


def test_degrees_are_asked_about_and_joints_without_a_urdf_ask_for_one(urdf):
    arrays = {"t": T, "joints": np.degrees(ANGLES)}
    recording = pasted(lambda mapping: from_arrays(arrays, urdf=urdf, mapping=mapping))
    assert_same_poses(recording.poses(), by_hand())
    with pytest.raises(RecordingError, match="give --urdf FILE"):
        from_arrays(arrays)


@pytest.mark.parametrize("ros", [1, 2])
def test_a_bag_with_its_robots_description_needs_no_flag(tmp_path, ros):
    bag = Bag(ros).with_wrenches(delay_s=0.02)
    bag.add("/robot_description", "std_msgs/String", -0.1, data=URDF)
    for t, angles in zip(T, ANGLES, strict=True):
        fields = {"name": [f"{name}_joint" for name in NAMES[::-1]], "position": angles[::-1]}
        late_s = t + 0.004 * (round(100 * t) % 2)
        bag.add("/joint_states", "sensor_msgs/JointState", late_s, header=header(t, ""), **fields)
        fields = {"name": ["finger_joint"], "position": [0.01 * t]}
        bag.add("/joint_states", "sensor_msgs/JointState", late_s, header=header(t, ""), **fields)
    recording = read_recording(bag.save(tmp_path / "demo"))
    assert_allclose(recording.t, T, atol=2e-6)
    assert_same_poses(recording.poses(), by_hand())
    assert_allclose(recording.column("gripper"), 0.01 * T, atol=1e-6)
    about_tool = wrenches()[:, 3:] - np.cross(TCP, wrenches()[:, :3])
    assert_allclose(recording.wrenches[:, 3:], about_tool, atol=1e-5)


@pytest.mark.parametrize("robot", [arm(), arm("left_") + arm("right_")])
@pytest.mark.parametrize("both_move", [False, True])
def test_aloha(tmp_path, robot, both_move):
    (urdf := tmp_path / "arm.urdf").write_text(f"<robot>{robot}</robot>")
    joints = np.column_stack([0.5 * ANGLES * both_move, 0 * T, ANGLES, T / 2])
    with h5py.File(file := tmp_path / "episode_0.hdf5", "w") as saved:
        saved.update({"observations/qpos": joints, "observations/qvel": joints[::-1]})
        saved.update(
            {"action": joints + 0.01, "observations/images/top": np.zeros((200, 48, 64, 3))}
        )

    def read(mapping):
        return read_recording(file, urdf=urdf, mapping=mapping)

    recording = pasted(read) if both_move else read({})
    assert_allclose(recording.t, 2 * T)
    assert_same_poses(recording.poses(), by_hand())
    assert_same_poses(recording.columns(TARGETS[:7]), by_hand(ANGLES + 0.01))
    assert_allclose(recording.columns(["gripper", "cmd_gripper"]), T[:, None] / 2 + [0, 0.01])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE r [<!ENTITY a SYSTEM "other">]><robot>&a;</robot>', "declares entities"),
        ('<robot xmlns:xacro="x"><xacro:include filename="a"/></robot>', "expand it with `xacro"),
        (
            f"<robot>{joint('a', 'fixed', 'x', 'y')}{joint('b', 'fixed', 'y', 'x')}</robot>",
            "itself",
        ),
        (URDF.replace("0.05 0.01", "${width} 0.01"), "cannot be read as a URDF"),
        (URDF.replace("0.05 0.01", "nan 0.01"), "xyz of the origin of base_joint"),
        (URDF[:300], "cannot be read as a URDF"),
    ],
)
def test_a_bad_urdf_is_explained(urdf, text, message):
    urdf.write_text(text)
    with pytest.raises(RecordingError, match=message):
        from_arrays(pd.DataFrame(ANGLES).add_prefix("q").assign(t=T), urdf=urdf)


def test_joints_by_a_list_of_names_or_beside_a_clock(tmp_path):
    names, backwards = [f"{name}_joint" for name in NAMES[::-1]], ANGLES[:, ::-1]
    echoed = {f"field.name{i}": name for i, name in enumerate(names)}
    echoed |= {f"field.position{i}": column for i, column in enumerate(backwards.T)}
    pd.DataFrame({"%time": EPOCH_S * 10**9 + np.arange(200) * 10**7} | echoed).to_csv(
        tmp_path / "echo", index=False
    )
    npz(tmp_path / "listed", {"t": T, "joint_pos": backwards, "joint_names": names})
    hdf5(tmp_path / "group", {"joint_states/time": T, "joint_states/position": ANGLES})
    np.savetxt(tmp_path / "bare", np.column_stack([T, ANGLES]))
    for name in ("echo", "listed", "group", "bare"):
        assert_same_poses(read_recording(tmp_path / name, urdf=URDF).poses(), by_hand())
    np.savetxt(wide := tmp_path / "wide", np.column_stack([T, ANGLES, ANGLES / 2]))
    found = pasted(lambda mapping: read_recording(wide, urdf=URDF, mapping=mapping))
    assert_same_poses(found.poses(), by_hand())
