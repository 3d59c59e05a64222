"""What a sensor feels besides the task: a hand, the tool's weight, a bias, a lost pose."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial.transform import Rotation
from sketches import corner, dry_run, sketch

from kinetree.engine import check
from kinetree.fitting.takes import demonstration_takes
from kinetree.learning import learn, refine
from kinetree.learning.reviewing import gains_and_losses
from kinetree.model import Recording, load_task, save_task
from kinetree.model.channels import FORCE, ORIENTATION, POSE, POSITION, WRENCH
from kinetree.model.measurements.tool import ToolWeight
from kinetree.recordings import read_recording, write_recording
from kinetree.recordings.sampling.signals import resample, smooth

PRESS = {"z": 0.2, "fz": 0}, {}, {"x": 0.3}, {"z": 0}, {"fz": 25}, {}, {}, {"fz": 0}, {"z": 0.2}


def noisy(recording, seed):
    noise = np.random.default_rng(seed).normal(0, 0.25, (len(recording), 3))
    return recording.with_columns(FORCE, recording.columns(FORCE) + noise)


def pressing(seed):
    return noisy(sketch(*PRESS, seed=seed), seed)


def by_hand(recording, seed):
    """It drags the tool along, and wanders."""
    velocities = np.gradient(smooth(recording.columns(POSITION), 5), recording.t, axis=0)
    wander = smooth(np.random.default_rng(seed).normal(0, 25, velocities.shape), 40)
    hand = 30 * velocities + wander * (recording.t > 1.5)[:, None]
    return recording.with_columns(FORCE, recording.columns(FORCE) + hand)


def pushed(recording, newtons, at_s):
    forces = recording.columns(FORCE)
    forces[(recording.t > at_s) & (recording.t < at_s + 1), 1] += newtons
    return recording.with_columns(FORCE, forces)


def commanded(task, start):
    """The heights of a dry run, and the forces that it asks for there."""
    sent = dry_run(task, start)[2]
    return np.array([(each.pose.z, np.linalg.norm(each.wrench[:3])) for each in sent]).T


@pytest.mark.slow("learns a task or a lesson")
def test_a_guiding_hand_is_not_commanded_and_a_run_shows_what_is_felt_without():
    task = learn([by_hand(pressing(seed), seed) for seed in range(3)])
    heights_m, forces_n = commanded(task, pressing(0))
    assert forces_n[heights_m > 0.03].max() < 1 and forces_n.max() == pytest.approx(25, abs=6)
    assert "guiding hand" in task.warnings[0]
    assert not check(task, pressing(7)).anomalies + check(task, by_hand(pressing(8), 8)).anomalies
    assert not check(task, pushed(pressing(7), 8, 1.8)).anomalies

    refined = refine(task, [pressing(5)])
    assert not refined.warnings and not check(refined, pressing(7)).anomalies
    assert check(refined, pushed(pressing(7), 8, 1.8)).anomalies


@pytest.mark.slow("learns a task or a lesson")
def test_a_still_press_lasts_as_long_as_it_was_shown():
    task = learn([pressing(seed) for seed in range(3)])
    assert not task.warnings
    assert np.sum(commanded(task, pressing(0))[1] > 20) / 100 == pytest.approx(3.9, abs=0.5)


def tilting(seed, tool):
    plain = noisy(sketch({"z": 0.3, "fz": 0, "yaw": 0}, {"x": 0.3}, {"y": 0.3}, seed=seed), seed)
    turns = np.column_stack([plain.column("x") * 3, plain.column("y") * 2, 0 * plain.t])
    quat_wxyz = np.roll(Rotation.from_rotvec(turns).as_quat(), 1, axis=1)
    tilted = plain.with_columns(ORIENTATION, quat_wxyz)
    return tilted.with_columns(WRENCH, tilted.wrenches + tool.wrenches(quat_wxyz) + seed)


def test_the_weight_of_the_tool_is_found_and_is_no_contact(tmp_path):
    tool = ToolWeight(1.4, (0.01, -0.02, 0.05))
    save_task(learn([tilting(seed, tool) for seed in range(3)]), tmp_path / "task")
    task = load_task(tmp_path / "task")
    assert task.tool.mass_kg == pytest.approx(1.4, abs=0.05)
    assert task.tool.centre_m == pytest.approx(tool.centre_m, abs=0.005)
    assert commanded(task, tilting(0, tool))[1].max() < 1
    assert not check(task, tilting(5, tool)).anomalies
    assert check(task, tilting(5, replace(tool, mass_kg=2.5))).anomalies
    weightless = replace(tool, mass_kg=0.0)
    assert demonstration_takes([tilting(0, weightless)])[0].tool is None


def test_one_reading_loses_the_same_weight_as_a_table_of_them():
    tool, turn = ToolWeight(2.0, (0.1, 0.2, 0.3)), Rotation.from_rotvec([0.3, -1.1, 2.0])
    force = turn.inv().apply([0, 0, -2 * 9.81])
    weight, quat_wxyz = [*force, *np.cross(tool.centre_m, force)], np.roll(turn.as_quat(), 1)
    np.testing.assert_allclose(tool.wrenches(quat_wxyz[None])[0], weight)
    np.testing.assert_allclose(tool.subtracted_from(weight, quat_wxyz), 0, atol=1e-12)


@pytest.mark.slow("learns a task or a lesson")
def test_a_start_in_contact_is_not_taken_for_bias():
    def lifting(seed, first_n=15):
        keys = {"fz": 30 + first_n}, {}, {"fz": 30}, {"z": 0.2}, {"x": 0.3}
        return noisy(sketch(*keys, seed=seed), seed)

    task = learn([lifting(seed) for seed in range(3)])
    heights_m, forces_n = commanded(task, lifting(0))
    assert forces_n[heights_m > 0.03].max() < 1 and forces_n.max() == pytest.approx(15, abs=2)
    assert not check(task, lifting(5, first_n=9)).anomalies
    assert check(task, pushed(lifting(5), 10, 4.6)).anomalies


@pytest.mark.slow("learns a task or a lesson")
def test_an_extra_channel_may_have_another_offset_in_each_recording():
    def touching(seed, offset, slip_s=np.inf):
        plain = corner(seed)
        touch = 100.0 * ((plain.t > 0.8) & (plain.t < slip_s)) + offset
        touch += np.random.default_rng(seed).normal(0, 1, len(touch))
        values = np.column_stack([plain.values, smooth(touch[:, None], 3)])
        return Recording("touching", plain.t, (*plain.channels, "touch"), values)

    task = learn([touching(seed, 30 * seed) for seed in range(3)])
    assert not check(task, touching(5, 400)).anomalies
    assert check(task, touching(5, 400, slip_s=3.5)).anomalies[0].channels == ("touch",)


def test_poses_that_a_tracker_lost_are_bridged_and_one_at_the_origin_is_not(tmp_path):
    whole = sketch({"x": 0.3, "yaw": 0}, {"y": 0.3}, noise=0)
    poses = whole.poses()
    poses[60:70] = 0, 0, 0, 1, 0, 0, 0
    write_recording(whole.with_columns(POSE, poses), tmp_path / "lost.csv")
    lost = read_recording(tmp_path / "lost.csv")
    assert "all zeros in 10 of 151" in " ".join(lost.provenance.warnings)
    np.testing.assert_allclose(resample(lost).poses(), whole.poses(), atol=1e-3)
    resting = sketch({}, {}, {"x": 0.3}, noise=0)
    np.testing.assert_allclose(resample(resting).poses(), resting.poses(), atol=1e-9)


@pytest.mark.slow("learns a task or a lesson")
def test_a_push_that_begins_while_the_sensor_is_zeroed_is_no_bias():
    task = learn([pressing(seed) for seed in range(3)])
    assert check(task, pushed(pressing(7), 10, 0.02)).anomalies[0].t < 0.5


def test_a_sensor_without_noise_is_not_taken_for_a_fine_one():
    gentle = sketch({"z": 0.2, "fz": 0}, {"x": 0.4}, {"z": 0}, {"fz": 7}, {}, {"fz": 0})
    assert demonstration_takes([gentle])[0].scale.force == 1


@pytest.mark.parametrize(("bias", "warned"), [((0, 0, 10), True), ((10, 0, 0), False)])
def test_a_start_that_slides_across_its_first_force_is_a_warning(bias, warned):
    wipe = noisy(sketch({"fz": 0}, {"x": 0.2}), 0)
    (skill,) = learn([wipe.with_columns(FORCE, wipe.columns(FORCE) + bias)], skills=1).skills
    assert any("seems to begin in contact" in each for each in skill.warnings) == warned


@pytest.mark.slow("learns a task or a lesson")
def test_a_lighter_contact_is_not_remembered_as_drift():
    def wiping(seed, press_n):
        down = {"z": 0.1, "fz": 0}, {"z": 0}, {"fz": press_n}
        return noisy(sketch(*down, {"x": 0.1}, {"x": 0.2}, {"fz": 0, "z": 0.001}, {"z": 0.1}), seed)

    task, found = learn([wiping(seed, 2.0 + 2 * seed) for seed in range(3)]), []
    note = lambda e: found.append(e.cycle.state.alarms.tare.drift[2])  # noqa: E731
    assert not check(task, wiping(3, 2.0), listeners=[note]).anomalies
    assert min(found) < -0.5 and abs(found[-100]) < 0.2


@pytest.mark.slow("learns a task or a lesson")
def test_a_lesson_that_blunts_the_monitor_is_told_of():
    task = learn([pressing(seed) for seed in range(3)])
    assert not gains_and_losses(task, refine(task, [pressing(3)]))
    (lost,) = gains_and_losses(
        task, refine(task, [pushed(pressing(3), 30, 1.8)], monitor_only=True)
    )
    assert lost.startswith(f"Lost: {task.flow[0].name} notices pushes from about")
