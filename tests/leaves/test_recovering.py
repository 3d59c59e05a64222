from functools import partial

import pytest
from py_trees.common import Status

from kinetree.leaves import AskTeacher, Diagnosed, Settle
from kinetree.leaves.testing import Clip, LeafBench


@pytest.mark.parametrize(("kind", "status"), [("jam", Status.SUCCESS), ("slip", Status.FAILURE)])
def test_diagnosed_succeeds_for_its_own_kind_only(press, kind, status):
    bench = LeafBench(partial(Diagnosed, kind="jam"), press, alarm=kind)
    assert bench.play(press.demo) is status


def test_diagnosed_wears_out_after_two_tries_until_the_skill_is_got_through(press):
    bench = LeafBench(partial(Diagnosed, kind="jam"), press, alarm="jam")
    assert [bench.tick(press.demo[i]) for i in range(3)] == [Status.SUCCESS] * 2 + [Status.FAILURE]
    bench.cycle.gate.finish(press.skill)
    assert bench.tick(press.demo[3]) is Status.SUCCESS


@pytest.mark.parametrize(("pushed_s", "settled_s"), [(0, 0.3), (1, 1.35), (9, 3.0)])
def test_settle_holds_until_the_push_is_over_but_not_forever(pushed_s, settled_s):
    bench, clip = LeafBench(Settle), Clip.still(9).pushed(20, pushed_s, at_s=0)
    assert bench.play(clip) is Status.SUCCESS
    assert bench.cycle.t == pytest.approx(settled_s, abs=0.03)
    assert {command.pose for command in bench.commands} == {clip[0].pose}


def test_ask_teacher_waits_if_there_is_one_and_fails_if_not(press):
    bench = LeafBench(AskTeacher, press, alarm="unknown")
    assert bench.tick(press.demo[0]) is Status.FAILURE
    bench.cycle.state.attended = True
    assert bench.tick(press.demo[1]) is Status.RUNNING
