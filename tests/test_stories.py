"""Random lessons, faults, pauses, flags, pre-emptions and restarts, judged on the robot's side."""

import pytest
from msgspec.structs import replace

from benchmarks.stories import SCENES, told
from kinetree.model.task import Edge
from kinetree.runtime import preconditions


@pytest.mark.parametrize("scene", SCENES)
def test_no_story_is_broken(scene, request):
    name = "taught_pick_place" if scene == "pick-place" else scene.replace("-", "_")
    count, broken = told([(scene, request.getfixturevalue(name))], range(4))
    assert not broken, "\n\n".join(broken)
    assert count["successes"]


@pytest.mark.long
@pytest.mark.parametrize("scene", SCENES)
def test_nor_is_any_of_many_more(scene, request):
    count, broken = told([(scene, request.getfixturevalue(scene.replace("-", "_")))], range(4, 24))
    assert not broken, "\n\n".join(broken)
    assert count["questions"] and count["runs"] > 20 and count["successes"] >= 10


def test_the_stories_find_the_dropped_load_without_the_gates_check(taught_pick_place, monkeypatch):
    monkeypatch.setattr(preconditions, "would_drop", lambda state, entry: None)
    hasty = Edge("retry", 5, 1, "bump")
    tasks = [("pick-place", replace(taught_pick_place, edges=(*taught_pick_place.edges, hasty)))]
    accounts = (account for seed in range(60) for account in told(tasks, range(seed, seed + 1))[1])
    assert any(account.startswith("cube was let go of") for account in accounts)
