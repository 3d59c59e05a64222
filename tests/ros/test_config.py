import subprocess
import sys

import pytest

from kinetree.model import RobotError, save_task
from kinetree.ros.config import PRESETS, configured, default_parameters, read_parameters


def test_the_sim_preset_explains_every_setting():
    text = PRESETS["sim"].read_text()
    assert [
        name for name in default_parameters() if f"{name.rpartition('.')[2]}:" not in text
    ] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pose_topic: /cell/current", "pose_topik: /cell/current", "unknown field `pose_topik`"),
        ("sign: on_tool", "sign: plus", r"'plus' - at `\$.wrench.sign`"),
        ("rate_hz: 100.0", "rate_hz: 0", "rate_hz"),
        ("base_frame: base_link", "", "Set base_frame"),
        ("tool_offset: [0.0, 0.0, 0.0, 1.0", "tool_offset: [0.0, 0.0, 0.0, 0.0", "unit quaternion"),
        ("tool_offset: [0.0, 0.0, 0.0, 1.0,", "tool_offset: [1.0,", "tool_offset"),
        ("names: [box]", "names: [box, lid]", "one of objects.topics for each"),
        ("ros__parameters", "parameters", "not a ROS parameter file"),
        ("names: [box]", "names: [box", "Correct the YAML"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, old, new, message):
    (file := tmp_path / "robot.yaml").write_text(PRESETS["sim"].read_text().replace(old, new))
    with pytest.raises(RobotError, match=f"robot.yaml.*{message}"):
        configured(read_parameters(file), str(file))


@pytest.mark.parametrize(
    "parameters", [{"limits": "speed"}, {"target": 3, "target.pose_topic": "/a"}]
)
def test_one_value_for_a_group_of_settings_is_refused(parameters):
    with pytest.raises(RobotError, match="is a group of settings"):
        configured(parameters, "robot")


@pytest.mark.slow("starts processes")
def test_without_rclpy_only_the_ros_robot_is_missed(tmp_path, corner_task):
    save_task(corner_task, tmp_path)

    def without_rclpy(*arguments):
        program = "import sys; sys.modules['rclpy'] = None; from kinetree.cli import main; main()"
        return subprocess.run(
            [sys.executable, "-c", program, *arguments], capture_output=True, text=True
        )

    refused = without_rclpy("run", tmp_path, "--robot", "ros", "--config", "fzi")
    assert refused.returncode == 2
    assert "source /opt/ros" in refused.stderr
    assert without_rclpy("preset", "fzi").stdout == PRESETS["fzi"].read_text()
    assert without_rclpy("run", tmp_path, "--robot", "free").returncode == 0
