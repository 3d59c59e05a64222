"""Their message packages come with ROS only, so stand-ins take the place of the transport."""

from concurrent.futures import Future
from types import SimpleNamespace as Fields

import pytest
from geometry_msgs.msg import TransformStamped
from numpy.testing import assert_allclose

from kinetree.model import Command, Pose, RobotError
from kinetree.ros import gripper
from kinetree.ros.config import Gripper
from kinetree.ros.tf import FrameTree

SUCCEEDED, ABORTED = 4, 6
GRASP, OPEN = Command(Pose(), gripper=0.04, grasp=True), Command(Pose(), gripper=0.08)


def done(value):
    (future := Future()).set_result(value)
    return future


@pytest.fixture
def served(monkeypatch):
    """Makes a driver whose goals are kept in a list, and end as `answer` says."""

    def driver(answer, **settings):
        goals = []

        def client(node, kind, name):
            def send(goal):
                goals.append((name, goal))
                status, result = answer(goal)
                ending = done(Fields(status=status, result=result))
                return done(Fields(accepted=status is not None, get_result_async=lambda: ending))

            return Fields(send_goal_async=send)

        kind = Fields(Goal=lambda: Fields(command=Fields(), epsilon=Fields()))
        monkeypatch.setattr(gripper, "ActionClient", client)
        monkeypatch.setattr(gripper, "message_type", lambda *_: kind)
        return gripper.GripperDriver(None, Gripper(**settings)), goals

    return driver


def work(driver, command):
    for _ in range(3):
        driver.send(command)
        driver.check_result()


def test_a_franka_hand_grasps_whatever_the_width(served):
    def hand(goal):
        within = not hasattr(goal, "force") or goal.width + goal.epsilon.outer >= 0.04
        return SUCCEEDED if within else ABORTED, Fields(success=within)

    driver, goals = served(hand, command_action="/franka_gripper", action_type="franka")
    work(driver, GRASP)
    work(driver, OPEN)
    assert [name for name, _ in goals] == ["/franka_gripper/grasp", "/franka_gripper/move"]
    assert goals[0][1].force == 20 and goals[1][1].width == 0.08


def test_an_opening_that_had_to_wait_is_not_sent_after_a_stop(served):
    driver, goals = served(
        lambda _: (SUCCEEDED, Fields()), command_action="/franka_gripper", action_type="franka"
    )
    driver.send(GRASP)
    driver.send(OPEN)
    work(driver, Command(Pose()))
    assert [name for name, _ in goals] == ["/franka_gripper/grasp"] and driver.is_grasping


def test_fingers_that_stall_hold_something(served):
    settings = {"command_action": "/g", "action_type": "parallel", "joint": "finger", "scale": 2.0}
    driver, goals = served(lambda _: (ABORTED, Fields(stalled=True)), **settings)
    work(driver, GRASP)
    work(driver, OPEN)
    sent = [(goal.command.name, goal.command.position) for _, goal in goals]
    assert sent == [(["finger"], [0.0]), (["finger"], [0.04])]


@pytest.mark.parametrize(
    ("status", "message"),
    [(ABORTED, "aborted the goal. A Franka Hand needs gripper.action_type"), (None, "rejected")],
)
def test_a_grasp_that_fails_is_an_error(served, status, message):
    action = "/franka_gripper/gripper_action"
    driver, _ = served(lambda _: (status, Fields(stalled=False)), command_action=action)
    with pytest.raises(RobotError, match=message):
        work(driver, GRASP)


def test_a_tag_seen_from_the_hand_is_placed_by_where_the_hand_was_then():
    def add(parent, child, t, x, static=False):
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.transform.translation.x = parent, x
        message.header.stamp.sec, message.header.stamp.nanosec = int(t), round(t % 1 * 1e9)
        tree.add(message, 100.3 if child == "tag" else t, t, static=static)

    tree = FrameTree()
    add("world", "base", 0.0, 5.0, static=True)
    add("hand", "camera", 0.0, 0.05, static=True)
    for step in range(4):
        add("base", "hand", 100 + 0.1 * step, 0.1 * step)
    assert tree.look_up("base", "tag") is None
    add("camera", "tag", 100.25, 0.3)
    t, pose, _ = tree.look_up("base", "tag")
    assert_allclose((t, pose.x), (100.25, 0.25 + 0.05 + 0.3))
    assert tree.look_up("tag", "world")[1].x == pytest.approx(-5.6)
