"""Limits that begin wide, and follow the evidence."""

import numpy as np
import pytest
from msgspec.structs import replace
from sketches import corner, sketch
from springs import Spring, wiping

from kinetree.engine import Executor, FreeRobot, check, run
from kinetree.fitting.thresholds import SHARES, Evidence, blend
from kinetree.learning import learn, rebuild, refine
from kinetree.learning.reviewing import gains_and_losses
from kinetree.model import Recording
from kinetree.model.channels import FORCE
from kinetree.model.describing.advice import good_in_a_row, standing
from kinetree.model.skills.skill import MOST_OWN_RUNS
from kinetree.recordings import from_observations


def test_the_checks_share_the_whole_rate():
    evidence = Evidence(rate=0.05, skills=4)
    assert 4 * sum(map(evidence.chance, SHARES)) == pytest.approx(0.05)


@pytest.mark.parametrize("found", [0.001, 1000.0])
def test_evidence_overrules_a_prior_in_either_direction_and_from_any_distance(found):
    errors = [abs(np.log(blend(1.0, found, count) / found)) for count in (1, 3, 4, 10, 100)]
    assert errors[0] == errors[1] > errors[2] > 2 * errors[3] and errors[4] < 0.2


def placing(seed, aside_m=0.0, stalled_s=0.0):
    made = sketch({"z": 0.2}, {"x": 0.3}, {"z": 0.0, "y": aside_m}, {}, seed=seed, noise=2e-5)
    rows = np.r_[0:70, [70] * round(100 * stalled_s), 70 : len(made)].astype(int)
    channels = ("x", "y", "z")
    return Recording("placing", np.arange(len(rows)) / 100, channels, made.columns(channels)[rows])


def objects(task, recording):
    result = check(task, recording)
    return bool(result.anomalies or result.unfamiliar or not result.succeeded)


@pytest.fixture(scope="module")
def from_three_and_ten():
    return [learn([placing(seed) for seed in range(count)]) for count in (3, 10)]


@pytest.mark.parametrize("fault", [{"aside_m": 0.008}, {"stalled_s": 8.0}])
def test_ten_runs_that_agree_catch_what_three_let_pass(from_three_and_ten, fault):
    few, many = from_three_and_ten
    assert not objects(many, placing(20)) and not objects(few, placing(20, **fault))
    assert objects(many, placing(20, **fault))


def test_a_robot_is_not_held_to_what_only_demonstrations_have_shown(from_three_and_ten):
    class Sagging(FreeRobot):
        def send(self, command):
            sag_m = 0.012 * min(self._now.t, 1.0) * (self._now.pose.z > 0.05)
            super().send(replace(command, pose=command.pose.moved((0, sag_m, 0, 0, 0, 0))))

    result = run(from_three_and_ten[1], Sagging(placing(20)))
    assert result.succeeded and not result.unfamiliar


def test_a_contact_that_every_demonstration_had_is_demanded_however_they_differed():
    def pressing(seed, force_n):
        legs = {"z": 0.1}, {"z": 0.0}, {"fz": force_n}, {"x": 0.2}, {"fz": 0.0}, {"z": 0.1}
        return sketch(*legs, seed=seed, seconds=1.0)

    task = learn([pressing(*each) for each in enumerate((10, 22, 45))], solutions=1)
    assert not check(task, pressing(5, 12)).anomalies
    (alarm, *_) = check(task, pressing(5, 0)).anomalies
    assert alarm.message.endswith("N where every good run felt 10")


@pytest.mark.parametrize("start", [(-0.2, 0.1, 0.3), (0.1, -0.2, 0.35), (0.0, 0.22, 0.2)])
def test_a_reach_from_a_new_place_raises_no_alarm(corner_task, start):
    first = corner().rows(slice(1)).with_columns(("x", "y", "z"), np.array([start]))
    result = run(corner_task, FreeRobot(first))
    assert result.succeeded and not result.anomalies


def wiped(task, seed, **options):
    seen = []
    listeners = [lambda executor: seen.append(executor.cycle.observation)]
    result = Executor(task, Spring(seed, **options), listeners=listeners).run()
    return result, from_observations(seen, f"run{seed}")


def pushed(recording, force_n):
    forces = recording.columns(FORCE)
    forces[(recording.t > 3) & (recording.t < 3.8), 0] += force_n
    return recording.with_columns(FORCE, forces)


@pytest.fixture(scope="module")
def practised():
    tasks = [wiping()]
    for seed in range(10, 22):
        result, recording = wiped(tasks[-1], seed)
        assert result.succeeded
        tasks.append(refine(tasks[-1], [recording]))
    return tasks


@pytest.mark.slow("learns a dozen lessons")
def test_own_runs_bring_the_noticed_push_down_towards_the_noise(practised):
    first, last = practised[0], practised[-1]
    runs = [wiped(last, seed) for seed in range(30, 35)]
    assert all(result.succeeded for result, _ in runs)
    for task, noticed in ((first, False), (last, True)):
        alarms = check(task, pushed(runs[0][1], 2.5)).anomalies
        assert any(alarm.channels[0] == "fx" for alarm in alarms) == noticed
    assert any(line.startswith("Gained") for line in gains_and_losses(first, last))


@pytest.mark.slow("learns a dozen lessons")
def test_a_skill_keeps_its_latest_runs_and_the_marks_of_the_rest(practised):
    last = practised[-1]
    for skill, again in zip(last.flow, rebuild(last).flow, strict=True):
        assert (
            skill.own_runs == MOST_OWN_RUNS and len(last.marks_of(skill.id)) == 12 - MOST_OWN_RUNS
        )
        assert again.envelope.thresholds == skill.envelope.thresholds
        np.testing.assert_array_equal(again.path.states, skill.path.states)
    assert good_in_a_row(last) == 12 and "--improve" in standing(last)[-1]
    assert "Unsettled: the limits of" in standing(practised[2])[1]
