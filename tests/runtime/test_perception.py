"""Lost, stale and wild readings."""

import math

import pytest
from cells import between, watched

from kinetree.engine import Executor, Limits, run
from kinetree.model import Pose
from kinetree.recordings import from_observations

EVER = math.inf


def tray(pose):
    return lambda seen: {**seen.objects, "tray": pose}


def without_tray(seen):
    return {"cube": seen.objects["cube"]}


def elsewhere(seen):
    return {name: pose.moved((0.1, 0.05, 0, 0, 0, 0)) for name, pose in seen.objects.items()}


def began_s(task, skill):
    return run(task, watched("pick-place")).skills[skill - 1].start_s


LOSSES = [
    ({"objects": tray(Pose())}, "all zeros"),
    ({"objects": tray(Pose(qw=0.0))}, "all zeros"),
    ({"objects": tray(Pose(math.nan))}, "no pose at all"),
    ({"objects": without_tray}, "does not report it"),
    ({"object_ages_s": {"tray": 3.0}}, "3.0 s old"),
]


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize(("fields", "why"), LOSSES)
def test_a_skill_does_not_begin_without_its_object(pick_place, fields, why):
    robot = watched("pick-place", tracker=between(1, EVER, **fields))
    result = run(pick_place, robot)
    assert (
        result.outcome.startswith("5 carry cube to tray: tray cannot be found")
        and why in result.outcome
    )
    assert robot.cell.grasping


def test_nor_if_that_is_at_the_origin_from_the_first(pick_place):
    robot = watched("pick-place", tracker=between(0, EVER, objects=tray(Pose())))
    assert "tray cannot be found" in run(pick_place, robot).outcome


def test_how_old_is_too_old_is_a_limit(pick_place):
    robot = watched("pick-place", tracker=between(0, EVER, object_ages_s={"tray": 3.0}))
    assert run(pick_place, robot, limits=Limits(tracking_stale_s=5)).succeeded


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("fields", [{"objects": elsewhere}, {"objects": without_tray}])
def test_a_skill_waits_out_a_short_loss_or_a_wild_pose(pick_place, fields):
    t, seen = began_s(pick_place, 6), []
    robot = watched("pick-place", tracker=between(t - 0.1, t + 0.2, **fields))
    result = Executor(
        pick_place, robot, listeners=[lambda e: seen.append(e.cycle.observation)]
    ).run()
    assert result.succeeded and robot.cell.goal_met
    assert result.skills[5].start_s == pytest.approx(t + 0.2, abs=0.03)
    assert from_observations(seen, "run").poses("tray")[:, 0].std() < 0.002


def test_a_first_pose_that_was_wild_is_put_right(pick_place):
    robot = watched("pick-place", tracker=between(0, 0.025, objects=elsewhere))
    result = run(pick_place, robot)
    assert [visit.skill for visit in result.skills[:2]] == ["1 move to cube"] * 2
    assert result.succeeded and robot.cell.goal_met


@pytest.mark.slow("plays whole runs")
def test_an_object_that_has_really_moved_is_believed(pick_place):
    def move(executor):
        if executor.ticks == 100:
            robot.cell.place("tray", robot.cell.pose_of("tray").moved((0.06, 0, 0, 0, 0, 0)))

    robot = watched("pick-place")
    assert Executor(pick_place, robot, listeners=[move]).run().succeeded and robot.cell.goal_met


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("grasp", [0.0, None, math.nan])
def test_a_flicker_of_the_grasp_signal_changes_nothing(pick_place, grasp):
    t, holding = began_s(pick_place, 5), []
    robot = watched("pick-place", tracker=between(t - 0.1, t + 0.1, grasp=grasp))
    note = lambda e: abs(e.cycle.t - t) < 0.5 and holding.append(e.cycle.observation.grasp)  # noqa: E731
    assert Executor(pick_place, robot, listeners=[note]).run().succeeded
    assert set(holding) == {1.0}


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("fields", [{"grasp": None}, {"grasp_age_s": 2.0}])
def test_a_grasp_signal_that_is_lost_ends_the_run(pick_place, fields):
    robot = watched("pick-place", tracker=between(6, EVER, **fields))
    assert run(pick_place, robot).outcome == "stale sensor data: the grasp signal is lost"
    assert robot.cell.grasping
