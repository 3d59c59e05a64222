"""A simulated robot behind the topics of a real controller."""

import threading
from collections.abc import Callable, Iterator
from typing import Protocol

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, WrenchStamped
from msgspec.structs import replace
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray
from std_srvs.srv import SetBool, Trigger

from ..engine import Robot
from ..engine.timing import Pacer
from ..model import Command, KinetreeError, Observation
from ..model.channels import ZERO
from . import frames
from .link import Link
from .messages import BEST_EFFORT, fill_pose, fill_wrench, pose_of, wrench_of
from .streams import Stream

CAMERA_PERIOD_S, HIDDEN_S = 1 / 30, 0.2
"""How often objects are published, and the age from which one counts as out of sight."""


class World(Protocol):
    """A simulation that `Server` can serve, and reset between runs."""

    @property
    def robot(self) -> Robot: ...

    @property
    def goal_met(self) -> bool: ...

    def reset(self, seed: int, fault: str | None) -> None: ...

    def guide(self) -> Iterator[None]:
        """Lets the simulated person guide the tool, yielding once per cycle."""


class Server:
    """Serves a `World` on the topics of a robot's settings, and publishes /clock. Sensors are
    published best-effort, as real drivers do."""

    def __init__(self, link: Link, world: World, seed: int, fault: str | None) -> None:
        self._node, self._config, self._world = node, config, _ = link.node, link.config, world
        self._lock = threading.Lock()
        self._person: Iterator[None] | None = None
        self._t = self._camera_t = 0.0

        def publisher(kind: type, topic: str) -> Callable[[object], None]:
            return (
                node.create_publisher(kind, topic, BEST_EFFORT).publish if topic else lambda _: None
            )

        self._publish_pose = publisher(PoseStamped, config.pose_topic)
        self._publish_wrench = publisher(WrenchStamped, config.wrench.topic)
        self._publish_joints = publisher(JointState, config.gripper.state_topic)
        self._publish_grasp = publisher(Bool, config.gripper.grasp_topic)
        self._publish_objects = {
            name: publisher(PoseStamped, topic)
            for name, topic in zip(config.objects.names, config.objects.topics, strict=True)
        }
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._pose, self._wrench = PoseStamped(), WrenchStamped()
        self._pose.header.frame_id = config.base_frame
        self._wrench.header.frame_id = config.wrench.frame_id

        target, opening = config.target, config.gripper.command_topic
        self._poses = Stream(node, PoseStamped, target.pose_topic, pose_of)
        self._wrenches = Stream(
            node, WrenchStamped, target.wrench_topic or "~/no_wrench", wrench_of
        )
        self._openings = Stream(
            node, Float64MultiArray, opening or "~/no_gripper", lambda m: next(iter(m.data), None)
        )
        node.declare_parameter("seed", seed + 1)
        node.declare_parameter("fault", fault or "")
        node.create_service(Trigger, "~/reset", self._reset)
        node.create_service(Trigger, "~/goal_met", self._goal_met)
        if config.guiding_service:
            node.create_service(SetBool, config.guiding_service, self._guide)
        self._pedal = node.create_client(Trigger, "kinetree/end_demonstration")

    def serve(self) -> None:
        """Steps the world in real time until interrupted."""
        pacer = Pacer(period_s := self._world.robot.period_s)
        while True:
            with self._lock:
                if self._person is not None and next(self._person, True):
                    self._person = None
                    self._node.get_logger().info("The person is done, and presses the pedal.")
                    self._pedal.call_async(Trigger.Request())
                seen = self._world.robot.read()
                self._t += period_s
                self._report(seen)
                self._apply_targets(seen)
            pacer.wait()

    def _report(self, seen: Observation) -> None:
        """Publishes the clock and an observation, in the driver's own frames and signs."""
        config = self._config
        simulated = Time(sec=int(self._t), nanosec=int(self._t % 1 * 1e9))
        if self._clock.get_subscription_count():
            self._clock.publish(Clock(clock=simulated))
        stamp = (
            simulated
            if self._clock.get_subscription_count()
            else self._node.get_clock().now().to_msg()
        )
        end_effector = seen.pose @ config.tool_in_end_effector.inverse()
        self._publish_pose(fill_pose(self._pose, end_effector, stamp))
        self._publish_wrench(
            fill_wrench(
                self._wrench, frames.as_reading(config, seen.wrench or ZERO, end_effector), stamp
            )
        )
        if seen.gripper is not None:
            position = (seen.gripper - config.gripper.opening_at_zero) / config.gripper.scale
            self._publish_joints(
                JointState(name=[config.gripper.joint], position=[float(position)])
            )
            self._publish_grasp(Bool(data=bool(seen.grasp)))
        if self._t - self._camera_t >= CAMERA_PERIOD_S:
            self._camera_t = self._t
            for name in self._publish_objects.keys() & seen.objects.keys():
                # Like a real tracker, it says nothing of what it does not see.
                if seen.object_ages_s.get(name, 0.0) < HIDDEN_S:
                    self._publish_objects[name](fill_pose(self._pose, seen.objects[name], stamp))

    def _apply_targets(self, seen: Observation) -> None:
        """Sends the latest target pose, wrench and gripper opening to the simulated robot."""
        config = self._config
        for stream in (self._poses, self._wrenches, self._openings):
            stream.poll(self._t)
        # Like a real controller, it drops a target in a frame that it does not know.
        if not self._poses.samples or self._poses.frame_id != config.base_frame:
            return
        wrench = self._wrenches.latest if self._wrenches.samples else ZERO
        command: Command = frames.as_command(
            config, self._poses.latest, wrench, seen.pose @ config.tool_in_end_effector.inverse()
        )
        if self._openings.samples:
            opening = config.gripper.opening_at_zero + config.gripper.scale * self._openings.latest
            command = replace(command, gripper=opening, grasp=opening < 1e-6)
        self._world.robot.send(command)

    def _forget_targets(self) -> None:
        for stream in (self._poses, self._wrenches, self._openings):
            stream.poll(self._t)
            stream.samples.clear()

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        seed, fault = (self._node.get_parameter(name).value for name in ("seed", "fault"))
        with self._lock:
            try:
                self._world.reset(seed, fault or None)
            except KinetreeError as error:
                response.message = str(error)
                return response
            self._person = None
            self._forget_targets()
        self._node.set_parameters([Parameter("seed", value=seed + 1)])
        response.success, response.message = True, f"seed {seed}, {fault or 'no fault'}"
        return response

    def _goal_met(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._lock:
            response.success = bool(self._world.goal_met)
        return response

    def _guide(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        with self._lock:
            self._world.robot.guide(request.data)
            self._person = self._world.guide() if request.data else None
            self._forget_targets()
        response.success = True
        return response
