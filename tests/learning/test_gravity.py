"""An arm may stand, hang, or be bolted to a wall or a slope."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sketches import dry_run, sketch

from kinetree.fitting.holds import holds_of
from kinetree.fitting.takes import demonstration_takes
from kinetree.fitting.track import Track
from kinetree.learning import compose, learn
from kinetree.model import Pose, Recording, TaskError, load_task, save_task
from kinetree.model.channels import POSE, WRENCH
from kinetree.model.measurements.tool import ToolWeight

CENTRE = 0.01, -0.02, 0.06
WALL, CEILING, SLOPE, ASKEW = (0, 1, 0), (0, 0, 1), (0.28, 0, -0.96), (0.48, -0.64, 0.6)


def felt(path, turns, down, seed, tool_kg=0.0, forces=0.0):
    """The path with those rotation vectors, and what a biased sensor then reads: the tool's weight,
    and `forces` in the base frame."""
    to_tool = Rotation.from_rotvec(turns).inv()
    weight = to_tool.apply(np.multiply(down, 9.81 * tool_kg))
    wrenches = np.hstack([weight + to_tool.apply(forces + 0 * turns), np.cross(CENTRE, weight)])
    wrenches += np.random.default_rng(seed).normal(seed, [0.25] * 3 + [0.01] * 3, wrenches.shape)
    poses = np.hstack([path.columns("xyz"), np.roll(to_tool.inv().as_quat(), 1, axis=1)])
    grip = [each for each in ("gripper", "grasp") if path.has(each)]
    values = np.hstack([poses, wrenches, path.columns(grip).round(2)])
    return Recording("shown", path.t, (*POSE, *WRENCH, *grip), values)


def tilting(seed, down, kg=1.1, axes=((3, 0, 0), (0, 2, 0))):
    path = sketch({"z": 0.3}, {"x": 0.3}, {"y": 0.3}, seed=seed)
    return felt(path, path.columns("xy") @ axes, down, seed, kg)


def carrying(seed, down, tool_kg=0.0, rubbing=False):
    """Lifts 8 N, carries it and sets it down. If `rubbing`, the force is friction instead."""
    up, across = -0.15 * np.array(down), np.cross(down, (0.2, 0.1, 0.1))
    lift, over, lower = (dict(zip("xyz", each, strict=True)) for each in (up, up + across, across))
    shut, opened = {"gripper": 0.03, "grasp": 1}, {"gripper": 0.08, "grasp": 0}
    path = sketch(opened, {"a": 1}, {"b": 1}, shut, lift, over, lower, opened, seed=seed)
    path = path.with_columns(["grasp"], path.columns(["gripper"]) < 0.031)
    steps = np.gradient(path.columns("xyz")[::10], axis=0).repeat(10, axis=0)[: len(path)]
    pull = -steps / np.linalg.norm(steps, axis=1, keepdims=True) if rubbing else np.array(down)
    turns = np.outer(path.column("a") - path.column("b"), (0.5, 0.5, 0))
    aloft = np.clip(-path.columns("xyz") @ down / 0.005 - 0.2, 0, 1)[:, None]
    return felt(path, turns, down, seed, tool_kg, 8 * aloft * pull)


def tool_of(show, *arguments, **options):
    return demonstration_takes([show(seed, *arguments, **options) for seed in range(3)])[0].tool


@pytest.mark.parametrize("down", [(0, 0, -1), WALL, SLOPE, ASKEW])
def test_the_weight_is_found_as_a_vector(down):
    tool = tool_of(tilting, down)
    assert tool.down == pytest.approx(down, abs=0.02)
    assert (tool.mass_kg, *tool.centre_m) == pytest.approx((1.1, *CENTRE), abs=0.02)


@pytest.mark.parametrize("axis", [(0, 3, 0), (0, 0, 3)])
def test_turns_about_one_axis_give_the_part_that_they_show(axis):
    shown = [tilting(seed, ASKEW, axes=(axis, (0, 0, 0))) for seed in range(3)]
    for take in demonstration_takes(shown):
        assert take.tool.down @ np.array(axis) == pytest.approx(0, abs=0.05)
        assert np.abs(take.zeroed.wrenches[-50:].mean(axis=0)).max() < 0.3


def test_too_much_compensation_does_not_turn_an_arm_over():
    tool = tool_of(tilting, (0, 0, -1), kg=-0.6)
    assert tool.down == (0, 0, -1) and tool.mass_kg == pytest.approx(-0.6, abs=0.02)


@pytest.mark.parametrize(("down", "kg"), [(WALL, 0), (CEILING, 0), (CEILING, 1.1), (ASKEW, 1.1)])
def test_a_load_shows_where_down_is_and_is_no_contact(down, kg):
    take = demonstration_takes([carrying(seed, down, kg) for seed in range(3)])[0]
    assert (take.tool.mass_kg, *take.down) == pytest.approx((kg, *down), abs=0.04)
    assert holds_of(track := Track.of(take))[0].weight_n == pytest.approx(8, abs=0.3)
    assert [each.name for each in track.symbols.found] == ["pick", "place"]


def test_friction_is_not_taken_for_gravity():
    assert tool_of(carrying, WALL, rubbing=True) is None
    assert tool_of(carrying, (0, 0, -1)) is None


def test_a_stored_task_commands_no_weight_in_the_air(tmp_path):
    save_task(learn([tilting(seed, ASKEW) for seed in range(3)]), tmp_path)
    result, _, sent = dry_run(task := load_task(tmp_path), tilting(0, ASKEW))
    assert task.down == pytest.approx(ASKEW, abs=0.02) and result.succeeded
    assert max(np.linalg.norm(each.wrench[:3]) for each in sent) < 1


def test_one_reading_loses_a_slanted_weight():
    turn, tool = Rotation.from_rotvec([0.3, -1.1, 2.0]), ToolWeight(2.0, CENTRE, ASKEW)
    force = turn.inv().apply(np.multiply(ASKEW, 2 * 9.81))
    left = tool.subtracted_from([*force, *np.cross(CENTRE, force)], np.roll(turn.as_quat(), 1))
    np.testing.assert_allclose(left, 0, atol=1e-12)


def test_a_task_file_says_which_way_its_loads_weigh():
    file = {
        "types": {"pin": {"grasp": [0, 0, 0, 1, 0, 0, 0], "mass": 1}},
        "holding": "pin",
        "steps": [{"move": {"by": [0.05, 0, 0]}}],
    }
    start = Recording("", np.zeros(1), (*POSE, "gripper", "grasp"), np.array([[*Pose(0.4), 0, 1]]))
    command = dry_run(compose(file | {"gravity": [0, 9.81, 0]}), start)[2][20]
    assert command.wrench[:3] == pytest.approx((0, -9.81, 0), abs=0.01)
    with pytest.raises(TaskError, match="gravity is a direction"):
        compose(file | {"gravity": [0, 0, 0]})
