"""Frames, signs and timing, between kinetree's node and a controller's."""

import math
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rigs import PATIENT, Arm, pose_in, until, wrench_in

from kinetree.engine import run
from kinetree.learning import compose
from kinetree.model import Command, Pose, RobotError
from kinetree.ros import connect
from kinetree.ros.config import PRESETS, configured, read_parameters

pytestmark = pytest.mark.ros

HALF = math.sqrt(0.5)
# The end effector's x, y and z axes lie along the base's x, z and -y. The tool sticks out 10 cm
# along that z, and is turned a quarter about it: its x, y and z are the base's z, -x and -y.
END_EFFECTOR = Pose(0.5, 0.2, 0.3, HALF, HALF, 0, 0)
TOOL = Pose(0.5, 0.1, 0.3, 0.5, 0.5, -0.5, 0.5)
TOOL_OFFSET = ("-p", f"tool_offset:=[0.0,0.0,0.1,{HALF},0.0,0.0,{HALF}]")
NO_GRIPPER = ("-p", "gripper.state_topic:=''", "-p", "gripper.command_action:=''")


@pytest.mark.parametrize(
    ("preset", "sign", "frame_id", "wrench", "deflection"),
    [
        # The tool is to exert 2 N along its x, which is up. That is 0.2 Nm at the end effector.
        # FZI's controller would yield to the first reading, which is taken for bias and cancelled.
        ("fzi", 1, "", (0, 0, 0, 0, 0, 0), None),
        ("mayr", 1, "world", (0, 0, 2, -0.2, 0, 0), None),
        ("crisp", 1, "", (0, 2, 0, -0.2, 0, 0), None),
        ("franka", -1, None, None, (0, 0, 2 / 1000, -0.2 / 30, 0, 0)),
    ],
)
def test_each_presets_frames_and_signs(lab, preset, sign, frame_id, wrench, deflection):
    config = configured(read_parameters(preset), preset)
    # The environment pushes the tool's tip up with 2 N.
    arm = Arm(lab, config, END_EFFECTOR, sign * np.array((0, 2, 0, -0.2, 0, 0)), follows=False)
    with connect(preset, [*PATIENT, *TOOL_OFFSET, *NO_GRIPPER]) as link:
        link.check()
        seen = link.robot.read()
        assert_allclose(seen.pose, TOOL, atol=1e-9)
        assert_allclose(seen.wrench, (2, 0, 0, 0, 0, 0), atol=1e-9)

        link.robot.send(Command(TOOL, wrench=(np.float32(2), 0, 0, 0, 0, 0)))
        target = until(lambda: arm.targets)[0][1]
        assert target.header.frame_id == config.base_frame
        assert_allclose(END_EFFECTOR.step_to(pose_in(target)), deflection or [0] * 6, atol=1e-7)
        if wrench is not None:
            sent = until(lambda: arm.wrenches)[0][1]
            assert sent.header.frame_id == frame_id
            assert_allclose(wrench_in(sent), wrench, atol=1e-6)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_is_also_a_ros_parameter_file(preset):
    with connect(None, ["--params-file", str(PRESETS[preset])]) as link:
        assert link.config == configured(read_parameters(preset), preset)


def test_pose_and_wrench_of_different_rates_belong_to_one_instant(lab, fzi):
    class Ramping(Arm):
        """Its x in metres always equals its fx in newtons."""

        def sample(self):
            x = math.sin(time.time())
            return Pose(x=x), (x, 0, 0, 0, 0, 0)

    Ramping(lab, fzi, Pose()).wrench_every = 7
    with connect("fzi", PATIENT) as link:
        link.check()
        seen = [time.sleep(0.004) or link.robot.read() for _ in range(200)]
    assert np.ptp([each.pose.x for each in seen]) > 0.05
    assert_allclose([each.pose.x for each in seen], [each.wrench[0] for each in seen], atol=1e-4)


def test_extra_channels_come_from_arrays(lab, fzi):
    from std_msgs.msg import Float64MultiArray

    Arm(lab, fzi, Pose())
    publisher = lab.node.create_publisher(Float64MultiArray, "/skin", 1)
    lab.node.create_timer(0.02, lambda: publisher.publish(Float64MultiArray(data=[1.0, 2.0])))
    extras = ["-p", "extras.names:=[skin]", "-p", "extras.topics:=[/skin]"]
    with connect("fzi", [*PATIENT, *extras]) as link:
        link.check()
        assert link.robot.read().extras == {"skin_0": 1.0, "skin_1": 2.0}


def test_a_machine_is_started_and_awaited_by_topics_with_a_part_absent(lab, fzi):
    from std_msgs.msg import Float64MultiArray

    Arm(lab, fzi, Pose(x=0.4))
    heard, done = [0.0], lab.node.create_publisher(Float64MultiArray, "/done", 1)
    lab.node.create_subscription(Float64MultiArray, "/start", lambda m: heard.extend(m.data), 1)
    lab.node.create_timer(0.02, lambda: done.publish(Float64MultiArray(data=heard[-1:])))
    named = {"extras": "done", "outputs": "start", "objects": "part1"}
    settings = [
        f"{s}.{key}:=[{slash}{name}]"
        for s, name in named.items()
        for key, slash in (("names", ""), ("topics", "/"))
    ]
    steps = [
        {"for_each": "part*", "steps": [{"set": {"start": 2}}]},
        {"set": {"start": True}},
        {"wait": {"signal": "done", "timeout": 5}},
    ]
    with connect("fzi", [*PATIENT, *(word for each in settings for word in ("-p", each))]) as link:
        link.check(task := compose({"steps": steps}))
        assert run(task, link.robot, limits=link.config.limits).succeeded
    assert heard == [0.0, 1.0]


def test_topics_can_be_remapped(lab, fzi):
    Arm(lab, configured({**read_parameters("fzi"), "pose_topic": "/elsewhere"}, "fzi"), Pose(x=0.4))
    with connect("fzi", [*PATIENT, "-r", f"{fzi.pose_topic}:=/elsewhere"]) as link:
        link.check()
        assert link.robot.read().pose.x == 0.4


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"wrench_every": 0}, "ft_sensor_wrench is silent. Its publisher sends nothing"),
        (
            {"frame_id": "world"},
            "current_pose is in the frame 'world', but base_frame is 'base_link'",
        ),
        ({"wrench_every": 20}, r"ft_sensor_wrench comes at \d+ Hz, and 43 Hz are needed"),
        ({"reading": (0, 0, 18, 0, 0, 0)}, "reads 18 N at rest"),
        ({"pose": Pose(z=1.5)}, "150 cm .* from where stroke was taught to begin"),
        ({"pose": Pose(qw=0)}, "quaternion that is not of unit length"),
    ],
)
def test_the_check_names_what_is_wrong_and_nothing_is_sent(lab, fzi, stroke_task, mistake, message):
    vars(arm := Arm(lab, fzi, Pose())).update(mistake)
    with connect("fzi", () if "Hz" in message else PATIENT) as link:
        with pytest.raises(RobotError, match=message):
            link.check(stroke_task)
        link.robot.hold()
    assert not arm.targets
