"""Every way out of a run ends with a hold that a subscriber receives."""

import math
import signal
import sys
import time
from itertools import pairwise

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.qos import qos_profile_sensor_data
from rigs import PATIENT, Arm, finish, pose_in, until, wrench_in
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool

from kinetree.model import Pose, save_task
from kinetree.recordings.logs.runlog import read_log

pytestmark = pytest.mark.ros

RUN = ("run", "task", "--robot", "ros", "--json", "--log", "run.mcap", "--config")

BROKEN_LEAF = """
from py_trees.common import ParallelPolicy, Status
from py_trees.composites import Parallel
from kinetree.engine import Executor, RunLog
from kinetree.leaves import Leaf
from kinetree.model import load_task
from kinetree.ros import connect

class Broken(Leaf):
    def update(self):
        if self.cycle.t > 3:
            raise ZeroDivisionError("in my leaf")
        return Status.RUNNING

task = load_task("task")
with connect("fzi", ["-p", "limits.stale_s:=1.0"]) as link, RunLog("run.mcap", task.name) as log:
    link.check(task)
    executor = Executor(task, link.robot, limits=link.config.limits, listeners=[log])
    both = [executor.root, Broken(executor.cycle)]
    executor.root = Parallel("mine", ParallelPolicy.SuccessOnOne(), both)
    executor.run()
"""


def under_way(arm):
    until(lambda: arm.wrenches and wrench_in(arm.wrenches[-1][1])[2] > 0.1)


def assert_held(lab, targets, wrenches, pose, reason):
    until(lambda: wrench_in(wrenches[-1][1]) == (0,) * 6)
    # A signal that comes in mid-cycle makes that cycle's command a hold too.
    assert any(any(wrench_in(message)) for _, message in wrenches[-3:-1])
    assert math.dist(pose_in(targets[-1][1]).position, pose.position) < 0.003
    log = read_log(lab.folder / "run.mcap")
    assert len(log.moments) > 50
    assert log.events[-1].what == "ended" and reason in log.events[-1].message


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        (lambda arm, process: setattr(arm, "reading", (math.nan,) * 6), "not finite"),
        (lambda arm, process: process.send_signal(signal.SIGINT), "interrupted by SIGINT"),
        (lambda arm, process: process.send_signal(signal.SIGTERM), "interrupted by SIGTERM"),
    ],
    ids=["nan", "sigint", "sigterm"],
)
def test_a_nan_or_a_signal(lab, fzi, stroke, mishap, reason):
    arm, process = Arm(lab, fzi, Pose()), lab.start(*RUN, "fzi", *PATIENT)
    under_way(arm)
    mishap(arm, process)
    status, result, _ = finish(process)
    assert status == 1 and reason in result["outcome"]
    assert_held(lab, arm.targets, arm.wrenches, arm.pose, reason)


def test_a_stalled_topic_ends_the_run_once_it_is_stale(lab, fzi, stroke):
    """The limit is raised, since a busy machine can exceed its default. test_modelled_faults.py
    tests the default, and how soon the hold comes."""
    arm = Arm(lab, fzi, Pose())
    process = lab.start(*RUN, "fzi", "--ros-args", "-p", "limits.stale_s:=0.4")
    under_way(arm)
    arm.wrench_every = 0
    assert finish(process)[0] == 1
    assert_held(lab, arm.targets, arm.wrenches, arm.pose, f"nothing new on {fzi.wrench.topic}")
    last = read_log(lab.folder / "run.mcap").moments[-1].observation
    assert last.age_s <= 0.4


def test_a_silent_tracker_is_not_believed_and_a_silent_grasp_signal_ends_the_run(lab, fzi, stroke):
    arm = Arm(lab, fzi, Pose())
    marker = PoseStamped()
    marker.header.frame_id, marker.pose.position.x = fzi.base_frame, 0.4
    marker.pose.orientation.w = 1.0
    markers = lab.node.create_publisher(PoseStamped, "/box", 1)
    grasps = lab.node.create_publisher(Bool, "/grasp", 1)
    tracker = lab.node.create_timer(0.02, lambda: markers.publish(marker))
    fingers = lab.node.create_timer(0.02, lambda: grasps.publish(Bool(data=False)))
    settings = "objects.names:=[box]", "objects.topics:=[/box]", "gripper.grasp_topic:=/grasp"
    process = lab.start(*RUN, "fzi", *PATIENT, *(x for each in settings for x in ("-p", each)))
    under_way(arm)
    tracker.cancel()
    time.sleep(0.5)
    fingers.cancel()
    assert finish(process)[0] == 1
    assert_held(lab, arm.targets, arm.wrenches, arm.pose, "the grasp signal is lost")
    moments = read_log(lab.folder / "run.mcap").moments
    assert "box" in moments[0].observation.objects and not moments[-1].observation.objects


def test_the_speed_is_a_parameter(lab, fzi, stroke):
    arm, process = Arm(lab, fzi, Pose()), lab.start(*RUN, "fzi", "--speed", 0.1, *PATIENT)
    until(lambda: len(arm.targets) > 300)
    crawled_m = arm.pose.x
    lab.set("kinetree", speed=1.0)
    _, result, _ = finish(process, seconds=40)
    assert crawled_m < 0.01 and result["outcome"] == "success" and arm.pose.x > 0.29


def test_a_clock_that_jumps_back(lab, fzi, stroke):
    arm = Arm(lab, fzi, Pose())
    clock = lab.node.create_publisher(Clock, "/clock", 1)
    zero = [time.time() - 100]

    def simulated():
        t = time.time() - zero[0]
        clock.publish(Clock(clock=(stamp := Time(sec=int(t), nanosec=int(t % 1 * 1e9)))))
        return stamp

    arm.stamp = simulated
    process = lab.start(*RUN, "fzi", *PATIENT, "-p", "use_sim_time:=true")
    under_way(arm)
    zero[0] += 50
    assert finish(process)[0] == 1
    assert 100 < arm.targets[0][1].header.stamp.sec < 140
    assert_held(lab, arm.targets, arm.wrenches, arm.pose, "clock jumped back by 50 s")


def test_an_exception_in_a_leaf(lab, fzi, stroke):
    arm = Arm(lab, fzi, Pose())
    status, _, err = finish(lab.start("-c", BROKEN_LEAF, program=sys.executable))
    assert status == 1 and "ZeroDivisionError: in my leaf" in err
    assert_held(lab, arm.targets, arm.wrenches, arm.pose, "in my leaf")


def test_a_killed_simulator(lab, box_lock):
    save_task(box_lock, lab.folder / "task")
    cell = lab.start("sim-node", "box-lock", "--seed", 20)
    poses = lab.listen(PoseStamped, "/cell/current_pose", qos_profile_sensor_data)
    targets = lab.listen(PoseStamped, "/cell/target_pose")
    wrenches = lab.listen(WrenchStamped, "/cell/target_wrench")
    until(lambda: poses)
    process = lab.start(
        *RUN, "sim", "--ros-args", "-p", "limits.stale_s:=0.25", "-p", "use_sim_time:=true"
    )
    until(lambda: wrenches and wrench_in(wrenches[-1][1])[2] > 5)
    cell.kill()
    assert finish(process)[0] == 1
    assert_held(lab, targets, wrenches, pose_in(poses[-1][1]), "stale sensor data")


def test_the_target_starts_at_the_tool_and_never_jumps_through_a_pause(lab, fzi, stroke):
    arm = Arm(lab, fzi, start := Pose(y=0.05).moved((0, 0, 0, 0, 0, 0.1)))
    process = lab.start(*RUN, "fzi", "--paused", *PATIENT)
    until(lambda: len(arm.targets) > 50)
    assert arm.pose == pytest.approx(start)
    assert lab.call("/kinetree/start").success
    under_way(arm)
    lab.call("/kinetree/pause")
    until(lambda: not any(wrench_in(arm.wrenches[-1][1])))
    held, count = pose_in(arm.targets[-1][1]), len(arm.targets)
    until(lambda: len(arm.targets) > count + 200)
    assert pose_in(arm.targets[-1][1]) == pytest.approx(held, abs=5e-4)
    lab.call("/kinetree/start")
    until(lambda: arm.pose.x > held.x + 0.03)
    lab.call("/kinetree/stop")
    assert finish(process)[1]["outcome"] == "stopped by the teacher"

    targets = [pose_in(message) for _, message in arm.targets]
    assert targets[0] == pytest.approx(start)
    assert max(math.dist(a.position, b.position) for a, b in pairwise(targets)) < 0.005
