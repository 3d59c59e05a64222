import numpy as np
import pytest
from sketches import corner, real

from kinetree.engine import Executor, check
from kinetree.learning import learn
from kinetree.model import RecordingError
from kinetree.model.channels import FORCE
from kinetree.recordings import from_observations
from kinetree.sim import demonstrate, open_cell


def pushed(recording, force, at_s, seconds=1.0):
    during = (recording.t >= at_s) & (recording.t < at_s + seconds)
    return recording.with_columns(FORCE, recording.columns(FORCE) + np.outer(during, force))


@pytest.fixture(scope="module")
def baxter():
    return learn([real(f"baxter_pick_place/0918_s0{number}") for number in (1, 2, 3)])


def test_a_new_demonstration_is_followed_through_every_skill(pick_place):
    result = check(pick_place, demonstrate(open_cell("pick-place", 50)))
    assert result.succeeded and not result.anomalies
    assert [visit.skill for visit in result.skills] == [skill.name for skill in pick_place.skills]


def test_half_a_recording_does_not_finish(corner_task):
    result = check(corner_task, corner(5).between(0, 2))
    assert result.outcome == "the recording ends before the task does"
    assert result.skills[-1].end_s == 2


@pytest.mark.slow("runs the cell, and replays that")
@pytest.mark.parametrize(("seed", "fault"), [(0, "pull"), (1, "pull"), (2, "push"), (3, "pull")])
def test_a_recording_that_stops_at_an_alarm_ends_in_the_same_skill(box_lock, seed, fault):
    seen, cell = [], open_cell("box-lock", seed, fault)
    live = Executor(box_lock, cell, listeners=[lambda e: seen.append(e.cycle.observation)]).run()
    replayed = check(box_lock, from_observations(seen, "run"))
    assert replayed.skills[-1].skill == live.anomalies[0].skill


def test_a_recording_must_have_the_tasks_channels(box_lock):
    with pytest.raises(
        RecordingError,
        match="lacks force, orientation, the orientation of box, the position of box, torque",
    ):
        check(box_lock, corner())


def test_sensitivity_moves_the_threshold(box_lock):
    nudged = pushed(demonstrate(open_cell("box-lock", 50)), (1.4, 0, 0), at_s=1.5).between(0, 3)
    assert not check(box_lock, nudged).anomalies
    assert check(box_lock, nudged, sensitivity=2).anomalies[0].t == pytest.approx(1.85, abs=0.1)


@pytest.mark.parametrize("number", range(4, 11))
def test_good_real_runs_are_followed_to_the_end_without_alarm(baxter, number):
    result = check(baxter, real(f"baxter_pick_place/0918_s{number:02}"))
    assert result.succeeded and not result.anomalies
    assert len(result.skills) == len(baxter.skills) > 3


def test_a_sensor_bias_is_no_anomaly(baxter):
    assert not check(
        baxter, pushed(real("baxter_pick_place/0918_s04"), (5, -9, 18), 0, np.inf)
    ).anomalies


@pytest.mark.parametrize("at_s", [0.5, 6.0, 15.0, 28.0, 36.5])
@pytest.mark.parametrize("axis", range(3))
def test_a_push_on_a_real_run_is_found_in_half_a_second(baxter, at_s, axis):
    run = pushed(real("baxter_pick_place/0918_s04"), 10 * np.eye(3)[axis], at_s)
    alarm = check(baxter, run).anomalies[0]
    assert at_s < alarm.t < at_s + 0.5
    assert alarm.channels[0] == FORCE[axis]


@pytest.mark.slow("works through real recordings")
def test_a_really_displaced_object_is_flagged():
    task = learn([real(f"baxter_pick_place/0909_S0{number}") for number in (2, 3, 5)])
    assert (
        check(task, real("baxter_pick_place/0909_A04_object_displacement")).anomalies[0].channels[0]
        == "fz"
    )
