"""Random lessons, faults, pauses, flags, pre-emptions and restarts, judged on the robot's side."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from benchmarks import stories
from benchmarks.stories import SCENES, Tale, Taught, taught, told
from benchmarks.witness import Broken
from kinetree.engine import supervisor, vitals
from kinetree.engine.guard import Guard
from kinetree.leaves import watch
from kinetree.model.tasks.task import Edge
from kinetree.runtime import preconditions
from kinetree.runtime.clock import Clock


@pytest.mark.slow("several runs in every scene")
@pytest.mark.parametrize("scene", SCENES)
def test_no_story_is_broken(scene, request):
    name = "taught_pick_place" if scene == "pick-place" else scene.replace("-", "_")
    count, broken = told([Taught(scene, request.getfixturevalue(name))], range(4))
    assert not broken, "\n\n".join(broken)
    assert count["successes"]


@pytest.mark.long
@pytest.mark.parametrize("scene", SCENES)
def test_nor_is_any_of_many_more(scene, request):
    count, broken = told(
        [Taught(scene, request.getfixturevalue(scene.replace("-", "_")))], range(4, 24)
    )
    assert not broken, "\n\n".join(broken)
    assert count["questions"] and count["runs"] > 20 and count["successes"] >= 10


@pytest.mark.slow("tells stories until one breaks")
def test_the_stories_find_the_dropped_load_without_the_gates_check(taught_pick_place, monkeypatch):
    monkeypatch.setattr(preconditions, "would_drop", lambda state, entry: None)
    hasty = Edge("retry", 5, 1, "bump")
    tasks = [
        Taught("pick-place", replace(taught_pick_place, edges=(*taught_pick_place.edges, hasty)))
    ]
    accounts = (account for seed in range(60) for account in told(tasks, range(seed, seed + 1))[1])
    assert any(account.startswith("cube was let go of") for account in accounts)


@pytest.mark.long
@pytest.mark.parametrize("arm", ["fr3", "fr3-stiff"])
def test_nor_is_any_on_an_arm(arm):
    count, broken = told([taught("pick-place", 0, arm)], range(8))
    assert not broken, "\n\n".join(broken)
    assert count["successes"]


def slack_leash():
    return SimpleNamespace(restrained=lambda *_: None, slacken=lambda: None)


def trusting_clock(self, elapsed_s):
    self.usual_s = min(elapsed_s, 0.5)
    return self.usual_s


CHECKS = {
    "protective_stop": (supervisor, "Leash", slack_leash, "lunged"),
    "collide": (Guard, "admit", lambda *_: None, "beyond the limit"),
    "kill_sensor": (vitals.Vitals, "check", lambda *_, **__: None, "with a dead sensor"),
    "hang": (supervisor.Supervisor, "watch", lambda _: None, "not held"),
    "jump_clock": (Clock, "step", trusting_clock, "target jumped"),
    "spoil_score": (
        watch,
        "math",
        SimpleNamespace(inf=float("inf"), isnan=lambda _: False),
        "no number",
    ),
}


@pytest.mark.slow("tells each story twice")
@pytest.mark.parametrize("event", CHECKS)
def test_each_rule_breaks_once_its_check_is_taken_out(pick_place, monkeypatch, event):
    def account(seed):
        tale = Tale("pick-place", pick_place, seed)
        tale.events = [event]
        try:
            tale.play()
        except Broken as broken:
            return str(broken)

    *check, words = CHECKS[event]
    with monkeypatch.context() as patch:
        patch.setattr(*check)
        patch.setattr(stories, "HELD_WITHIN_S", 1.0)
        seed = next(seed for seed in range(10) if words in (account(seed) or ""))
    assert account(seed) is None
