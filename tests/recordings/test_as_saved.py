"""Real recordings, exactly as their authors published them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation
from sketches import real, real_file
from twins import assert_same_poses, pasted

from kinetree.model import RecordingError
from kinetree.recordings import read_recording, read_recordings


@pytest.mark.parametrize("name", ["s03.bag", "s03-tag_multimodal.csv"])
def test_baxters_bag_and_its_export_match_the_clean_file(name):
    twin = real("baxter_pick_place/0918_s03")
    recording = read_recording(real_file(f"as_saved/baxter/{name}"), mapping={"label": "tag"})
    assert (recording.channels, recording.ground_truth) == (twin.channels, twin.ground_truth)
    assert_allclose(recording.t, twin.t, atol=1e-4)
    assert_allclose(recording.values, twin.values, atol=1e-6)


@pytest.mark.slow("works through real recordings")
def test_learn_takes_baxters_bag_with_no_flag(kinetree):
    learned = kinetree("learn", real_file("as_saved/baxter/s03.bag"), "-o", "task")
    assert learned.status == 0 and "--map gripper=" in learned.err


def test_the_ur_log():
    raw = pd.read_csv(file := real_file("as_saved/ur_rtde/robot_data.csv"), sep=" ")
    pose, force = (
        raw.filter(like=f"actual_TCP_{name}").to_numpy(copy=True) for name in ("pose", "force")
    )
    turns, recording = Rotation.from_rotvec(pose[:, 3:]), read_recording(file)
    assert_same_poses(
        recording.poses(), np.hstack([pose[:, :3], np.roll(turns.as_quat(), 1, axis=1)])
    )
    assert_allclose(turns.apply(recording.wrenches[:, :3]), force[:, :3], atol=1e-9)


@pytest.mark.parametrize("name", ["tf_example.bag", "tf_example", "tf_example/tf_example.db3"])
def test_the_tf_bags(name):
    with AnyReader([real_file("as_saved/tf_example/tf_example.bag")]) as bag:
        messages = bag.messages(bag.topics["/tf"].connections)
        links = [bag.deserialize(raw, c.msgtype).transforms[0].transform for c, _, raw in messages]
    wanted = [
        [
            *(getattr(link.translation, a) for a in "xyz"),
            *(getattr(link.rotation, a) for a in "wxyz"),
        ]
        for link in links
    ]
    assert_same_poses(
        read_recording(real_file(f"as_saved/tf_example/{name}")).poses(), np.array(wanted)
    )


def test_the_pr2_bag_says_what_it_lacks_and_what_it_has():
    with pytest.raises(
        RecordingError, match=r"no tool pose.*/r_gripper_controller.*/ar_world_model"
    ):
        read_recording(real_file("as_saved/pr2/part2.bag"))


def test_only_the_stuck_sensor_is_reported():
    warnings = [real(f"lasa_wiping/rim_{number}").provenance.warnings for number in range(1, 7)]
    assert [len(each) for each in warnings] == [0, 0, 0, 1, 0, 0]
    assert "stuck from 0.00 to 3.88 s" in warnings[3][0]


ENDS = {
    "ur5e_h5/pick.h5": (1, 2082, [0.2967, -0.4111, 0.2872, -0.0855, -0.0403, -0.6452, 0.7582]),
    "ur5e_h5/push.h5": (1, 5991, [0.2470, -0.5658, 0.6173, -0.4042, -0.4895, 0.7334, 0.2431]),
    "penn_mat/all.mat": (6, 3193, [0.5519, 0.2629, 0.6849, 0.5056, -0.4895, -0.5329, -0.4699]),
    "robottasks_npy/openbox.npy": (
        9,
        1000,
        [0.4714, -0.205, 0.2192, 0.7134, 0.7, -0.0071, -0.0325],
    ),
    "sai2_log/run5": (1, 7326, [0.5886, 0.3360, -0.3242, 0.9989, 0.0013, 0.0476, -0.0013]),
}


@pytest.mark.slow("works through real recordings")
@pytest.mark.parametrize("name", ENDS)
def test_a_file_that_leaves_something_open_is_read_with_the_flags_that_it_suggests(name):
    count, samples, first = ENDS[name]
    file = real_file(f"as_saved/{name}")
    recordings = pasted(lambda mapping: read_recordings(file, mapping=mapping))
    assert (len(recordings), len(recordings[0]), recordings[0].extras) == (count, samples, ())
    assert_same_poses(recordings[0].poses()[:1], np.array(first), atol=1e-4)


@pytest.mark.parametrize("name", ["pick", "push"])
def test_a_wrench_along_the_bases_axes_is_noticed(name):
    file, mapping = real_file(f"as_saved/ur5e_h5/{name}.h5"), {"rotation": "xyzw"}
    assert "wrench_frame=base" in str(read_recording(file, mapping=mapping).provenance.warnings)
    turned = read_recording(file, mapping=mapping | {"wrench_frame": "base"})
    assert "wrench_" not in str(turned.provenance.warnings)


def test_a_pose_in_matrix_columns_matches_the_clean_file():
    recording = read_recording(real_file("as_saved/lincoln_matrix/robot_state.csv"))
    assert_same_poses(recording.poses()[:1], real("lincoln_slip/run_7_slip").poses()[:1], 1e-5)


@pytest.mark.slow("works through real recordings")
def test_a_lerobot_data_set_is_learned_from_and_then_checked_without_its_urdf(kinetree):
    folder = real_file("as_saved/lerobot_so101")
    urdf = real_file("as_saved/so101_urdf/so101_new_calib.urdf")
    found = kinetree("inspect", folder, "--urdf", urdf, "--json").json["recordings"]
    assert [each["samples"] for each in found] == [373, 374, 372, 373]
    assert [found[0]["first"][c] for c in "xyz"] == pytest.approx(
        [0.2315, 0.0769, 0.1227], abs=1e-4
    )
    assert {"cmd_x", "cmd_qz", "cmd_gripper"} < set(found[0]["channels"])
    assert "gripper_frame_link" in found[0]["assumed"][0] and "percent" in found[0]["assumed"][0]
    assert kinetree("learn", f"{folder}#0-2", "--urdf", urdf, "-o", "task").status == 0
    assert kinetree("check", "task", f"{folder}#3").status == 0
    assert kinetree("run", "task", "--robot", "free").status == 0
