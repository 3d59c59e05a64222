"""What is held, touched and moved in made-up recordings, whose truth is known by construction."""

import numpy as np
import pytest
from sketches import sketch

from kinetree.fitting.takes import demonstration_takes
from kinetree.fitting.timeline import Timeline
from kinetree.fitting.track import Track
from kinetree.model.measurements.tool import DOWN
from kinetree.recordings.sampling.signals import resample

SIGNALS = {"fingers": ["gripper"], "signal": ["grasp"], "both": ["gripper", "grasp"]}


def carry(signals, seconds=1.0, offset=0.0):
    """Goes down, grasps a load of 20 N, lifts and lowers it, presses with 15 N, and lets go."""
    steps = [
        {"x": offset, "z": 0.2, "gripper": 0.08, "grasp": 0, "fz": 0, "cube.x": offset},
        {"z": 0.0},
        {"gripper": 0.04, "grasp": 1},
        {"z": 0.2, "cube.z": 0.2, "fz": -20},
        {"x": offset + 0.3, "cube.x": offset + 0.3},
        {"z": 0.0, "cube.z": 0.0, "fz": 0},
        {"fz": 15},
        {},
        {"fz": 0},
        {"gripper": 0.08, "grasp": 0},
        {"z": 0.2},
    ]
    unused = {"gripper", "grasp"} - {*signals}
    kept = [{key: step[key] for key in step.keys() - unused} | {"cube.y": 0} for step in steps]
    recording = sketch(*kept, seconds=seconds, noise=0)
    if "grasp" in signals:
        return recording.with_columns(["grasp"], recording.columns(["grasp"]).round())
    return recording


@pytest.mark.parametrize("signals", SIGNALS.values(), ids=SIGNALS)
@pytest.mark.parametrize(("seconds", "offset"), [(1.0, 0.0), (2.5, 0.0), (1.0, 0.4)])
def test_any_signals_at_any_pace_and_place_tell_the_same_story(signals, seconds, offset):
    timeline = Timeline.of(resample(carry(signals, seconds, offset)), DOWN)
    middles = (100 * seconds * np.array([0.5, 3.5, 6.5, 9.5])).astype(int)
    assert timeline.holding[middles].tolist() == [False, True, True, False]
    assert timeline.touching[middles].tolist() == [False, False, True, False]
    assert [(each.closes, each.grasps) for each in timeline.actions] == [(1, 1), (0, 0)]
    ((name, row),) = timeline.moves
    assert name == "cube" and row / 100 == pytest.approx(2 * seconds, abs=0.1 * seconds)


@pytest.mark.parametrize("signals", SIGNALS.values(), ids=SIGNALS)
def test_the_frames_hold_what_the_timeline_holds_at_every_row(signals):
    track = Track.of(demonstration_takes([carry(signals)])[0])
    rows = range(0, len(track.even), 7)
    held = [track.anchors_at(row).held for row in rows]
    assert held == ["cube" if track.timeline.holds_at(row) else None for row in rows]


def test_a_recording_may_begin_with_a_load_that_no_signal_shows():
    even = resample(carry(["gripper"]).between(4, 10))
    assert not Timeline.of(even, DOWN).holding.any()
    assert Timeline.of(even, DOWN, loaded=True).holding[[0, 300, -1]].tolist() == [1, 1, 0]
