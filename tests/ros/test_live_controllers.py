"""Stand-ins for drivers and controllers, with the topics and parameters that their sources have."""

import json
import threading
import time

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from numpy.testing import assert_allclose
from rclpy.executors import SingleThreadedExecutor
from rigs import PATIENT, Arm, finish, until, wrench_in
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray, String
from std_srvs.srv import SetBool, Trigger

from kinetree.model import Command, Pose, RobotError, save_task
from kinetree.recordings.arms.kinematics import Kinematics
from kinetree.recordings.arms.urdf import Urdf
from kinetree.ros import connect
from kinetree.ros.config import configured, read_parameters
from kinetree.ros.messages import LATCHED, RECENT, fill_pose, fill_wrench
from kinetree.sim.fr3 import READY_RAD, assets
from kinetree.workcell.following import JointFollower

pytestmark = pytest.mark.ros

AS_AN_FR3 = ("-p", "base_frame:=base", "-p", "joints.link:=fr3_link8")
CRISP_STIFFNESS = read_parameters("crisp")["controller.stiffness_parameters"]
NO_SERVO_MODE = ("-p", "controller.servo_service:=''")


class StiffDriver:
    """An FR3's joints that are at once where they are sent, by positions or by a twist.

    It integrates twists, as Servo does only if it sends trajectories. `ros_drivers.Servo` has both.
    """

    def __init__(self, lab, config):
        urdf, node, self.force = assets() / "fr3.urdf", lab.node, np.zeros(3)
        self.kinematics = Kinematics(Urdf.read(str(urdf)).path_to("fr3_link8"))
        self.joints = JointFollower(self.kinematics)
        self.joints.start(READY_RAD)
        self._lab, self._config = lab, config
        self._positions = lab.listen(Float64MultiArray, config.target.joints_topic or "/no_joints")
        self._twists = lab.listen(TwistStamped, config.target.twist_topic or "/no_twist")
        description = node.create_publisher(String, config.joints.description_topic, LATCHED)
        description.publish(String(data=urdf.read_text()))
        self._states = node.create_publisher(JointState, config.joints.state_topic, 1)
        self._wrenches = node.create_publisher(WrenchStamped, config.wrench.topic, 1)
        self._poses = node.create_publisher(PoseStamped, config.pose_topic or "/no_pose", 1)
        lab.threads.append(threading.Thread(target=self._run))
        lab.threads[-1].start()

    def _run(self):
        joints, before = self.joints, time.time()
        pose, wrench = PoseStamped(), WrenchStamped()
        pose.header.frame_id, wrench.header.frame_id = "base", self._config.wrench.frame_id
        while not self._lab.closing:
            time.sleep(0.005)
            dt_s, before = time.time() - before, time.time()
            if self._positions:
                joints.start(self._positions[-1][1].data)
            if self._twists and before - self._twists[-1][0] < 0.1:
                v, w = self._twists[-1][1].twist.linear, self._twists[-1][1].twist.angular
                joints.step(
                    joints.pose.moved(dt_s * np.array([v.x, v.y, v.z, w.x, w.y, w.z])), dt_s
                )
            stamp = self._lab.node.get_clock().now().to_msg()
            state = JointState(name=joints.names[::-1], position=joints.positions[::-1].tolist())
            state.header.stamp = stamp
            self._states.publish(state)
            self._poses.publish(fill_pose(pose, joints.pose, stamp))
            felt = joints.pose.inverse().rotated(self.force)
            self._wrenches.publish(fill_wrench(wrench, (*felt, 0, 0, 0), stamp))


@pytest.mark.parametrize("preset", ["ur", "servo", "lbr"])
def test_a_stiff_arm_becomes_a_spring_and_can_be_guided(lab, preset):
    def drive_until(condition, command=None):
        def cycle():
            robot.read()
            if command is not None:
                robot.send(command)
            return condition()

        until(cycle)

    def is_at(*step):
        return np.allclose(home.step_to(driver.joints.pose), step, atol=1e-3)

    driver = StiffDriver(lab, configured(read_parameters(preset), preset))
    with connect(preset, [*PATIENT, *AS_AN_FR3, *NO_SERVO_MODE]) as link:
        link.check()
        robot, home = link.robot, driver.joints.pose
        assert_allclose(robot.read().pose.step_to(home), 0, atol=1e-6)
        moved = Command(home.moved((0.05, 0, 0, 0, 0, 0.2)))
        drive_until(lambda: is_at(0.05, 0, 0, 0, 0, 0.2), moved)
        driver.force[1] = 15
        drive_until(lambda: is_at(0.05, 15 / 1500, 0, 0, 0, 0.2), moved)
        driver.force[1] = 6
        robot.guide(True)
        drive_until(lambda: driver.joints.pose.y - home.y > 0.08)
        robot.guide(False)
        time.sleep(0.3)
        held = driver.joints.pose
        time.sleep(0.3)
        assert driver.joints.pose.distance_to(held) < 1e-4


def test_the_joints_set_points_follow_an_arm_that_its_own_mode_guides(lab):
    def switch(request, response):
        response.success = True
        return response

    driver = StiffDriver(lab, configured(read_parameters("ur"), "ur"))
    sent, driver._positions = driver._positions, []
    lab.node.create_service(SetBool, "/freedrive", switch)
    with connect("ur", [*PATIENT, *AS_AN_FR3, "-p", "guiding_service:=/freedrive"]) as link:
        link.check()
        link.robot.guide(True)
        driver.joints.start(READY_RAD + 0.3)
        until(lambda: link.robot.read() and sent and np.allclose(sent[-1][1].data, READY_RAD + 0.3))


def test_a_latched_status_names_a_stop_before_a_run_and_while_guiding(lab):
    StiffDriver(lab, configured(read_parameters("ur"), "ur"))
    topic = "/io_and_status_controller/robot_program_running"
    (running := lab.node.create_publisher(Bool, topic, LATCHED)).publish(Bool(data=False))
    with connect("ur", [*PATIENT, *AS_AN_FR3]) as link:
        with pytest.raises(RobotError, match=f"{topic} says that the arm is stopped"):
            link.check()
        running.publish(Bool(data=True))
        link.check()
        link.robot.guide(True)
        running.publish(Bool(data=False))
        with pytest.raises(RobotError, match=f"{topic} says that the arm is stopped"):
            until(lambda: not link.robot.read())


def test_a_pose_of_nan_ends_guiding_and_reaches_no_controller(lab, fzi):
    arm = Arm(lab, fzi, Pose(0.4, 0, 0.3), follows=False)
    with connect("fzi", PATIENT) as link:
        link.check()
        link.robot.guide(True)
        arm.pose = Pose(qw=0)
        with pytest.raises(RobotError, match="gave NaN"):
            until(lambda: not link.robot.read())
        link.robot.guide(False)
        arm.pose = Pose(0.4, 0, 0.3)
        until(lambda: np.isfinite([*link.robot.read().pose, *link.robot.read().twist]).all())
    assert {target.pose.position.x for _, target in arm.targets} == {0.4}


@pytest.fixture
def controller(lab):
    """Starts a node of that name with these parameters."""

    def spin(node):
        (executor := SingleThreadedExecutor(context=lab.context)).add_node(node)
        while not lab.closing:
            executor.spin_once(timeout_sec=0.05)
        node.destroy_node()

    def start(name, parameters):
        node = rclpy.create_node(name.lstrip("/"), context=lab.context)
        node.declare_parameters("", list(parameters.items()))
        lab.threads.append(threading.Thread(target=spin, args=(node,)))
        lab.threads[-1].start()
        return node

    return start


@pytest.mark.parametrize(
    ("preset", "parameters", "message"),
    [
        ("crisp", {"use_local_jacobian": False}, "use_local_jacobian: false. Set it to true"),
        ("crisp", dict.fromkeys(CRISP_STIFFNESS, 0.0), "has no stiffness"),
        ("mayr", {"filtering.pose": 0.1}, r"filtering.pose: 0.1. Set it to 1.0"),
    ],
)
def test_a_controller_that_is_set_up_otherwise_is_refused(
    lab, controller, preset, parameters, message
):
    config = configured(read_parameters(preset), preset)
    arm = Arm(lab, config, Pose(0.4, 0, 0.3))
    controller(config.controller.node, parameters)
    with connect(preset, PATIENT) as link, pytest.raises(RobotError, match=message):
        link.check()
    assert not arm.targets


def test_guiding_takes_the_stiffness_away_and_gives_it_back(lab, controller, fzi):
    names = fzi.controller.stiffness_parameters
    node = controller(fzi.controller.node, dict.fromkeys(names, 500.0))
    arm = Arm(lab, fzi, Pose(0.4, 0, 0.3), reading=(0, 0, 2, 0, 0, 0))
    with connect("fzi", PATIENT) as link:
        link.check()
        for on, stiffness in ((True, 0), (False, 500)):
            link.robot.guide(on)
            assert {node.get_parameter(name).value for name in names} == {stiffness}
        assert_allclose(wrench_in(until(lambda: arm.wrenches)[-1][1]), (0, 0, -2, 0, 0, 0))


def test_the_doctor_names_a_wrong_frame_and_moves_nothing(lab):
    arm = Arm(lab, configured(read_parameters("franka"), "franka"), Pose(0.4, 0, 0.3))
    told = "-p", "base_frame:=fr3_link0", "-p", "gripper.state_topic:=''"
    no_gripper = "-p", "gripper.command_action:=''"
    doctor = "doctor", "--robot", "ros", "--config", "franka", "--json"
    status, out, err = finish(lab.start(*doctor, *PATIENT, *told, *no_gripper))
    assert status == 1 and "is in the frame 'base'" in out["findings"][0]["found"], err
    assert not arm.targets


def test_a_node_stays_up_and_runs_a_task_on_request(lab, fzi, stroke):
    arm = Arm(lab, fzi, Pose())
    server = lab.start("serve", "task", "--config", "fzi", "--logs", lab.folder, *PATIENT)
    assert not lab.call("/kinetree/cancel").success
    results = lab.listen(String, "/kinetree/result", LATCHED)
    client = lab.node.create_client(Trigger, "/kinetree/run/stroke")
    assert client.wait_for_service(30)
    answer = client.call_async(Trigger.Request())
    until(lambda: arm.pose.x > 0.002)
    assert "another run is under way" in lab.call("/kinetree/run/stroke").message
    assert lab.call("/kinetree/cancel").success
    until(answer.done)
    assert not answer.result().success and "cancelled" in answer.result().message

    again = lab.call("/kinetree/run/stroke")
    assert again.success and json.loads(again.message)["task"] == "stroke", again.message
    assert arm.pose.x == pytest.approx(0.3, abs=0.005) and server.poll() is None
    until(lambda: len(results) == 2)
    assert len(list(lab.folder.glob("*.mcap"))) == 2
    server.terminate()
    assert finish(server)[0] == 0


def test_breakpoints_steps_and_jumps_work_through_the_services(lab, fzi, corner_task):
    def go_to(skill):
        lab.set("kinetree", go_to__skill=skill)
        return lab.call("/kinetree/go_to")

    save_task(corner_task, lab.folder / "task")
    arm = Arm(lab, fzi, Pose())
    events = lab.listen(String, "/kinetree/events", RECENT)
    command = "run", "task", "--robot", "ros", "--config", "fzi", "--paused", "--json"
    process = lab.start(*command, *PATIENT)
    until(lambda: arm.targets)
    assert "no skill" in go_to("9").message
    lab.set("kinetree", breakpoints=[3])
    for service, reached in (("step", 1), ("start", 2)):
        assert lab.call(f"/kinetree/{service}").success
        until(lambda n=reached: sum('"reached"' in each.data for _, each in events) == n)
        time.sleep(0.3)
        held = arm.pose
        time.sleep(0.3)
        assert arm.pose == held
    assert go_to(3).success and lab.call("/kinetree/start").success
    status, out, err = finish(process)
    assert status == 0 and len(out["skills"]) == 3, err
