"""An arm that does not follow its target."""

import math

import pytest
from msgspec.structs import replace
from py_trees.common import Status
from springs import SHELF, Spring, above, carrying, wiping
from walls import StiffArm

from kinetree.control import Compliant
from kinetree.engine import Executor, record, run
from kinetree.learning import compose
from kinetree.leaves import Leaf
from kinetree.model import Command

ARMS = {
    "plain": {},
    "late": {"delay_s": 0.06},
    "takes no wrench": {"takes_wrench": False},
    "noisy": {"noise_n": 0.5, "noise_m": 1e-4},
    "quick": {"period_s": 0.002},
    "slowly ticked": {"period_s": 0.05},
}
MANY = pytest.mark.slow("one of many kinds of arm")


def lead_at_release_m(task, arm):
    leads = []
    note = lambda _: arm.t < sum(arm.stopped) and leads.append(arm.lead_m)  # noqa: E731
    return Executor(task, arm, listeners=[note]).run(), leads[-1]


@pytest.mark.parametrize("at_s", [0.4, 0.9, 2.6])
@pytest.mark.parametrize("kind", ["plain", *(pytest.param(k, marks=MANY) for k in list(ARMS)[1:])])
def test_after_a_short_stop_the_arm_goes_on_gently(kind, at_s):
    task = wiping() if kind != "noisy" else wiping(noise_n=0.5)
    undisturbed = run(task, usual := Spring(9, **ARMS[kind]))
    result, lead_m = lead_at_release_m(task, arm := Spring(9, stopped=(at_s, 1.0), **ARMS[kind]))
    assert lead_m < 0.006 and result.succeeded == undisturbed.succeeded
    assert arm.fastest_m_s() < 1.3 * usual.fastest_m_s()
    assert arm.hardest_n() < usual.hardest_n() + 5


def test_a_long_stop_ends_the_run_with_the_cause_and_the_target_at_the_arm():
    result = run(wiping(), arm := Spring(9, stopped=(0.6, 60)))
    assert "does not follow" in result.outcome and "protective stop" in result.outcome
    assert arm.lead_m == 0 and arm.t < 4.2


def test_a_pose_that_freezes_does_not_let_the_arm_run_on():
    def frozen(seen):
        last[:] = [seen.pose] if seen.t < 0.6 else last
        return replace(seen, pose=last[0])

    last = []
    result = run(wiping(), arm := Spring(9, sense=frozen))
    assert "pose may be frozen" in result.outcome
    assert arm.pose.distance_to(last[0]) < 0.006 and arm.hardest_n() == 0


@pytest.mark.parametrize("stiffness_n_m", [200.0, 1500.0])
def test_a_tool_that_presses_on_something_is_no_stopped_arm(stiffness_n_m):
    into_the_table = compose({"steps": [{"move": {"by": [0, 0, -0.11], "force": 60}}]})
    result = run(into_the_table, arm := Spring(9, stiffness_n_m=stiffness_n_m))
    assert "does not follow" not in result.outcome
    assert arm.hardest_n() > 0.02 * stiffness_n_m


@pytest.mark.parametrize(("stiffness_n_m", "friction_n"), [(300.0, 7.0), (800.0, 5.0)])
def test_nor_is_one_that_friction_holds_back_at_each_corner(stiffness_n_m, friction_n):
    steps = [{"move": {"by": by}} for by in ([0.1, 0, 0], [0, 0.1, 0], [-0.1, 0, 0], [0.1, 0, 0.1])]
    arm = Spring(9, stiffness_n_m=stiffness_n_m, friction_n=friction_n)
    assert run(compose({"steps": steps}), arm).succeeded


@pytest.mark.parametrize("takes_wrench", [True, False])
def test_a_load_stays_up_through_a_stop(takes_wrench):
    arm = Spring(9, kg=3.0, takes_wrench=takes_wrench)
    began = lambda e: arm.at[1] > 0.1 and not sum(arm.stopped)  # noqa: E731
    stop = lambda e: began(e) and setattr(arm, "stopped", (arm.t, 1.0))  # noqa: E731
    assert Executor(carrying(kg=3.0), arm, listeners=[stop]).run().succeeded
    assert arm.heights(arm.stopped[0], sum(arm.stopped) + 0.6).min() > 0.072


@pytest.mark.parametrize(("seconds", "outcome"), [(1.0, "success"), (60, "does not follow")])
def test_without_a_force_sensor_a_stop_is_noticed_where_nothing_can_be_touched(seconds, outcome):
    arm = Spring(9, noise_n=None, stopped=(4.36, seconds))
    result, lead_m = lead_at_release_m(carrying(noise_n=None), arm)
    assert outcome in result.outcome and lead_m < 0.006 and arm.fastest_m_s() < 0.25
    assert not result.succeeded or math.dist(arm.at, above(SHELF)) < 0.01


def test_a_leaf_of_ones_own_that_runs_on_by_the_clock_is_caught_up_with_gently():
    class Sweep(Leaf):
        def update(self):
            self.cycle.command = Command(start.moved((0.1 * min(self.cycle.t, 2), 0, 0, 0, 0, 0)))
            return Status.RUNNING if self.cycle.t < 5 else Status.SUCCESS

    arm = Spring(9, stopped=(0.5, 1.0))
    start, executor = arm.pose, Executor(wiping(), arm)
    executor.root = Sweep(executor.cycle)
    assert executor.run().succeeded and arm.fastest_m_s() < 0.2
    assert arm.pose.distance_to(start) == pytest.approx(0.2, abs=0.001)


class StoppingArm(StiffArm):
    """It stands still from 0.5 s to 1.5 s, whatever it is sent."""

    step_m = 0.0

    def read(self):
        if 0.5 <= self.t < 1.5:
            self._commands[0] = self.pose
        before, seen = self.pose, super().read()
        self.step_m = max(self.step_m, before.distance_to(self.pose))
        return seen


def test_a_stiff_arm_is_sent_no_step_as_its_stop_ends():
    task = compose({"steps": [{"move": {"by": [0.3, 0, 0], "speed": 0.25}}]})
    assert run(task, Compliant(arm := StoppingArm(250))).succeeded
    assert arm.step_m < 0.002


def test_nor_while_it_is_guided():
    def pushing():
        for _ in range(500):
            arm.hand_n[0] = 8.0 * (arm.t > 0.3)
            yield

    record(Compliant(arm := StoppingArm(250)), pushing())
    assert arm.step_m < 0.002 and arm.pose.x > 0.05


def test_a_run_that_begins_in_a_stop_tries_once_and_then_waits_at_the_arm():
    result, lead_m = lead_at_release_m(wiping(), arm := Spring(9, stopped=(0.0, 2.5)))
    run(wiping(), usual := Spring(9))
    assert result.succeeded and lead_m < 0.004 and arm.fastest_m_s() < 1.1 * usual.fastest_m_s()
