"""A heavy load, wherever the arm stands still. Unborne, it would sink by 2 cm."""

import math
from functools import partial

import numpy as np
import pytest
from msgspec.structs import replace
from py_trees.common import Status
from springs import SHELF, Spring, carrying, wiping

from kinetree.engine import Answer, Executor, Teacher, run
from kinetree.learning import Session, compose
from kinetree.leaves import Leaf
from kinetree.model import Command, Pose

KG = 3.0
ARMS = {
    "takes a wrench": {},
    "takes only a pose": {"takes_wrench": False},
    "has no force sensor": {"noise_n": None},
    "hangs on a wall": {"mount": Pose().moved((0, 0, 0, 0, math.pi / 2, 0))},
}


def task_for(kind):
    return carrying(kg=KG, **{k: v for k, v in ARMS[kind].items() if k != "takes_wrench"})


def midway(arm, *story):
    """A listener that acts out (seconds, action) pairs, from where the part is half-way there."""

    def operate(executor):
        if arm.holding and arm.at[1] > 0.1 and not hasattr(arm, "began_s"):
            arm.began_s = arm.t
        if story and arm.t - getattr(arm, "began_s", math.inf) >= story[0][0]:
            story.pop(0)[1](executor)

    story = list(story)
    return operate


def strayed_m(arm, seconds):
    heights = arm.heights(arm.began_s, arm.began_s + seconds)
    return np.abs(heights - heights[0]).max()


def is_placed(arm):
    return not arm.holding and math.dist(arm.part, SHELF) < 0.01


@pytest.mark.parametrize("kind", ARMS)
def test_it_stays_up_through_a_pause_and_as_the_run_goes_on(kind):
    arm = Spring(9, kg=KG, **ARMS[kind])
    story = midway(arm, (0, Executor.pause), (1, Executor.resume))
    assert Executor(task_for(kind), arm, listeners=[story]).run().succeeded
    assert strayed_m(arm, 1.5) < 0.004 and is_placed(arm)


@pytest.mark.parametrize("kind", ARMS)
def test_and_after_a_stop(kind):
    arm = Spring(9, kg=KG, **ARMS[kind])
    Executor(task_for(kind), arm, listeners=[midway(arm, (0, Executor.stop))]).run()
    arm.rest(1)
    assert strayed_m(arm, 1) < 0.004


def test_and_as_a_new_run_takes_over():
    arm, task = Spring(9, kg=KG), carrying(kg=KG)
    Executor(task, arm, listeners=[midway(arm, (0, Executor.stop))]).run()
    arm.rest(0.5)
    assert run(task, arm).succeeded and strayed_m(arm, 1) < 0.004 and is_placed(arm)


@pytest.mark.parametrize("wrench", [None, (0.0,) * 6])
def test_and_once_the_force_sensor_has_died(wrench):
    arm = Spring(9, kg=KG)
    story = midway(arm, (0, lambda _: setattr(arm, "sense", partial(replace, wrench=wrench))))
    assert Executor(carrying(kg=KG), arm, listeners=[story]).run().duration_s < arm.began_s + 0.1
    arm.rest(1)
    assert strayed_m(arm, 1) < 0.004


@pytest.mark.parametrize("kind", ["takes a wrench", "takes only a pose"])
def test_and_while_the_teacher_thinks_and_the_tool_goes_back_for_a_retry(kind):
    class Slow(Teacher):
        guide = approves = None

        def answer(self, question):
            arm.rest(1)
            return Answer("retry", "wobble", question.skills[-1])

    arm = Spring(9, kg=KG, **ARMS[kind])
    executor = Executor(task_for(kind), arm, listeners=[midway(arm, (0, Executor.flag))])
    result = Session(executor, Slow()).run()
    assert result.succeeded and result.recoveries and is_placed(arm)
    assert strayed_m(arm, 1.8) < 0.004


class Idle(Leaf):
    def initialise(self):
        self.until = self.cycle.t + 1

    def update(self):
        return Status.RUNNING if self.cycle.t < self.until else Status.SUCCESS


class Still(Idle):
    def update(self):
        self.cycle.command = Command(self.cycle.sent.pose)
        return super().update()


@pytest.mark.slow("every step on every controller")
@pytest.mark.parametrize("takes_wrench", [True, False])
@pytest.mark.parametrize("step", [{"wait": 1}, {"behaviour": "idle"}, {"behaviour": "still"}])
@pytest.mark.parametrize("taught", [True, False])
def test_and_in_any_kind_of_step(step, takes_wrench, taught):
    def note(executor):
        if executor.cycle.attempt.skill.id == task.flow[-2].id:
            arm.began_s = getattr(arm, "began_s", arm.t)

    shown = carrying(kg=KG)
    lifted = next(n for n, each in enumerate(shown.flow, 1) if each.path.states[-1, 2] > 0.05)
    pick = {"skill": {"task": "shown", "only": list(range(1, lifted + 1))}}
    file = {
        "types": {"block": {"grasp": [0, 0, 0, 1, 0, 0, 0], "mass": KG, "opening": 0.06}},
        "storages": {"bench": {"places": [[0.45, 0, 0]], "holds": "block"}},
        "steps": [pick if taught else {"pick": "block"}, step, {"move": {"by": [0, 0.03, 0]}}],
    }
    task, arm = compose(file, parts={"shown": shown}), Spring(9, kg=KG, takes_wrench=takes_wrench)
    result = Executor(task, arm, listeners=[note], behaviours={"idle": Idle, "still": Still}).run()
    assert result.succeeded, result.outcome
    assert strayed_m(arm, 2) < 0.005


@pytest.mark.parametrize("kind", ARMS)
def test_a_load_that_is_taken_away_in_a_pause_is_borne_no_longer(kind):
    arm = Spring(9, kg=KG, **ARMS[kind])
    taken = 0.5, lambda _: setattr(arm, "holding", False)
    story = midway(arm, (0, Executor.pause), taken, (1.5, Executor.stop))
    Executor(task_for(kind), arm, listeners=[story]).run()
    arm.rest(0.5)
    assert abs(arm.at[2] - arm.heights(arm.began_s)[0]) < 0.002
    assert strayed_m(arm, 2) < (0.021 if kind == "has no force sensor" else 0.008)


def test_nor_is_one_that_falls_while_the_gripper_still_claims_it():
    arm = Spring(9, kg=KG)
    story = midway(arm, (0, lambda _: setattr(arm, "kg", 0.0)))
    assert not Executor(carrying(kg=KG), arm, listeners=[story]).run().succeeded
    assert strayed_m(arm, 1) < 0.005 and not any(arm.command.wrench)


def test_a_paused_tool_stops_pressing():
    def pause(executor):
        executor.paused = arm.t > 2.6
        if arm.t > 3.2:
            assert arm.path[-1][4] < 1 < arm.hardest_n()
            executor.stop()

    arm = Spring(9)
    assert Executor(wiping(), arm, listeners=[pause]).run().outcome == "stopped"
