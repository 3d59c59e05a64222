"""The presets against models of their controllers' equations, on a clock that the test controls."""

from concurrent.futures import Future
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from numpy.testing import assert_allclose
from ros_drivers import AS_AN_FR3, NO_GRIPPER, FrankaExample, Fzi, Lbr, Mayr, Servo, Ur, fr3_urdf

from kinetree.engine import Limits
from kinetree.model import Command, Pose, RobotError
from kinetree.recordings.arms.kinematics import Kinematics
from kinetree.recordings.arms.urdf import Urdf
from kinetree.ros import gripper
from kinetree.ros.config import configured, read_parameters

LED_M = np.array([0.1, 0.22, -0.14])
IMPEDANCE = pytest.mark.parametrize(
    ("preset", "model"), [("franka", FrankaExample), ("mayr", Mayr)]
)


def linked(graph, preset, **settings):
    return graph.connect(preset, **(NO_GRIPPER | AS_AN_FR3 | settings))


def cycles(graph, robot, seconds, command=None):
    for _ in range(round(seconds / robot.period_s)):
        robot.read()
        if command is not None:
            robot.send(command)
        graph.sleep(robot.period_s)


def lead(graph, arm, meanwhile):
    """A person takes the tool 28 cm in two seconds, and holds it there for one."""
    start = np.array(arm.pose.position)
    for share in np.minimum(np.arange(150) / 100, 1):
        arm.hand = start + share * LED_M
        meanwhile(0.02)


def furthest_m(arm, since):
    return np.linalg.norm(np.subtract(arm.places[since:], arm.places[since]), axis=1).max()


@IMPEDANCE
def test_a_guided_tool_stays_where_it_is_let_go_of_and_as_the_arm_stiffens(graph, preset, model):
    link = linked(graph, preset)
    arm = model(graph, link.config)
    link.check()
    link.robot.guide(True)
    lead(graph, arm, lambda seconds: cycles(graph, link.robot, seconds))
    held_n, arm.hand, let_go = np.linalg.norm(arm.force), None, len(arm.places)
    cycles(graph, link.robot, 2.0)
    assert furthest_m(arm, let_go) < 0.003 and held_n < 1
    link.robot.guide(False)
    graph.sleep(1.5)
    assert furthest_m(arm, let_go) < 0.003
    assert_allclose(arm.gains[:3], 1000, rtol=0.01)


@IMPEDANCE
def test_the_arm_is_not_freed_while_its_nullspace_spring_may_be_on(graph, preset, model):
    link = linked(graph, preset, controller__node="/misnamed")
    arm = model(graph, link.config)
    link.check()
    with pytest.raises(RobotError, match=r"nullspace_stiffness.*controller\.node"):
        link.robot.guide(True)
    assert arm.wanted_gains[0] > 0


def test_the_arm_is_not_freed_before_its_pose_is_known(graph):
    with pytest.raises(RobotError, match="No pose has come"):
        graph.connect("fzi").robot.guide(True)


@IMPEDANCE
def test_a_start_after_a_killed_demonstration_is_refused(graph, preset, model):
    killed = linked(graph, preset)
    model(graph, killed.config)
    killed.check()
    killed.robot.guide(True)
    with pytest.raises(RobotError, match="has no stiffness, as after a demonstration"):
        linked(graph, preset).check()


@IMPEDANCE
def test_a_free_arm_is_stiffened_only_once_its_target_has_reached_the_tool(graph, preset, model):
    link = linked(graph, preset)
    arm = model(graph, link.config)
    arm.wanted_gains[:] = arm.gains[:] = 0
    lead(graph, arm, graph.sleep)
    arm.hand, began = None, len(arm.places)
    link.check()
    cycles(graph, link.robot, 1.5, Command(link.robot.read().pose))
    assert furthest_m(arm, began) < 0.003
    assert_allclose(arm.gains[:3], 1000, rtol=0.01)


def test_the_check_for_a_task_stiffens_the_arm_so_that_no_cycle_waits(graph, stroke_task):
    link = linked(graph, "franka")
    arm = FrankaExample(graph, link.config)
    link.check(stroke_task, supervised=True)
    checked_at = graph.time()
    link.robot.send(Command(link.robot.read().pose))
    assert arm.wanted_gains[0] == 1000 and graph.time() == checked_at


@IMPEDANCE
def test_a_last_command_after_a_hold_goes_on_bearing_a_load(graph, preset, model):
    link = linked(graph, preset)
    arm = model(graph, link.config)
    link.check()
    home = link.robot.read().pose
    bearing = Command(home, (*home.inverse().rotated((0, 0, 30)), 0, 0, 0))
    cycles(graph, link.robot, 0.5, Command(home))
    arm.load_n = 30
    cycles(graph, link.robot, 1.5, bearing)
    link.robot.hold()
    link.robot.send(bearing)
    graph.sleep(1.0)
    assert arm.pose.distance_to(home) < 0.002


def test_servo_is_refused_if_it_adds_twists_to_the_measured_joints(graph):
    link = linked(graph, "servo")
    arm = Servo(graph, link.config, Servo.ARRAYS)
    with pytest.raises(RobotError, match=f"command_out_type.*Set it to {Servo.TRAJECTORIES}"):
        link.check()
    arm.twist, arm.twist_at, start = np.array([0, 0.25, 0, 0, 0, 0]), np.inf, arm.pose
    graph.sleep(0.5)
    assert arm.pose.distance_to(start) / 0.5 < 0.04, "this is how slowly it would follow 0.25 m/s"


def test_servo_is_refused_if_it_delays_more_than_the_admittance_expects(graph):
    link = linked(graph, "servo")
    Servo(graph, link.config, Servo.TRAJECTORIES, latency_s=0.1)
    with pytest.raises(RobotError, match=r"max_expected_latency: 0\.1\. Set it to 0\.03"):
        link.check()


def test_servo_with_trajectories_keeps_up_and_presses_steadily(graph):
    link = linked(graph, "servo")
    arm = Servo(graph, link.config, Servo.TRAJECTORIES)
    link.check()
    home, forces = link.robot.read().pose, []

    def table():
        arm.force[2] = 20_000 * max(home.z - 0.002 - arm.pose.z, 0)
        forces.append(arm.force[2])

    graph.models.append(table)
    for step in range(300):
        cycles(graph, link.robot, 0.004, Command(home.moved((0, 0.0008 * step, 0, 0, 0, 0))))
    assert (arm.places[-1][1] - arm.places[-201][1]) / 0.2 == pytest.approx(0.2, rel=0.1)
    cycles(graph, link.robot, 6.0, Command(home.moved((0, 0.24, -0.009, 0, 0, 0))))
    assert_allclose(forces[-1000:], 0.007 / (1 / 1500 + 1 / 20_000), atol=1.5)


def test_fzi_exerts_the_commanded_wrench_about_the_tool_or_is_refused(graph):
    link = graph.connect("fzi")
    arm = Fzi(graph, link.config, compliance_ref_link="sensor_link")
    with pytest.raises(RobotError, match=r"compliance_ref_link: sensor_link\. Set it to tool0"):
        link.check()
    arm.parameters["compliance_ref_link"] = "tool0"
    link.check()
    link.robot.send(Command(link.robot.read().pose, (20, 0, 0, 0, 0, 0)))
    assert_allclose(arm.exerted(), (20, 0, 0, 0, 0, 0), atol=1e-9)


def iiwa():
    """The kinematics of an LBR iiwa 14."""
    lengths_m, axes = (0, 0.36, 0, 0.42, 0, 0.4, 0.126), ("0 0 1", "0 1 0", "0 0 1", "0 -1 0")
    joints = "".join(
        f'<joint name="a{n}" type="continuous"><parent link="l{n}"/><child link="l{n + 1}"/>'
        f'<origin xyz="0 0 {length}"/><axis xyz="{axes[n % 4]}"/></joint>'
        for n, length in enumerate(lengths_m)
    )
    return Kinematics(Urdf.read(f"<robot>{joints}</robot>").path_to("l7"))


@pytest.mark.parametrize(("shoulder", "elbow"), [(0.3, -1.9), (0.5, -1.6), (0.7, -1.3)])
def test_the_lbrs_estimate_reaches_its_limit_before_the_force_reaches_the_default(shoulder, elbow):
    limit_n = configured(read_parameters("lbr"), "lbr").limits.measured_force_n
    pointing_down = np.array([0, shoulder, 0, elbow, 0, np.pi - shoulder + elbow, 0])
    jacobian = iiwa().pose_and_jacobian(pointing_down)[1]
    forces = np.random.default_rng(0).normal(size=(300, 3))
    forces *= Limits().measured_force_n / np.linalg.norm(forces, axis=1, keepdims=True)
    assert min(np.linalg.norm(Lbr.estimate(jacobian, each)[:3]) for each in forces) >= limit_n


def test_a_joint_without_a_range_is_refused_before_anything_moves(graph):
    link = linked(graph, "ur")
    Ur(graph, link.config, fr3_urdf().replace(' lower="-3.077" upper="-0.1169"', ""))
    with pytest.raises(RobotError, match="fr3_joint4 has no range"):
        link.check()


@pytest.mark.parametrize(
    ("interface", "effort", "warned", "squeezes"),
    [("", 20.0, True, 235.0), ("", 0.0, False, 235.0), ("finger/effort", 20.0, False, 20.0)],
)
def test_an_effort_that_the_parallel_gripper_ignores_gets_a_warning(
    graph, monkeypatch, interface, effort, warned, squeezes
):
    def send_goal(goal):
        efforts.append(goal.command.effort[0] if interface and goal.command.effort else 235.0)
        return Future()

    client, efforts = Fields(server_is_ready=lambda: True, send_goal_async=send_goal), []
    monkeypatch.setattr(gripper, "ActionClient", lambda *_: client)
    graph.add_node("/fingers", {"max_effort_interface": interface})
    action = {"gripper__command_action": "/fingers/gripper_cmd", "gripper__action_type": "parallel"}
    link = graph.connect("fzi", gripper__effort=effort, **action)
    Fzi(graph, link.config)
    link.check()
    link.robot.send(Command(Pose(), gripper=0.0, grasp=True))
    assert efforts == [squeezes]
    assert any("max_effort_interface" in each for each in graph.warnings) == warned
