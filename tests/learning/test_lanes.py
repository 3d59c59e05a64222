import math

import numpy as np
import pytest
from sketches import dry_run, sketch

from kinetree.learning import learn
from kinetree.model import load_task, save_task

PUCKS = [(0.30, -0.08), (0.36, 0.0), (0.33, 0.09)]


def push(puck, end, yaw=0.0, seed=0, **others):
    """From 4 cm behind the puck to `end`, with the whole scene turned by `yaw`."""

    def keyframe(x, y):
        return at("", x - 0.04, y, yaw) | at("puck.", x, y, yaw)

    return sketch(keyframe(*puck) | others, keyframe(*end), seconds=2.5, seed=seed)


def at(prefix, x, y, yaw=0.0):
    cos, sin = math.cos(yaw), math.sin(yaw)
    return {f"{prefix}x": cos * x - sin * y, f"{prefix}y": sin * x + cos * y, f"{prefix}z": 0.0}


def taught(end, pucks=PUCKS, **options):
    demos = [push(puck, end(*puck), seed=seed, **options) for seed, puck in enumerate(pucks)]
    return learn(demos, skills=1, solutions=1)


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("yaw", [0.0, 2.2])
def test_a_push_to_a_line_keeps_the_objects_lane(yaw, tmp_path):
    save_task(taught(lambda x, y: (0.6, y), yaw=yaw), tmp_path)
    task = load_task(tmp_path)
    assert (task.skills[0].frame_name, task.skills[0].warnings) == ("puck (sideways)", ())
    result, done, _ = dry_run(task, push((0.28, 0.2), (0, 0), yaw))
    assert result.succeeded
    np.testing.assert_allclose(done.poses()[-1, :3], [*at("", 0.56, 0.2, yaw).values()], atol=0.005)


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize(
    ("end", "frame"),
    [(lambda x, y: (x + 0.1, y), "puck (position)"), (lambda x, y: (0.6, 0.0), "base")],
    ids=["by a distance", "to a point"],
)
def test_other_pushes_keep_their_frames(end, frame):
    assert taught(end).skills[0].frame_name == frame


@pytest.mark.slow("learns a task or a lesson")
def test_a_push_that_ends_at_another_object_follows_that():
    pucks = [(0.30, 0.0), (0.36, 0.0), (0.33, 0.0)]
    task = taught(lambda x, y: (0.6, y), pucks, **at("dock.", 0.62, 0.0))
    assert task.skills[0].frame_name == "dock (position)"


def test_an_object_that_always_lay_in_one_place_shows_no_lane():
    assert (
        taught(lambda x, y: (x + 0.1, y), PUCKS[:1] * 3).skills[0].frame_name == "puck (position)"
    )


def test_a_line_that_was_always_equally_far_is_a_warning():
    skill = taught(lambda x, y: (0.6, y), [(0.3, y) for _, y in PUCKS]).skills[0]
    assert skill.frame_name == "puck (sideways)"
    assert "puck began equally far from that each time" in skill.warnings[0]
