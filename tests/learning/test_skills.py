import math

import numpy as np
import pytest
from msgspec.structs import replace
from sketches import corner, dry_run, path_length, real, sketch

from kinetree.engine import FreeRobot, check, run
from kinetree.learning import learn
from kinetree.model import Pose, RecordingError
from kinetree.motions.dmp import DmpMotion
from kinetree.motions.gmr import GmrMotion
from kinetree.sim import demonstrate, open_cell


def towards_cup(seed, cup, goal):
    cup_at = dict(zip(("cup.x", "cup.y", "cup.z"), cup, strict=True))
    return sketch({"z": 0.3, **cup_at}, dict(zip("xyz", goal, strict=True)), seed=seed)


CUPS = [(0.3, 0.0, 0.0), (0.4, 0.1, 0.0), (0.3, 0.15, 0.0)]


def test_a_skill_follows_the_object_that_its_demonstrations_follow():
    task = learn([towards_cup(i, cup, np.add(cup, (0, 0, 0.2))) for i, cup in enumerate(CUPS)])
    assert task.skills[-1].frame.object == "cup"
    _, done, _ = dry_run(task, towards_cup(9, (0.45, -0.1, 0.05), (0, 0, 0)))
    assert math.dist(done.poses()[-1, :3], (0.45, -0.1, 0.25)) < 0.005


def test_it_ignores_an_object_that_they_ignore():
    task = learn([towards_cup(i, cup, (0.33, 0.08, 0.02)) for i, cup in enumerate(CUPS)])
    assert task.skills[-1].frame.object is None


def test_a_frame_that_one_demonstration_cannot_show_is_a_warning():
    task = learn([towards_cup(0, CUPS[0], CUPS[0])])
    assert "follows cup only because it ends there" in task.skills[-1].warnings[0]


def test_an_object_recorded_by_position_does_not_turn_the_skill():
    task = learn([towards_cup(i, cup, cup) for i, cup in enumerate(CUPS)])
    assert str(task.skills[-1].frame) == "cup (position)"


def without(recording, channel):
    kept = tuple(each for each in recording.channels if each != channel)
    return replace(recording, channels=kept, values=recording.columns(kept))


@pytest.mark.slow("learns a task or a lesson")
def test_a_grasp_channel_is_not_needed_but_an_opening_is():
    demos = [demonstrate(open_cell("pick-place", seed)) for seed in (3, 4, 5)]
    assert run(
        learn([without(demo, "grasp") for demo in demos]), cell := open_cell("pick-place", 20)
    ).succeeded
    assert cell.goal_met
    with pytest.raises(RecordingError, match="has grasp but no gripper"):
        learn([without(demo, "gripper") for demo in demos])


@pytest.mark.slow("plays whole runs")
def test_closing_off_centre_on_a_part_that_does_not_slide_is_no_alarm(pick_place):
    """A guiding hand lets the fingers centre themselves, so no demonstration has this force."""
    cell = open_cell("pick-place", 51)
    cell.model.geom("table").friction[0] = 3.0
    cell.tracked = lambda name: cell.pose_of(name).moved((0.003, 0.003, 0, 0, 0, 0))
    assert run(pick_place, cell).succeeded and cell.goal_met


def test_centimetres_are_refused():
    with pytest.raises(RecordingError, match=r"covers 30.1 m .* in metres"):
        learn([replace(corner(), values=100 * corner().values)])


def test_straight_moves_use_gmr_unless_a_dmp_is_asked_for(corner_task):
    assert all(isinstance(skill.motion, GmrMotion) for skill in corner_task.skills)
    task = learn([corner()], motion="dmp")
    assert all(isinstance(skill.motion, DmpMotion) for skill in task.skills)
    result, done, _ = dry_run(task, corner())
    assert result.succeeded
    assert path_length(done) == pytest.approx(0.9, abs=0.02)


def test_a_press_at_a_standstill_is_reproduced():
    pressing = sketch({"z": 0.2, "fz": 0}, {"z": 0}, {"fz": -25}, {"fz": 0}, {"z": 0.2})
    result, _, sent = dry_run(learn([pressing]), pressing)
    assert result.succeeded
    assert max(command.wrench[2] for command in sent) == pytest.approx(25, abs=2.5)


@pytest.mark.parametrize("motion", ["gmr", "dmp"])
def test_a_turn_past_half_a_circle_goes_the_taught_way(motion):
    turning = sketch({"yaw": 1.0}, {"yaw": 6.0}, seconds=4)
    result, done, _ = dry_run(learn([turning], motion=motion), turning)
    poses = [Pose(*row) for row in done.poses()]
    assert result.succeeded
    assert sum(step[5] for step in map(Pose.step_to, poses, poses[1:])) == pytest.approx(
        5.0, abs=0.05
    )


def test_without_orientation_the_robots_own_is_left_alone(corner_task):
    tilted = sketch({"z": 0.3, "yaw": 1.0}, {"x": 0.3}, noise=0)
    result, done, _ = dry_run(corner_task, tilted)
    assert result.succeeded
    np.testing.assert_allclose(done.poses()[-1, 3:], tilted.poses()[0, 3:], atol=1e-9)


def test_pauses_in_a_demonstration_are_not_repeated():
    dawdling = sketch({"z": 0.3}, {}, {}, {"x": 0.3}, {}, {}, {}, {"y": 0.3}, {}, {})
    assert run(learn([dawdling]), FreeRobot(dawdling)).duration_s < 5


def test_a_start_far_from_anything_taught_is_refused(corner_task):
    result, done, _ = dry_run(corner_task, sketch({"z": 1.5}, {}))
    assert "unfamiliar pose" in result.outcome
    assert len(done) == 1


@pytest.mark.slow("works through real recordings")
@pytest.mark.parametrize("name", ["matfolding", "pouring"])
def test_real_motions_arrive_from_unseen_starts(name):
    demos = [real(f"robottasks9/{name}/demo_{number}") for number in range(1, 10)]
    task = learn(demos[:3])
    for demo in demos[3:]:
        result, done, _ = dry_run(task, demo)
        assert result.succeeded
        assert math.dist(done.poses()[-1, :3], demo.poses()[-1, :3]) < 0.01


@pytest.mark.slow("works through real recordings")
def test_real_wiping_keeps_its_loops():
    rim = real("lasa_wiping/rim_1")
    result, done, _ = dry_run(learn([rim]), rim)
    assert result.succeeded
    assert path_length(done) == pytest.approx(path_length(rim), rel=0.2)


@pytest.mark.slow("works through real recordings")
def test_a_replay_stays_in_a_looping_skill_for_any_number_of_loops():
    rims = [real(f"lasa_wiping/rim_{number}") for number in (1, 2, 3)]
    task = learn(rims, solutions=1)
    for rim in rims:
        wiped_until = rim.t[rim.ground_truth["label"].index("3")]
        wiped_from = rim.t[rim.ground_truth["label"].index("2")]
        assert check(task, rim).skills[1][1:] == pytest.approx((wiped_from, wiped_until), abs=0.6)
