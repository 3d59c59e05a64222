"""Checks of a robot's topics, frames and sensors, made before anything moves."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

from rclpy.node import Node

from ..engine.requirements import describe_far_start, missing
from ..model import RobotError, Task
from ..model.channels import FORCES, ZERO
from .history import History
from .robot import RosRobot
from .streams import Stream

DISCOVERY_S, LISTEN_S, POLL_S = 5.0, 0.5, 0.002
MESSAGES_PER_STALE_TIME = 3
"""The messages needed within `limits.stale_s`. With fewer, one lost message would stop a run."""


def check(
    node: Node,
    arm: RosRobot,
    task: Task | None,
    supervised: bool,
    start_at: str | int | None,
    objects: Mapping[str, str],
) -> None:
    """Raises a `RobotError` that lists what is wrong with the robot, or what it lacks for
    `task`."""
    arm.senses.optional = {n for n in arm.senses.objects if task and task.may_lack(n)}
    if found := problems(node, arm) or list(
        _unmet_requirements(arm, task, supervised, start_at, objects)
    ):
        raise RobotError("\n  - ".join(["The robot is not ready, and was not moved.", *found]))
    for warning in warnings(arm):
        node.get_logger().warning(warning)


def problems(node: Node, arm: RosRobot) -> list[str]:
    """A message for each problem with the robot's topics, their frames or its controller's
    settings."""
    deadline = time.monotonic() + DISCOVERY_S
    while (found := list(_missing_connections(node, arm))) and time.monotonic() < deadline:
        time.sleep(0.05)
    arm.status.connect()
    if not found:
        found += [
            *arm.controller.problems(),
            *_slow_topics(arm),
            *_wrong_frames(arm),
            *_rangeless_joints(arm),
            *_other_publishers(node, arm),
        ]
    return [f"{stop}.", *found] if (stop := arm.status.poll()) else found


def warnings(arm: RosRobot) -> Iterator[str]:
    """A message for each setting that has no effect. Call `problems` first."""
    for topic in arm.status.unheard:
        yield (
            f"Nothing can be read on {topic}, so a stop of the arm will not be named. Start its "
            "publisher and install its message package, or correct controller.status."
        )
    if ignored := arm.gripper.ignored_effort():
        yield ignored


def _missing_connections(node: Node, robot: RosRobot) -> Iterator[str]:
    if not robot.senses.poll():
        yield "use_sim_time is set, but no time comes on /clock. Start the simulator, or unset it."
    for stream in robot.senses:
        if not stream.samples:
            yield f"{stream.topic} is silent. {_hint(node, stream)}"
    unheard = [each.topic_name for each in robot.publishers if not each.get_subscription_count()]
    if robot.switch is not None and not robot.switch.service_is_ready():
        unheard.append(robot.switch.srv_name)
    for name in filter(None, [*unheard, robot.gripper.unheard()]):
        yield f"Nobody listens to {name}. Activate its controller, or correct the name."


def _hint(node: Node, stream: History[Any]) -> str:
    """Advice on why a stream is silent, from what the ROS graph holds."""
    if stream.hint or not isinstance(stream, Stream):
        return stream.hint
    types = {info.topic_type for info in node.get_publishers_info_by_topic(stream.topic)}
    if types:
        wrong = stream.type_name not in types
        return (
            f"It carries {types.pop()}, not {stream.type_name}."
            if wrong
            else "Its publisher sends nothing."
        )
    others = [
        topic
        for topic, kinds in node.get_topic_names_and_types()
        if stream.type_name in kinds
        and node.count_publishers(topic)
        and not node.count_subscribers(topic)
    ]
    return "Start its publisher, or correct the name" + (
        f": there is {', '.join(others)}." if others else "."
    )


def _slow_topics(robot: RosRobot) -> Iterator[str]:
    senses = robot.senses
    senses.poll()
    counts = {stream: stream.count for stream in (senses.pose, senses.wrench) if stream is not None}
    began = time.monotonic()
    while (listened_s := time.monotonic() - began) < LISTEN_S:
        time.sleep(POLL_S)
        senses.poll()
    needed_hz = MESSAGES_PER_STALE_TIME / robot.config.limits.stale_s
    if senses.wrench is not None:
        senses.wrench.look_for_noise(needed_hz)
    for stream, count in counts.items():
        if (rate_hz := (stream.count - count) / listened_s) < needed_hz:
            yield (
                f"{stream.topic} comes at {rate_hz:.0f} Hz, and {needed_hz:.0f} Hz are needed. "
                "Publish it faster, each time with a new stamp and value, or raise limits.stale_s."
            )


def _wrong_frames(robot: RosRobot) -> Iterator[str]:
    config, senses = robot.config, robot.senses
    expected: list[tuple[History[Any], str, str]] = [
        (stream, "base_frame", config.base_frame)
        for stream in (senses.pose, *senses.objects.values())
        if stream.samples
    ]
    if senses.wrench is not None and config.wrench.frame_id:
        expected.append((senses.wrench, "wrench.frame_id", config.wrench.frame_id))
    for stream, setting, frame_id in expected:
        if stream.frame_id.lstrip("/") != frame_id.lstrip("/"):
            yield (
                f"{stream.topic} is in the frame {stream.frame_id!r}, but {setting} is "
                f"{frame_id!r}. Publish it in that frame, or correct the setting."
            )


def _rangeless_joints(robot: RosRobot) -> Iterator[str]:
    arm = robot.senses.arm
    if robot.config.target.joints_topic and arm is not None and arm.kinematics is not None:
        for joint in arm.kinematics.driven:
            if joint.lacks_range:
                yield (
                    f"{joint.name} has no range in the URDF, where a missing limit means 0. Give "
                    "its lower and upper limit, or make it continuous."
                )


def _other_publishers(node: Node, robot: RosRobot) -> Iterator[str]:
    for publisher in robot.publishers:
        if node.count_publishers(publisher.topic_name) > 1:
            yield f"Another node also publishes {publisher.topic_name}. Stop it."


def _unmet_requirements(
    robot: RosRobot,
    task: Task | None,
    supervised: bool,
    start_at: str | int | None,
    objects: Mapping[str, str],
) -> Iterator[str]:
    """A message for each bad reading at rest, and for whatever `task` needs that the robot
    lacks."""
    config, seen = robot.config, robot.read()
    if broken := [
        s.topic
        for s in robot.senses
        if isinstance(s.latest, tuple) and not math.isfinite(sum(s.latest))
    ]:
        yield f"{', '.join(broken)} gives NaN, or a quaternion that is not of unit length."
        return
    wrench = seen.wrench or ZERO
    if config.admittance.enabled:
        wrench = config.wrench.weight.subtracted_from(wrench, seen.pose.quat_wxyz)
    if (bias_n := math.hypot(*wrench[:3])) > config.wrench.largest_bias_n:
        yield (
            f"The force sensor reads {bias_n:.0f} N at rest. Free the tool and zero the sensor, "
            "give the tool's weight as wrench.mass_kg, or raise wrench.largest_bias_n."
        )
    if task is None:
        return
    if lacking := missing(task, seen, dry=False, objects=objects):
        yield f"{task.name} was taught with {', '.join(lacking)}. Add the topics for that."
    elif not supervised and (far := describe_far_start(task, seen, start_at, objects)):
        yield f"{far} Move the arm there, or run with --supervised."
    if any(skill.works_gripper for skill in task.skills) and not (
        config.gripper.command_topic or config.gripper.command_action
    ):
        yield f"{task.name} works the gripper. Set gripper.command_topic or gripper.command_action."
    if FORCES.name in task.skills[0].envelope.thresholds and not (
        config.target.wrench_topic or config.target.stiffness or config.admittance.enabled
    ):
        yield f"{task.name} applies forces. Set target.wrench_topic or target.stiffness."
