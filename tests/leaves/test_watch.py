import math
import re
from types import SimpleNamespace

from msgspec.structs import astuple, replace
from py_trees.common import Status

from kinetree.leaves import Watch
from kinetree.leaves.testing import LeafBench, example


def test_watch_accepts_the_demonstration(press):
    assert LeafBench(Watch, press).play(press.demo) is Status.RUNNING


def test_watch_ignores_a_spike_shorter_than_its_window(press):
    bench = LeafBench(Watch, press)
    assert bench.play(press.demo.pushed(newtons=15, seconds=0.1)) is Status.RUNNING
    assert bench.play(press.demo.pushed(newtons=15, seconds=0.5)) is Status.FAILURE


def test_watch_names_the_channel_and_what_it_expected(press):
    bench = LeafBench(Watch, press)
    bench.play(press.demo.pushed(newtons=-19, seconds=1, axis="z"))
    assert bench.cycle.alarm.channels[0] == "fz"
    found = re.fullmatch(
        r"fz was −([\d.]+) N, expected −?([\d.]+) ± [\d.]+ N, for 0.3 s", bench.cycle.alarm.message
    )
    assert 16 < float(found[1]) - float(found[2]) < 22


def test_far_from_the_path_it_is_unfamiliar_and_not_anomalous(press):
    bench = LeafBench(Watch, press)
    assert bench.play(press.demo.shifted(y=0.2, at_s=1).pushed(30, 1, at_s=1)) is Status.FAILURE
    assert bench.cycle.alarm.kind == "unfamiliar"
    assert [event.what for event in bench.cycle.state.events] == ["started", "unfamiliar"]


def test_watch_covers_the_twist_but_lets_the_tool_pause(press):
    bench = LeafBench(Watch, press)
    swerving = press.demo.edited(lambda seen: replace(seen, twist=(0, 0.3, 0, 0, 0, 0)), at_s=2.2)
    assert bench.play(swerving) is Status.FAILURE
    assert "vy" in bench.cycle.alarm.channels
    assert bench.play(press.demo.until(2).resting(3)) is Status.RUNNING


def test_watch_covers_gripper_and_grasp(pick_place):
    carry = example(pick_place, "5 carry")
    bench = LeafBench(Watch, carry)
    for channel in ("gripper", "grasp"):
        lost = carry.demo.edited(
            lambda seen, channel=channel: replace(seen, **{channel: 0.0}), at_s=1
        )
        assert bench.play(lost) is Status.FAILURE
        assert bench.cycle.alarm.channels == (channel,)


def test_in_a_replay_it_reports_each_anomaly_once_and_goes_on(press):
    bench = LeafBench(Watch, press, replay=True)
    assert (
        bench.play(press.demo.pushed(15, 0.8, at_s=0.2).pushed(15, 0.5, at_s=2)) is Status.RUNNING
    )
    assert [event.what for event in bench.cycle.state.events] == [
        "started",
        *["anomaly", "nominal"] * 2,
    ]


def test_a_score_that_is_no_number_fails_a_run_at_once_and_is_reported_once_in_a_replay(press):
    class Flawed(type(press.skill.monitor), frozen=True):
        def start(self, skill, progress_s):
            return SimpleNamespace(score=lambda sample: math.nan)

    flawed = replace(press.skill, monitor=Flawed(*astuple(press.skill.monitor)))
    for replay, status in (False, Status.FAILURE), (True, Status.RUNNING):
        bench = LeafBench(lambda cycle, _: Watch(cycle, flawed), press, replay=replay)
        assert bench.play(press.demo) is status
        alarms = [each for each in bench.cycle.state.events if each.what == "anomaly"]
        assert len(alarms) == 1 and "not a number" in alarms[0].message
