"""The scheduler is a mock, as a test may not have the right to real-time priority."""

import os
import sys
import time

import pytest

from kinetree.engine import Executor, FreeRobot

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it is Linux's scheduler")


@pytest.fixture
def policies(monkeypatch):
    """Each that the thread has had."""
    had = [os.SCHED_OTHER]
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setattr(os, "sched_getscheduler", lambda _: had[-1])
    monkeypatch.setattr(
        os, "sched_setscheduler", lambda _, policy, __: had.append(policy ^ os.SCHED_RESET_ON_FORK)
    )
    return had


def held_once(task, dry=False):
    def hold_and_stop(executor):
        with executor.holding():
            executor.stop()

    robot = FreeRobot(task.demonstrations[0])
    robot.dry, robot.realtime = dry, True
    return Executor(task, robot, listeners=[hold_and_stop]).run()


def test_a_real_run_has_real_time_priority_except_while_it_learns(corner_task, policies):
    held_once(corner_task)
    assert policies == [os.SCHED_OTHER, os.SCHED_FIFO] * 2 + [os.SCHED_OTHER]


def test_a_dry_run_and_a_policy_of_the_users_are_left_alone(corner_task, policies):
    held_once(corner_task, dry=True)
    policies.append(os.SCHED_BATCH)
    held_once(corner_task)
    assert policies == [os.SCHED_OTHER, os.SCHED_BATCH]


def test_a_run_goes_on_without_the_right_to_it(corner_task, policies, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    assert held_once(corner_task).outcome == "stopped"


def test_a_run_gives_it_up_for_as_long_as_it_cannot_keep_its_rate(corner_task, policies):
    had = {}

    def dawdle_at_first(executor):
        if executor.ticks <= 25:
            time.sleep(0.012)
            had["while late"] = policies[1:]
        elif policies[-1] == os.SCHED_FIFO:
            had["afterwards"] = policies[1:]
            executor.stop()

    robot = FreeRobot(corner_task.demonstrations[0])
    robot.dry, robot.realtime = False, True
    Executor(corner_task, robot, listeners=[dawdle_at_first]).run()
    assert had == {
        "while late": [os.SCHED_FIFO, os.SCHED_OTHER],
        "afterwards": [os.SCHED_FIFO, os.SCHED_OTHER, os.SCHED_FIFO],
    }
