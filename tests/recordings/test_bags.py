import shutil
import sqlite3

import numpy as np
import pytest
from numpy.testing import assert_allclose
from twins import (
    Bag,
    T,
    assert_same_poses,
    assert_twin,
    header,
    pose,
    poses,
    rotations,
    transform,
    wrench,
    wrenches,
)

from kinetree.model import Pose, RecordingError
from kinetree.model.channels import POSE, WRENCH, channels_of
from kinetree.recordings import find_recordings, read_recording

STATE = "std_msgs/Header header\nlab/Arm arm\nsensor_msgs/Image picture"
ARM = "geometry_msgs/Pose pose\ngeometry_msgs/Wrench load\nfloat64 gripper_width"
CUP = Pose(0.5, 0.1, 0.0, np.cos(0.3), 0.0, 0.0, np.sin(0.3))
CAMERA = Pose(1.0, 0.0, 0.8, np.cos(1.2), np.sin(1.2), 0.0, 0.0)


def custom_bag(ros=2):
    bag = Bag(ros, Arm=ARM, State=STATE)
    for t, where, load in zip(T, poses(), wrenches(), strict=True):
        arm = {"pose": pose(where), "load": wrench(load), "gripper_width": 0.08}
        bag.add("/state", "lab/State", t + 0.003, header=header(t), arm=arm)
    return bag


def without_definitions(folder):
    with sqlite3.connect(next(folder.glob("*.db3"))) as database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
    return folder


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag(tmp_path, compression):
    bag = Bag(1).with_poses().with_wrenches()
    assert_twin(read_recording(bag.save(tmp_path / "demo", compression=compression)))


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("SQLITE3", mode) for mode in (None, "FILE", "MESSAGE")),
        *(("MCAP", mode) for mode in (None, "FILE", "MESSAGE", "STORAGE")),
    ],
)
def test_a_ros_2_bag_as_a_folder_and_as_a_bare_file(tmp_path, storage, compression):
    folder = Bag().with_poses().with_wrenches().save(tmp_path / "demo", storage, compression)
    assert_twin(read_recording(folder))
    assert_twin(read_recording(shutil.copy(next(folder.glob("demo*")), tmp_path / "run #1?")))


def test_a_bag_in_several_files_is_one_recording(tmp_path):
    whole = Bag().with_poses(t=T[:90]).save(tmp_path / "demo")
    rest = Bag().with_poses(t=T[90:]).save(tmp_path / "rest")
    next(rest.glob("*.db3")).rename(whole / "demo_1.db3")
    assert_twin(read_recording(whole), POSE)


def test_standard_types_need_no_definitions_and_others_get_them_from_a_folder(tmp_path):
    standard = without_definitions(Bag().with_poses().with_wrenches().save(tmp_path / "standard"))
    assert_twin(read_recording(standard))
    own = without_definitions(custom_bag().save(tmp_path / "own"))
    with pytest.raises(
        RecordingError, match=r"does not define the type of /state.*--map messages="
    ):
        read_recording(own)
    (tmp_path / "lab" / "msg").mkdir(parents=True)
    (tmp_path / "lab" / "msg" / "Arm.msg").write_text(ARM)
    (tmp_path / "lab" / "msg" / "State.msg").write_text(STATE)
    recording = read_recording(own, mapping={"messages": tmp_path / "lab"})
    assert_twin(recording, (*POSE, *WRENCH, "gripper"))
    assert recording.provenance.mapping == {}


@pytest.mark.parametrize("ros", [1, 2])
def test_channels_are_found_inside_custom_messages(tmp_path, ros):
    assert_twin(
        read_recording(custom_bag(ros).save(tmp_path / "demo")), (*POSE, *WRENCH, "gripper")
    )


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"delay_s": 0.2}, ""),
        ({"stamp": lambda t: None}, "has no stamps, so it is aligned by arrival"),
        ({"stamp": lambda t: t - 5000}, "from another clock"),
    ],
)
def test_topics_are_aligned_by_stamp_or_else_by_arrival(tmp_path, options, note):
    recording = read_recording(Bag().with_poses().with_wrenches(**options).save(tmp_path / "demo"))
    assert_twin(recording)
    assert note in " ".join(recording.provenance.assumed + recording.provenance.warnings)


def test_poses_that_overtook_each_other_or_were_unset_do_no_harm(tmp_path):
    bag, late = Bag(), np.random.default_rng(0).uniform(0, 0.05, len(T))
    bag.add("/pose", "geometry_msgs/PoseStamped", -1, header=header(-1), pose=pose([0] * 7))
    for t, delay_s, row in zip(T, late, poses(), strict=True):
        bag.add("/pose", "geometry_msgs/PoseStamped", t + delay_s, header=header(t), pose=pose(row))
    assert_twin(read_recording(bag.save(tmp_path / "demo")), POSE)


def test_several_candidates_are_listed_with_the_flag_that_picks_one(tmp_path):
    bag = Bag().with_poses("/left/pose", values=poses()[::-1]).with_poses("/right/pose")
    path = (
        bag.with_wrenches("/left/ft", delay_s=1, stamp=lambda t: t + 1)
        .with_wrenches("/right/ft")
        .save(tmp_path / "demo")
    )
    with pytest.raises(
        RecordingError, match=r"(?s)/left/pose/pose, /right/pose/pose.*add: --map pose=\S*$"
    ):
        read_recording(path)
    assert_twin(read_recording(path, mapping={"pose": "/right/pose", "objects": "none"}))
    picked = {"pose": "/right/pose", "wrench": "/right/ft", "objects": "none"}
    assert_twin(read_recording(path, mapping=picked))
    with pytest.raises(RecordingError, match=r"pose=/middle fits nothing\. Choose from /left"):
        read_recording(path, mapping={"pose": "/middle"})


def test_a_commanded_pose_is_neither_the_tool_nor_an_object(tmp_path):
    bag = Bag().with_poses("/arm/target_pose", values=poses()[::-1]).with_poses("/arm/pose")
    assert_twin(read_recording(bag.save(tmp_path / "demo")), POSE)


def test_of_tool_frames_mounted_on_each_other_the_last_is_the_tool(tmp_path):
    bag, tip = Bag(), Pose(0.0, 0.0, 0.15)
    fixed = [transform(0, "flange", "tool0", Pose()), transform(0, "tool0", "tcp", tip)]
    bag.add("/tf_static", "tf2_msgs/TFMessage", 0, transforms=fixed)
    for t, row in zip(T, poses(), strict=True):
        link = transform(t, "base", "flange", Pose(*row) @ tip.inverse())
        bag.add("/tf", "tf2_msgs/TFMessage", t, transforms=[link])
    assert_twin(read_recording(bag.save(tmp_path / "demo")), POSE)


def test_a_chain_of_transforms_gives_tool_objects_and_the_sensor_frame(tmp_path):
    bag, tip, sensor = Bag(), Pose(0.0, 0.0, 0.1), Pose(0.0, 0.02, -0.05, 0.0, 1.0, 0.0, 0.0)
    fixed = [("wrist", "tool0", tip), ("base", "camera", CAMERA), ("tool0", "ft", sensor)]
    bag.add(
        "/tf_static", "tf2_msgs/TFMessage", 0, transforms=[transform(-900, *each) for each in fixed]
    )
    for t, row, load in zip(T, poses(), wrenches(), strict=True):
        elbow = Pose(0.1, 0.0, 0.3, np.cos(t / 4), 0.0, np.sin(t / 4), 0.0)
        wrist = elbow.inverse() @ Pose(*row) @ tip.inverse()
        links = [
            transform(t, "/base", "arm/elbow", elbow),
            transform(t, "arm/elbow", "wrist", wrist),
        ]
        bag.add("/tf", "tf2_msgs/TFMessage", t, transforms=links)
        about_sensor = load[3:] - np.cross(sensor.position, load[:3])
        felt = np.concatenate([load[:3], about_sensor]) * [1, -1, -1, 1, -1, -1]
        bag.add(
            "/ft", "geometry_msgs/WrenchStamped", t, header=header(t, "ft"), wrench=wrench(felt)
        )
    seen = CAMERA.inverse() @ CUP
    bag.with_poses("/objects/cup", T[::20], [seen] * 10, "camera")
    bag.with_poses("/objects/lid", T[::20], [seen] * 10, "other_camera")
    recording = read_recording(path := bag.save(tmp_path / "demo"))
    assert_twin(recording, (*POSE, *WRENCH, *channels_of("cup")))
    assert_same_poses(recording.poses("cup"), np.array(CUP))
    assert "/objects/lid/pose is left out" in recording.provenance.warnings[0]
    from_camera = read_recording(path, mapping={"pose": "tf:camera:tool0"}).poses()
    assert_same_poses(from_camera[:1], np.array(CAMERA.inverse() @ Pose(*poses()[0])))
    with pytest.raises(RecordingError, match=r"no transforms that lead to tf:hand.*wrist → tool0"):
        read_recording(path, mapping={"pose": "tf:hand"})


def test_a_wrench_along_the_bases_axes_is_turned_into_the_tools(tmp_path):
    bag = Bag().with_poses()
    in_base = np.hstack([rotations().apply(half) for half in np.hsplit(wrenches(), 2)])
    for t, row in zip(T, in_base, strict=True):
        bag.add("/ft", "geometry_msgs/WrenchStamped", t, header=header(t), wrench=wrench(-row))
    assert_twin(read_recording(bag.save(tmp_path / "demo"), mapping={"wrench_sign": "by_tool"}))


def test_fingers_among_the_joints_and_markers_in_a_list(tmp_path):
    bag = Bag(
        Marker="uint32 id\ngeometry_msgs/Pose pose", Markers="lab/Marker[] markers"
    ).with_poses()
    names = ["joint1", "panda_finger_joint1", "panda_finger_joint2"]
    for index, t in enumerate(np.arange(41) / 20):
        joints = {"name": names, "position": [t, 0.04 - t / 100, 0.04 - t / 100]}
        bag.add("/joint_states", "sensor_msgs/JointState", t, header=header(t), **joints)
        markers = [{"id": 7, "pose": pose(CUP)}, {"id": 3, "pose": pose(CAMERA)}]
        bag.add("/seen", "lab/Markers", t, markers=markers[:: 1 if index % 2 else -1])
    bag.add("/gripper/grasp", "std_msgs/Bool", 0.0, data=False)
    bag.add("/gripper/grasp", "std_msgs/Bool", 1.0, data=True)
    bag.add("/tactile", "std_msgs/Float64", 0.0, data=4.5)
    mapping = {"gripper_scale": 2, "touch": "/tactile"}
    recording = read_recording(bag.save(tmp_path / "demo"), mapping=mapping)
    assert_allclose(recording.column("gripper"), 0.08 - T / 50, atol=1e-7)
    assert_allclose(recording.column("grasp"), T >= 1)
    assert_allclose(recording.column("touch"), 4.5)
    assert_same_poses(recording.poses("markers_7"), np.array(CUP))


def test_frankas_matrix(tmp_path):
    bag = Bag(1, FrankaState="Header header\nfloat64[16] O_T_EE\nfloat64[6] K_F_ext_hat_K")
    for t, row, turn, load in zip(T, poses(), rotations().as_matrix(), wrenches(), strict=True):
        matrix = np.block([[turn, row[:3, None]], [np.array([0, 0, 0, 1])]]).T.ravel()
        bag.add(
            "/franka_states",
            "lab/FrankaState",
            t,
            header=header(t),
            O_T_EE=matrix,
            K_F_ext_hat_K=-load,
        )
    mapping = {"wrench": "K_F_ext_hat_K", "wrench_sign": "by_tool"}
    assert_twin(read_recording(bag.save(tmp_path / "demo"), mapping=mapping))


@pytest.mark.parametrize("ros", [1, 2])
def test_pictures_are_not_decoded(tmp_path, ros):
    bag = Bag(ros).with_poses()
    bag.add_raw(
        "/gripper_camera/image", "sensor_msgs/msg/Image", 1.0, b"no decoder gets through this"
    )
    assert_twin(read_recording(bag.save(tmp_path / "demo")), POSE)


@pytest.mark.parametrize(
    ("ros", "storage", "remedy"),
    [(1, "", "rosbag reindex"), (2, "MCAP", "mcap recover"), (2, "SQLITE3", "recover")],
)
def test_a_bag_that_was_cut_short_names_its_repair(tmp_path, ros, storage, remedy):
    saved = Bag(ros).with_poses().save(tmp_path / "demo", storage)
    file = saved if ros == 1 else next(saved.glob("demo*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(RecordingError, match=f"{file.name} cannot be read as a bag.*{remedy}"):
        read_recording(saved)


def split_bag(folder, names, ros=2, pause_s=0.0):
    folder.mkdir(exist_ok=True)
    for number, (name, t) in enumerate(zip(names, (T[:90], T[90:]), strict=True)):
        bag = Bag(ros).with_poses(t=t + number * pause_s, values=poses(t)).save(folder / "part")
        (next(bag.glob("*.db3")) if ros == 2 else bag).rename(folder / name)
        shutil.rmtree(folder / "part", ignore_errors=True)
    return [folder / name for name in names]


@pytest.mark.parametrize(
    ("ros", "names"),
    [
        (2, ["run_0.db3", "run_1.db3"]),
        (1, ["run_2024-05-01-12-00-00_0.bag", "run_2024-05-01-12-00-01_1.bag"]),
    ],
)
def test_the_parts_of_a_split_bag_are_one_recording_without_metadata(tmp_path, ros, names):
    files = split_bag(tmp_path / "run", names, ros)
    for given in (tmp_path / "run", files, f"{tmp_path}/run/*", *[tmp_path] * (ros == 2)):
        (found,) = find_recordings(given)
        assert_twin(read_recording(found), POSE)
    assert "goes on in" in read_recording(files[0]).provenance.warnings[0]


def test_numbered_bags_with_a_pause_between_them_are_two_recordings(tmp_path):
    files = split_bag(tmp_path / "demos", ["demo_0.db3", "demo_1.db3"], pause_s=5)
    assert find_recordings(tmp_path / "demos") == files
