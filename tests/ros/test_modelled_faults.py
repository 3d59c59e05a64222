"""Arms that stop, sensors that die and calls that hang, on a clock that the test controls."""

import copy
import threading
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from ros_drivers import AS_AN_FR3, Fzi, Lbr, Servo, Ur
from ros_graph import SafetyMode, TFMessage
from sketches import sketch

from kinetree.engine import Executor, Limits
from kinetree.learning import learn
from kinetree.model import Command, RobotError
from kinetree.model.channels import POSE

PRESSING = (0, 0, 20, 0, 0, 0)


def deactivate(arm):
    arm.graph.controllers[arm.node] = "inactive"


STOPS = pytest.mark.parametrize(
    ("preset", "model", "stop", "cause", "ahead_m"),
    [
        ("ur", Ur, deactivate, "forward_position_controller is inactive", 0.015),
        ("ur", Ur, lambda arm: arm.set_status(SafetyMode.PROTECTIVE_STOP), "PROTECTIVE_ST", 0.005),
        ("ur", Ur, lambda arm: arm.set_status(running=False), "program_running.* false", 0.005),
        ("lbr", Lbr, lambda arm: setattr(arm, "stopped", True), "safety_state: 1", 0.006),
        ("lbr", Lbr, deactivate, "/lbr/forward_position_controller is inactive", 0.015),
    ],
)


def checked(graph, preset, model, **settings):
    link = graph.connect(preset, **(AS_AN_FR3 if preset != "fzi" else {}), **settings)
    arm = model(graph, link.config)
    link.check()
    return link, arm


def read_for(graph, robot, seconds):
    return [
        graph.sleep(robot.period_s) or robot.read() for _ in range(int(seconds / robot.period_s))
    ]


@STOPS
def test_a_stopped_arm_is_refused_until_it_runs_again(graph, preset, model, stop, cause, ahead_m):
    link, arm = checked(graph, preset, model)
    stop(arm)
    with pytest.raises(RobotError, match=f"(?s)not ready.*{cause}"):
        link.check()
    graph.controllers[arm.node], arm.stopped = "active", False
    if model is Ur:
        arm.set_status(SafetyMode.REDUCED)
    link.check()


@STOPS
def test_a_stop_in_a_run_is_named_and_leaves_no_step(graph, preset, model, stop, cause, ahead_m):
    link, arm = checked(graph, preset, model)
    robot, home, aheads_m = link.robot, arm.pose, []
    with pytest.raises(RobotError, match=cause):
        for t in np.arange(0, 2, robot.period_s):
            if t >= 0.6 and not aheads_m:
                stop(arm)
            robot.read()
            robot.send(Command(home.moved((0, 0.1 * t, 0, 0, 0, 0))))
            graph.sleep(robot.period_s)
            aheads_m += [arm.ahead_m] * int(t >= 0.6)
    robot.hold()
    assert max(aheads_m, default=0) < ahead_m
    assert arm.ahead_m == pytest.approx(arm.reported.distance_to(arm.pose), abs=1e-6)


@STOPS
def test_a_stop_while_guiding_is_named(graph, preset, model, stop, cause, ahead_m):
    link, arm = checked(graph, preset, model)
    link.robot.guide(True)
    read_for(graph, link.robot, 0.3)
    stop(arm)
    with pytest.raises(RobotError, match=cause):
        read_for(graph, link.robot, 0.15)


def test_the_controller_behind_servo_must_be_active(graph):
    link = graph.connect("servo", **AS_AN_FR3)
    deactivate(Servo(graph, link.config, Servo.TRAJECTORIES))
    with pytest.raises(RobotError, match="joint_trajectory_controller is inactive"):
        link.check()


def test_the_arms_own_guiding_mode_may_deactivate_the_controller(graph):
    def switch(request):
        graph.controllers["/forward_position_controller"] = "inactive" if request.data else "active"
        switched.append(request.data)
        return Fields(success=True)

    graph.services["/freedrive"], switched = switch, []
    link, _ = checked(graph, "ur", Ur, guiding_service="/freedrive")
    for on in (True, False):
        link.robot.guide(on)
        read_for(graph, link.robot, 0.3)
    assert switched == [True, False]


@pytest.mark.parametrize(
    ("status", "message"),
    [("/lbr/state.mood=1", "has no field mood"), ("/lbr/state", r"TOPIC\.FIELD=VALUE")],
)
def test_a_mistaken_status_is_named(graph, status, message):
    with pytest.raises(RobotError, match=message):
        checked(graph, "lbr", Lbr, controller__status=[status])


@pytest.mark.parametrize("fault", ["silent", "frozen"])
def test_a_dead_wrench_topic_holds_the_robot_at_the_default_limit(graph, fault):
    def advance(_):
        if not died_at and len(arm.wrenches) > 300:
            setattr(arm, fault, True)
            died_at.append(graph.time())
        graph.sleep(link.robot.period_s)

    link, died_at = graph.connect("fzi"), []
    arm = Fzi(graph, link.config)
    arm.noise_n = 0.01
    link.check()
    link.robot.realtime = False
    start = dict(zip(POSE, arm.pose, strict=True)) | {"fz": 0}
    task = learn([sketch(start, {"y": 0.3, "fz": -1.2}, seconds=6)])
    result = Executor(task, link.robot, limits=link.config.limits, listeners=[advance]).run()
    assert f"nothing new on {link.config.wrench.topic}" in result.outcome
    assert link.config.limits.stale_s == Limits().stale_s == 0.07
    assert graph.time() - died_at[0] == pytest.approx(0.07, abs=link.robot.period_s)
    assert arm.targets[-1] == pytest.approx(arm.reported) != arm.targets[-2]
    assert np.abs(arm.wrenches[-1]).max() < 0.05


def test_a_sensor_that_is_rightly_quiet_stays_fresh(graph):
    link, arm = checked(graph, "lbr", Lbr)
    for force_n in (0, 9, 0):
        arm.force[1] = force_n
        seen = read_for(graph, link.robot, 0.3)
        assert seen[0].wrench == seen[-1].wrench and any(seen[-1].wrench) == bool(force_n)
        assert max(each.age_s for each in seen) < 0.01


def test_a_noise_free_sensor_that_was_settling_stays_fresh(graph):
    link = graph.connect("fzi")
    arm = Fzi(graph, link.config)
    graph.models.append(lambda: np.copyto(arm.force, 0.5 + 0.99 ** min(graph.steps, 800)))
    link.check()
    assert max(each.age_s for each in read_for(graph, link.robot, 1.0)) < 0.01


def wrist_camera(graph, latency_s, clock_s=(0.0, 0.0)):
    """A hand that passes a tag at 0.2 m/s. `clock_s` is how far the hand's and the camera's clocks
    are behind."""

    def transform(parent, child, x, ago_s):
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.header.stamp = parent, graph.stamp(ago_s)
        message.transform.translation.x = x
        graph.publish("/tf", TFMessage(transforms=[message]))

    def step():
        t = graph.steps / 1000
        if graph.steps % 10 == 0:
            transform("base_link", "hand", 0.2 * t, clock_s[0])
        if graph.steps % 33 == 0:
            transform("hand", "tag", 0.7 - 0.2 * (t - latency_s), latency_s + clock_s[1])

    graph.models.append(step)
    return checked(graph, "fzi", Fzi, objects__names=["tag"], objects__topics=["tf:tag"])[0]


@pytest.mark.parametrize(("latency_s", "clock_s"), [(0.05, 0), (0.3, 0), (0.8, 0), (0.3, 500)])
def test_a_late_tag_is_placed_by_where_the_wrist_camera_was(graph, latency_s, clock_s):
    seen = read_for(graph, wrist_camera(graph, latency_s, (clock_s, clock_s)).robot, 0.3)
    assert [each.objects["tag"].x for each in seen] == pytest.approx([0.7] * len(seen), abs=1e-4)
    assert max(each.object_ages_s["tag"] for each in seen) < 0.04


def test_transforms_on_two_clocks_are_refused(graph):
    with pytest.raises(RobotError, match=r"tf:tag is silent.*one clock"):
        wrist_camera(graph, 0.05, (0, 60))


class Blocked:
    """Runs a call in a thread of its own, where the first use of `owner.name` blocks it."""

    def __init__(self, owner, name, call):
        def blocking(*arguments):
            setattr(owner, name, plain)
            arguments = copy.deepcopy(arguments)  # As a message is serialised before it waits.
            self._entered.set()
            self._released.wait()
            return plain(*arguments)

        plain = getattr(owner, name)
        self._entered, self._released = threading.Event(), threading.Event()
        setattr(owner, name, blocking)
        self._thread = threading.Thread(target=call, daemon=True)

    def __enter__(self):
        self._thread.start()
        assert self._entered.wait(30)

    def __exit__(self, *_):
        self._released.set()
        self._thread.join()


def test_a_hold_from_another_thread_outlasts_a_send_that_hung(graph):
    link, arm = checked(graph, "fzi", Fzi)
    home = link.robot.read().pose
    command = Command(home.moved((0.01, 0, 0, 0, 0, 0)), PRESSING)
    link.robot.send(command)
    with Blocked(link.arm.publishers[0], "publish", lambda: link.robot.send(command)):
        link.robot.hold()
        assert arm.targets[-1] == pytest.approx(home) and not any(arm.wrenches[-1])
    assert arm.targets[-1] == pytest.approx(home) and not any(arm.wrenches[-1])


def test_a_hold_from_another_thread_ends_guiding_while_a_read_hangs(graph):
    link, arm = checked(graph, "fzi", Fzi)
    link.robot.guide(True)
    with Blocked(link.arm.senses.wrench, "poll", link.robot.read):
        link.robot.hold()
        assert arm.parameters["stiffness.trans_x"] == 500
    assert arm.targets[-1] == pytest.approx(arm.pose)
