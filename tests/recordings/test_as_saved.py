"""Real recordings, exactly as their authors published them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation
from sketches import real, real_file
from twins import assert_same_poses

from kinetree.model import RecordingError
from kinetree.recordings import read_recording


@pytest.mark.parametrize("name", ["s03.bag", "s03-tag_multimodal.csv"])
def test_baxters_bag_and_its_export_match_the_clean_file(name):
    twin = real("baxter_pick_place/0918_s03")
    recording = read_recording(real_file(f"as_saved/baxter/{name}"), mapping={"label": "tag"})
    assert (recording.channels, recording.ground_truth) == (twin.channels, twin.ground_truth)
    assert_allclose(recording.t, twin.t, atol=1e-4)
    assert_allclose(recording.values, twin.values, atol=1e-6)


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
