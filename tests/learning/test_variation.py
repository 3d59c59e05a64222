"""Demonstrations as people make them: unlike each other, of any size, and now and then wrong."""

import math
import re

import numpy as np
import pytest
from sketches import corner, dry_run, real, sketch

from kinetree.engine import check
from kinetree.fitting.takes import demonstration_takes
from kinetree.fitting.thresholds import SHARES, Evidence
from kinetree.fitting.track import Track
from kinetree.learning import learn, rebuild, refine
from kinetree.learning.preparing.solutions import group
from kinetree.model import KinetreeError, load_task, save_task
from kinetree.model.channels import FORCE, POSITION
from kinetree.model.describing.advice import teaching_advice
from kinetree.model.measurements.scale import Scale
from kinetree.recordings import write_recording
from kinetree.sim import demonstrate, open_cell


def picking(seed, *closing, width=0.4, via_y=0.0, push_n=0.0):
    closing = closing or ({"gripper": width},)
    keys = [{"z": 0.2, "gripper": 1.0, "fz": 0}, {"x": 0.3, "z": 0.0}, *closing]
    keys += [{"z": 0.2}, {"x": 0.15, "y": 0.15 + via_y, "fx": push_n}, {"x": 0, "y": 0.3, "fx": 0}]
    shown = sketch(*keys, {"gripper": 1.0}, seconds=1.0, seed=seed, name=f"demo{seed}")
    noise = np.random.default_rng(seed).normal(0, 0.25, (len(shown), 3))
    return shown.with_columns(FORCE, shown.columns(FORCE) + noise)


@pytest.fixture(scope="module")
def picked():
    return learn([picking(seed) for seed in range(3)])


def words(task):
    return [skill.name.split()[1] for skill in task.flow]


def shifted(recording, by):
    return recording.with_columns(POSITION, recording.columns(POSITION) + by)


@pytest.mark.slow("learns a task or a lesson")
def test_closing_in_stages_and_regripping_make_no_skills_and_no_branch(picked):
    staged = picking(1, {"gripper": 0.7}, {}, {"gripper": 0.4})
    regripped = picking(2, {"gripper": 0.4}, {"gripper": 0.9}, {"gripper": 0.4})
    task = learn([picking(0), staged, regripped])
    assert not task.forks and len(task.warnings) == 1
    assert task.warnings[0].startswith("demo2 is learned without its failed try at a grasp")
    assert [words(task).count(each) for each in ("grasp", "release")] == [1, 1]
    assert len(task.flow) <= len(picked.flow) + 1


@pytest.mark.slow("learns a task or a lesson")
def test_starts_far_apart_are_one_way_and_one_far_from_them_all_is_unfamiliar():
    def arriving(seed, y, z=0.3):
        return sketch({"y": y, "z": z}, {"x": 0.4, "y": 0, "z": 0.1}, {"z": 0}, seed=seed)

    assert not learn([arriving(0, 0.4), arriving(1, 0.39), arriving(2, -0.3)]).forks
    task = learn([arriving(seed, 0.01 * seed) for seed in range(3)])
    assert not check(task, arriving(5, 0.1)).unfamiliar
    assert check(task, arriving(5, 0.55)).unfamiliar[0][0] == 0


def test_having_strayed_in_one_skill_is_no_excuse_in_the_next(corner_task):
    plain = corner(5)
    drift = np.outer(np.interp(plain.t, (2.6, 3.0), (0, 0.12)), (1, 0, 0))
    assert check(corner_task, shifted(plain, drift)).unfamiliar[-1][1] == pytest.approx(4.5)


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize(
    ("flaw", "reason"),
    [
        ({"width": 0.05}, r"closes the gripper to 0\.0\d+ at 1\.\d s, not 0\.4"),
        ({"via_y": -0.35}, "cm from the others' path"),
        ({"push_n": 25}, r"force is \d+ N off the others' at [345]\."),
    ],
)
def test_a_botched_demonstration_is_named_and_among_four_left_out(flaw, reason, picked, tmp_path):
    good, bad = [picking(seed) for seed in range(3)], picking(3, **flaw)
    save_task(learn([good[0], bad, *good[1:]]), tmp_path / "task")
    task = load_task(tmp_path / "task")
    assert task.left_out == [1] and re.search(f"demo3 is left out.*{reason}", task.warnings[0])
    assert task.solutions == [[0, 2, 3]] and words(task) == words(picked)
    three = learn([*good[:2], bad])
    assert not three.left_out and re.search(f"demo3 looks wrong.*{reason}", three.warnings[0])


@pytest.mark.slow("learns a task or a lesson")
def test_it_is_kept_on_request_and_good_ones_always():
    shown = [picking(seed) for seed in range(3)]
    assert not learn([*shown, picking(3)]).warnings
    assert learn([*shown, picking(3, width=0.05)], solutions=1).solutions == [[0, 1, 2, 3]]


@pytest.mark.slow("works through real recordings")
def test_the_real_empty_grasp_is_left_out():
    names = "pick_1", "pick_2", "pick_3", "pick_4_empty"
    assert learn([real(f"umass_pick/{name}") for name in names]).left_out == [3]


@pytest.mark.slow("works through real recordings")
@pytest.mark.parametrize("monitor", ["auto", "hmm"])
def test_real_demonstrations_replay_as_they_were_learned(monitor):
    shown = [real(f"so101_pick/episode_{number}") for number in range(3)]
    task = learn(shown, monitor=monitor)
    assert len(task.flow) <= 10 and not task.forks
    for index, each in enumerate(shown):
        result = check(task, each)
        assert result.succeeded and not result.anomalies and not result.unfamiliar
        learned = [skill.spans[index].start_s for skill in task.flow]
        assert [visit.start_s for visit in result.skills] == pytest.approx(learned, abs=0.02)


@pytest.mark.slow("works through real recordings")
@pytest.mark.parametrize("episodes", [(0, 1), (0, 2, 3)])
def test_a_task_runs_though_its_fingers_were_worked_across_the_boundaries(episodes):
    task = learn([real(f"so101_pick/episode_{number}") for number in episodes])
    assert dry_run(task, task.demonstrations[0])[0].succeeded


@pytest.mark.slow("learns a task or a lesson")
def test_empty_fingers_may_be_opened_less_far_but_must_let_go():
    def carried(seed, before, after):
        down = {"z": 0.2, "gripper": before}, {"z": 0.0}, {"gripper": 0.03}
        return sketch(*down, {"y": 0.3}, {"gripper": after}, {"z": 0.2}, seed=seed)

    task = learn([carried(seed, 0.08, 0.08) for seed in range(3)])
    result = check(task, carried(3, 0.062, 0.062))
    assert result.succeeded and not result.anomalies
    assert not check(task, carried(3, 0.08, 0.04)).succeeded


@pytest.fixture(scope="module")
def locking():
    return [demonstrate(open_cell("box-lock", seed)) for seed in range(4)]


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("scale", [Scale(0.2, 1), Scale(5, 1), Scale(1, 0.2), Scale(1, 5)], ids=str)
def test_a_scaled_task_is_learned_alike(scale, locking, box_lock):
    *shown, good = map(scale.times, locking)
    task = learn(shown)
    assert [skill.frame for skill in task.flow] == [skill.frame for skill in box_lock.flow]
    ends_s = [[skill.spans[0].end_s for skill in each.flow] for each in (task, box_lock)]
    assert ends_s[0] == pytest.approx(ends_s[1], abs=0.6)
    result = check(task, good)
    assert result.succeeded and not result.anomalies and not result.unfamiliar
    push = np.outer((good.t > 1) & (good.t < 2), (8 * scale.force, 0, 0))
    assert check(task, good.with_columns(FORCE, good.columns(FORCE) + push)).anomalies
    drift = np.outer(np.interp(good.t, (6, 8), (0, 0.2 * scale.length)), (0, 0, 1))
    assert check(task, shifted(good, drift)).unfamiliar


@pytest.mark.slow("learns a task or a lesson")
def test_any_number_of_turns_is_learned_and_made():
    shown = [
        sketch({"yaw": 0}, {"z": -0.02, "yaw": 8 * math.pi}, seconds=20, seed=s) for s in (0, 1)
    ]
    task = learn(shown)
    result, made, _ = dry_run(task, shown[0])
    yaw = np.unwrap(2 * np.arctan2(made.column("qz"), made.column("qw")))
    assert result.succeeded and yaw[-1] - yaw[0] == pytest.approx(8 * math.pi, abs=0.1)
    assert check(task, shown[0]).succeeded


def test_a_threshold_keeps_its_rate_and_tightens_as_runs_are_added():
    random = np.random.default_rng(0)

    def trial(count, rate):
        runs = np.exp(random.normal(2, 0.2, (1500, count + 1)))
        evidence = Evidence(count, 0, rate / SHARES["force"])
        limits = np.array([evidence.predicted("force", each[1:]) for each in runs])
        return np.mean(runs[:, 0] > limits), limits.mean()

    (few, loose), (many, tight) = trial(3, 0.05), trial(30, 0.05)
    assert 0.025 < few < 0.06 and 0.03 < many < 0.07 and tight < 0.95 * loose
    assert 0.15 < trial(3, 0.2)[0] < 0.23


@pytest.mark.slow("learns a task or a lesson")
def test_the_false_alarm_rate_sets_what_is_noticed_and_outlasts_lessons(picked):
    wary = learn([picking(seed) for seed in range(3)], false_alarm_rate=0.0005)
    assert all(a.noticed_n > 1.2 * b.noticed_n for a, b in zip(wary.flow, picked.flow, strict=True))
    assert rebuild(refine(wary, [picking(5)])).flow[0].noticed_n > picked.flow[0].noticed_n
    for wrong in ({"false_alarm_rate": 5}, {"size_m": -1}, {"contact_n": math.nan}):
        with pytest.raises(KinetreeError, match="Give"):
            learn([picking(0)], **wrong)


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("monitor", ["gmr", "hmm"])
def test_it_notices_what_it_says_and_gives_the_numbers_that_broke_the_limit(monitor):
    task, plain = learn([picking(seed) for seed in range(3)], monitor=monitor), picking(5)

    def alarms(share):
        push = np.outer((plain.t > 3.2) & (plain.t < 4.0), (0, share * noticed_n, 0))
        return check(task, plain.with_columns(FORCE, plain.columns(FORCE) + push)).anomalies

    noticed_n = next(each.noticed_n for each in task.flow if each.spans[0].end_s > 3.6)
    assert not alarms(0.5)
    numbers = re.match(r"fy was (\S+) N, expected (\S+) ± (\S+) N", alarms(1.6)[0].message).groups()
    was, expected, deviation = (float(each.replace("−", "-")) for each in numbers)
    assert abs(was - expected) > 3 * deviation


def test_a_knock_behind_the_sensor_is_noticed(corner_task):
    plain = corner(5)
    since_s = np.clip(plain.t - 2.2, 0, 0.3)
    knock = np.outer(0.012 * (1 - np.cos(math.tau * since_s / 0.3)), (0, 0, 1))
    assert "knocked" in check(corner_task, shifted(plain, knock)).anomalies[0].message


def test_skills_are_numbered_as_they_run_and_named_apart(pick_place, sorting):
    for task in (pick_place, sorting):
        assert [skill.id for skill in task.flow] == list(range(1, len(task.flow) + 1))
        assert len({skill.name.partition(" ")[2] for skill in task.flow}) == len(task.flow)
    assert pick_place.skill("1 move").name == "1 move to cube"


@pytest.mark.slow("learns a task or a lesson")
def test_learn_says_what_it_notices_and_what_to_show_next(kinetree, picked):
    for seed in range(2):
        write_recording(picking(seed), f"demos/{seed}.csv")
    out = kinetree("learn", "demos", "-o", "task", "--false-alarm-rate", 0.01, "--contact", 2).out
    assert re.search(r"notices pushes from about [\d.]+ N in \d \w+", out)
    assert "in 1% of good runs" in out and "Next: Show it again" in out
    assert load_task("task").flow[0].scale.contact_n == 2
    assert "Refine" in teaching_advice(picked)


@pytest.mark.slow("works through real recordings")
def test_tasks_that_scatter_unequally_are_still_told_apart():
    names = "bottle2shelf", "openbox", "platestandingtolying", "pouring"
    shown = [real(f"robottasks9/{name}/demo_{n}") for name in names for n in range(1, 10)]
    tracks = [Track.of(take).standard for take in demonstration_takes(shown)]
    assert group(tracks) == np.arange(36).reshape(4, 9).tolist()
