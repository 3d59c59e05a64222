"""The other ends of kinetree's topics and services, for the ROS tests."""

import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from kinetree.model import Pose

KINETREE = str(Path(sys.executable).with_name("kinetree"))
PATIENT = ("--ros-args", "-p", "limits.stale_s:=1.0")
"""For tests that are not about the watchdog, on a machine that may be busy."""


def until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def finish(process, seconds=90):
    """Its exit status, its JSON if it printed any, and its standard error."""
    out, err = process.communicate(timeout=seconds)
    return process.returncode, json.loads(out) if out.startswith("{") else out, err


def pose_in(message):
    p, q = message.pose.position, message.pose.orientation
    return Pose(p.x, p.y, p.z, q.w, q.x, q.y, q.z)


def wrench_in(message):
    f, t = message.wrench.force, message.wrench.torque
    return f.x, f.y, f.z, t.x, t.y, t.z


class Lab:
    """A node of the test's own, and the processes that the test starts."""

    def __init__(self, folder):
        self.folder, self.processes, self.closing = folder, [], False
        self.context = rclpy.Context()
        rclpy.init(context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("lab", context=self.context)
        self.threads = [threading.Thread(target=self._spin)]
        self.threads[0].start()

    def _spin(self):
        executor = SingleThreadedExecutor(context=self.context)
        executor.add_node(self.node)
        while not self.closing:
            executor.spin_once(timeout_sec=0.05)

    def close(self):
        for process in self.processes:
            process.kill()
            process.communicate()
        self.closing = True
        for thread in self.threads:
            thread.join()
        self.node.destroy_node()
        self.context.shutdown()

    def start(self, *arguments, program=KINETREE):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.processes.append(
            subprocess.Popen([program, *map(str, arguments)], cwd=self.folder, text=True, **pipes)
        )
        return self.processes[-1]

    def listen(self, kind, topic, qos=100):
        """A list that fills with the time of arrival and the message."""
        heard = []
        self.node.create_subscription(
            kind, topic, lambda message: heard.append((time.time(), message)), qos
        )
        return heard

    def call(self, service, request=None, kind=Trigger):
        client = self.node.create_client(kind, service)
        assert client.wait_for_service(30), f"nobody serves {service}"
        future = client.call_async(request or kind.Request())
        until(future.done)
        return future.result()

    def set(self, node, **values):
        parameters = [
            Parameter(key.replace("__", "."), value=value).to_parameter_msg()
            for key, value in values.items()
        ]
        reply = self.call(
            f"/{node}/set_parameters", SetParameters.Request(parameters=parameters), SetParameters
        )
        assert all(result.successful for result in reply.results)


class Arm:
    """A controller that is at once at its target. Set its attributes to make it misbehave."""

    def __init__(self, lab, config, pose, reading=(0,) * 6, follows=True):
        self.pose, self.reading, self.follows = pose, reading, follows
        self.frame_id, self.period_s, self.wrench_every = config.base_frame, 0.005, 1
        self.stamp = lambda: lab.node.get_clock().now().to_msg()
        self.targets = lab.listen(PoseStamped, config.target.pose_topic)
        self.wrenches = lab.listen(WrenchStamped, config.target.wrench_topic or "/unused")
        self._lab, self._config = lab, config
        self._poses = lab.node.create_publisher(
            PoseStamped, config.pose_topic, qos_profile_sensor_data
        )
        self._readings = lab.node.create_publisher(
            WrenchStamped, config.wrench.topic, qos_profile_sensor_data
        )
        lab.threads.append(threading.Thread(target=self._publish))
        lab.threads[-1].start()

    def sample(self):
        return self.pose, self.reading

    def _publish(self):
        count = 0
        while not self._lab.closing:
            if self.follows and self.targets:
                self.pose = pose_in(self.targets[-1][1])
            pose, wrench = PoseStamped(), WrenchStamped()
            pose.header.stamp = wrench.header.stamp = self.stamp()
            pose.header.frame_id = self.frame_id
            wrench.header.frame_id = self._config.wrench.frame_id
            p = pose.pose.position
            q = pose.pose.orientation
            f = wrench.wrench.force
            t = wrench.wrench.torque
            values, reading = self.sample()
            p.x, p.y, p.z, q.w, q.x, q.y, q.z = map(float, values)
            f.x, f.y, f.z, t.x, t.y, t.z = map(float, reading)
            self._poses.publish(pose)
            if self.wrench_every and (count := count + 1) % self.wrench_every == 0:
                self._readings.publish(wrench)
            time.sleep(self.period_s)
