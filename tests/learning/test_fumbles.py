"""What one person did on the way, and the others did without, is not the task."""

import numpy as np
import pytest
from desk import UP, Desk, at, fetching, guided, placing, shown
from sketches import dry_run, sketch

from kinetree.engine import run, show
from kinetree.fitting.track import Track
from kinetree.learning import learn, rebuild
from kinetree.learning.preparing.fumbles import fumbles, nudges, without
from kinetree.model import Pose, load_task, save_task
from kinetree.model.channels import ZERO
from kinetree.model.tasks.lessons import Take


def missing(seed):
    """Closes 2 cm beside the part, rises, and tries again."""
    desk = Desk(seed)
    beside = desk.part @ at(0.02)
    miss = [(beside @ UP, 1.6, False), (beside, 1.2, False), (beside, 0.8, True)]
    miss += [(beside @ UP, 1.2, True), (beside @ UP, 0.8, False)]
    return guided(desk, [*miss, *fetching(desk), *placing(desk)])


def disturbing(seed, step):
    """The part is displaced by `step` over the second that the tool takes to get above it."""

    class Disturbed(Desk):
        def send(self, command):
            super().send(command)
            if 1.0 < self.t <= 2.0:
                self.part = self.part.moved(np.multiply(step, self.period_s).tolist())

    desk = Disturbed(seed)
    return guided(desk, [(desk.part @ at(z=0.03), 2.4, False), *fetching(desk), *placing(desk)])


def dropping(seed):
    """Carries the part aside and drops it. It rolls on, and is fetched from there."""

    class Rolling(Desk):
        def send(self, command):
            super().send(command)
            if 7.0 < self.t <= 8.0:
                self.part = self.part._replace(x=self.part.x + 0.1 * self.period_s)

    desk = Rolling(seed)
    aside = desk.part @ at(0.12) @ UP
    away = [(aside, 1.5, True), (aside, 2.0, False)]
    return guided(desk, [*fetching(desk), *away, *fetching(desk), *placing(desk)])


def tracks(*recordings):
    return [Track.of(Take(each, ZERO)) for each in recordings]


def verbs(task):
    return [skill.name.split()[1] for skill in task.flow]


def test_clean_demonstrations_are_left_alone():
    clean = tracks(*map(shown, range(3)))
    assert fumbles(clean) == nudges(clean) == [[], [], []]


@pytest.mark.parametrize("seed", range(3))
def test_a_cut_leaves_one_grasp_and_a_motion_without_a_jump(seed):
    whole = missing(seed)
    ((cut,),) = fumbles(tracks(whole))
    mended = without(whole, [cut])
    assert mended.duration_s == pytest.approx(whole.duration_s - cut.end_s + cut.start_s, abs=0.03)
    assert [each.closes for each in tracks(mended)[0].actions] == [True, False]
    steps = [np.abs(np.diff(each.values, axis=0))[:, :3].max() for each in (mended, whole)]
    assert steps[0] <= steps[1] and np.allclose(mended.values[-100:], whole.values[-100:])


@pytest.mark.slow("learns a task or a lesson")
def test_a_miss_in_every_demonstration_is_not_demanded_and_is_kept_on_disk(tmp_path):
    whole = [missing(seed) for seed in range(3)]
    save_task(learn(whole), tmp_path)
    task = rebuild(load_task(tmp_path))
    assert verbs(task).count("grasp") == 1 and not task.forks and "missed grasp" in show(task)
    assert sum("without its failed try at a grasp" in each for each in task.warnings) == 3
    assert [len(take.recording) for take in task.takes[3:]] == [len(each) for each in whole]
    assert run(task, desk := Desk(10)).succeeded and desk.miss[0] < 0.004


@pytest.mark.slow("learns a task or a lesson")
def test_a_nudge_is_no_effect():
    task = learn([shown(0), disturbing(1, (0.03, 0, 0, 0, 0, 0)), shown(2)])
    assert any("without its nudge of part" in each for each in task.warnings)
    assert not any(skill.object_effects for skill in task.flow[: verbs(task).index("grasp")])
    assert run(task, desk := Desk(10)).succeeded and desk.miss[0] < 0.004


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize(
    ("spoilt", "words"),
    [
        (dropping, "has to grasp again"),
        (lambda n: disturbing(n, (0, 0, 0, 1.5, 0, 0)), "tips part"),
    ],
)
def test_what_cannot_be_cut_out_is_left_out_with_the_reason(spoilt, words):
    task = learn([shown(0), spoilt(1), shown(2)])
    assert any("is left out" in each and words in each for each in task.warnings)
    assert not task.forks and run(task, desk := Desk(10)).succeeded and desk.miss[0] < 0.004


@pytest.mark.slow("learns a task or a lesson")
def test_a_path_keeps_to_one_way_round_an_obstacle():
    def round_it(seed, y):
        t = np.linspace(0, 3, 301)
        straight = sketch({}, {"x": 0.4}, seconds=3.0, seed=seed)
        return straight.with_columns(["y"], y * np.sin(np.pi * t / 3)[:, None] ** 2)

    ways = [round_it(0, 0.05), round_it(1, 0.055), round_it(2, -0.05)]
    _, ran, _ = dry_run(learn(ways, solutions=1, skills=1), ways[0])
    assert Pose(*ran.poses()[np.abs(ran.column("x") - 0.2).argmin()]).y > 0.04
