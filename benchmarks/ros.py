"""a minute at 500 Hz over DDS, against the simulated cell, beside a bare rclpy timer"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kinetree.engine import Executor, RunLog, record
from kinetree.learning import learn
from kinetree.model import Task
from kinetree.ros import connect
from kinetree.sim import open_cell
from kinetree.sim.person import Person
from kinetree.sim.strokes import Stroke

from .figures import Figure
from .loopback import confine

RATE_HZ, SECONDS = 500.0, 60.0
ROS_ARGS = ["-p", f"rate_hz:={RATE_HZ}"]


def long_task() -> Task:
    """Round and round a square above the box."""
    cell = open_cell("box-lock")
    corners = [
        cell.tool.moved((x, y, 0, 0, 0, 0)) for x, y in ((0.1, 0), (0.1, 0.1), (0, 0.1), (0, 0))
    ]
    return learn([record(cell, Person(cell).guide(Stroke("round", to, 3.0) for to in corners * 8))])


def kinetree_times(task: Task) -> list[float]:
    """With the log, the services, the diagnostics and any py_trees_ros tree all on."""
    times: list[float] = []

    def note(executor: Executor) -> None:
        times.append(time.monotonic())
        if times[-1] - times[0] >= SECONDS:
            executor.stop()

    with tempfile.TemporaryDirectory() as folder, connect("sim", ROS_ARGS) as link:
        link.check(task)
        with RunLog(Path(folder, "run.mcap"), task.name) as log:
            executor = Executor(task, link.robot, limits=link.config.limits, listeners=[note, log])
            with link.showing(executor):
                outcome = executor.run().outcome
    if outcome != "stopped":
        raise RuntimeError(f"the run ended early: {outcome}")
    return times


def bare_times() -> list[float]:
    import rclpy
    from geometry_msgs.msg import PoseStamped, WrenchStamped

    rclpy.init()
    node, times = rclpy.create_node("bare"), []
    pose, wrench = PoseStamped(), WrenchStamped()
    poses = node.create_publisher(PoseStamped, "/cell/target_pose", 1)
    wrenches = node.create_publisher(WrenchStamped, "/cell/target_wrench", 1)

    def publish() -> None:
        pose.header.stamp = wrench.header.stamp = node.get_clock().now().to_msg()
        poses.publish(pose)
        wrenches.publish(wrench)
        times.append(time.monotonic())

    node.create_timer(1 / RATE_HZ, publish)
    (spinner := rclpy.get_global_executor()).add_node(node)
    while not times or times[-1] - times[0] < SECONDS:
        spinner.spin_once()
    rclpy.shutdown()
    return times


def rate_and_lateness(times: list[float]) -> tuple[float, float]:
    """In Hz, and the 99th percentile of how much longer than its period a cycle took, in ms."""
    gaps = np.diff(times)
    return 1 / gaps.mean(), 1e3 * (np.percentile(gaps, 99) - 1 / RATE_HZ)


def figures() -> Iterator[Figure]:
    confine()
    task = long_task()
    command = [Path(sys.executable).with_name("kinetree"), "sim-node", "box-lock"]
    with subprocess.Popen([*command, "--ros-args", *ROS_ARGS], stderr=subprocess.DEVNULL) as cell:
        try:
            ours, bare = rate_and_lateness(kinetree_times(task)), rate_and_lateness(bare_times())
        finally:
            cell.terminate()
    for name, (rate_hz, lateness_ms) in (("kinetree", ours), ("bare timer", bare)):
        yield Figure(f"{name}: rate, p99 lateness", f"{rate_hz:.1f} Hz, {lateness_ms:.2f} ms")
    yield Figure(
        "kinetree's share of the bare timer's rate", f"{100 * ours[0] / bare[0]:.1f}%", "98%"
    )
