"""Seconds at any rate of ticking, and a clock that jumps."""

import pytest
from msgspec.structs import replace
from springs import Spring, wiping

from kinetree.engine import Executor, Limits, run
from kinetree.learning import compose
from kinetree.runtime.clock import Clock


def counted(gaps_s, period_s=0.01, realtime=False):
    clock = Clock(period_s, realtime=realtime)
    return [clock.step(each) for each in gaps_s]


def test_jitter_counts_in_full_and_a_jump_as_one_cycle():
    assert counted([0.01, 0.03, 0.002, 5.0, 7.0, 0.01]) == [0.01, 0.03, 0.002, 0.01, 0.01, 0.01]
    assert counted([0.2, 0.25, 9.0], period_s=0.2) == [0.2, 0.25, 0.2]


def test_a_tree_that_is_ticked_slower_than_its_robot_says_is_believed_from_the_third_tick():
    assert counted([0.2, 0.1, 0.2, 0.15]) == [0.01, 0.01, 0.2, 0.15]


def test_but_not_a_real_robots_clock_that_races_ahead_of_the_computers():
    assert counted([600.0] * 5, period_s=0.9, realtime=True) == [0.9] * 5


@pytest.mark.parametrize("rate_hz", [50, 10, 5, 2])
def test_waits_and_motions_take_their_time_at_any_rate(rate_hz):
    waited = run(compose({"steps": [{"wait": 3}]}), Spring(period_s=1 / rate_hz))
    assert waited.succeeded and 3 <= waited.duration_s <= 3 + 2 / rate_hz
    move = compose({"steps": [{"move": {"by": [0.3, 0, 0], "speed": 0.05}}]})
    moved = run(move, Spring(period_s=1 / rate_hz))
    assert moved.succeeded and 6.4 <= moved.duration_s <= 6.8 + 4 / rate_hz


@pytest.mark.parametrize("rate_hz", [10, 5])
def test_a_taught_task_runs_at_a_slow_rate(rate_hz):
    usual, slow = run(wiping(), Spring(9)), run(wiping(), Spring(9, period_s=1 / rate_hz))
    assert slow.succeeded and slow.duration_s < usual.duration_s + 12 / rate_hz


@pytest.mark.parametrize("jump_s", [0.04, 2.0, 1e6])
def test_a_clock_that_jumps_ahead_allows_no_larger_step(jump_s):
    arm, steps = Spring(9, sense=lambda seen: replace(seen, t=seen.t + jump_s * (seen.t > 0.7))), []
    note = lambda executor: steps.append(executor.cycle.sent.pose)  # noqa: E731
    assert Executor(wiping(), arm, limits=Limits(speed_m_s=0.1), listeners=[note]).run().succeeded
    assert max(map(lambda a, b: a.distance_to(b), steps, steps[1:])) <= 0.001 + 1e-9
