"""What a task learns of its objects: frames, symmetries, success and names."""

import math
import re

import pytest
from desk import POCKET, UP, Desk, at, fetching, guided, placing, shown
from msgspec.structs import replace

from kinetree.engine import Executor, check, run
from kinetree.fitting.symmetry import symmetry_of
from kinetree.fitting.track import Track
from kinetree.learning import compose, edit, learn, rebuild
from kinetree.model import TaskError, load_task, save_task
from kinetree.model.channels import ZERO
from kinetree.model.tasks.lessons import Take

NAMES = [
    "1 move to part",
    "2 move down to part",
    "3 grasp part",
    "4 lift part",
    "5 carry part to tray",
    "6 lower part to tray",
    "7 release part",
    "8 move up from part",
]


@pytest.fixture(scope="module")
def task():
    return learn([shown(seed) for seed in range(3)])


def run_with(task, upset):
    """A run in which `upset` has its way with the desk in every cycle after the release."""
    desk = Desk(10)

    def listen(executor):
        if desk.grip is None and desk.miss[0] < 0.02:
            upset(desk)

    return Executor(task, desk, listeners=[listen]).run()


def test_skills_are_named_for_what_they_do_to_what_and_pass_their_demonstrations(task):
    assert [skill.name for skill in task.flow] == NAMES and not task.warnings
    for demonstration in task.demonstrations:
        replayed = check(task, demonstration)
        assert replayed.succeeded and not replayed.anomalies


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize(
    ("first", "options"),
    [(3, {}), (6, {}), (0, {"pace": 0.5}), (0, {"base": at(-0.3, 0.4, 0.2, 2.0)})],
)
def test_shown_again_or_slower_or_elsewhere_it_is_learned_alike(task, first, options):
    other = learn([shown(first + seed, **options) for seed in range(3)])
    assert [skill.name for skill in other.flow] == NAMES
    assert [s.frame.object for s in other.flow[:7]] == [s.frame.object for s in task.flow[:7]]
    desk = Desk(10, **{key: value for key, value in options.items() if key == "base"})
    assert run(other, desk).succeeded and desk.miss < (0.003,)


@pytest.mark.slow("learns a task or a lesson")
def test_a_turn_that_hardly_varied_is_followed():
    task = learn([shown(seed, turns=(0.03, 0.03)) for seed in range(3)])
    desk = Desk(10)
    desk.tray = at(*desk.tray.position, 0.5)
    assert run(task, desk).succeeded and desk.miss[0] < 0.004 and desk.miss[1] < 0.05


@pytest.mark.parametrize(
    ("yaws", "sides", "symmetry"),
    [
        ((0.1, 1.2, -1.3), (0, 0, 0), 1),
        ((0.3, 1.3, -1.8), (0, -math.pi / 2, math.pi / 2), 4),
        ((0.6, 2.1, -1.1, 2.8, -2.0), (-0.6, -2.1, 1.1, -2.8, 2.0), 0),
    ],
)
def test_an_objects_symmetry_is_read_from_how_people_took_it(yaws, sides, symmetry):
    tracks = []
    for seed, (yaw, side) in enumerate(zip(yaws, sides, strict=True)):
        desk = Desk(seed)
        desk.part = at(*desk.part.position, yaw)
        tracks.append(Track.of(Take(guided(desk, fetching(desk, side)), ZERO)))
    assert symmetry_of(tracks, "part") == symmetry


def test_a_part_that_stands_proud_is_no_success(task):
    assert run_with(task, lambda desk: None).succeeded
    outcome = run_with(task, lambda desk: setattr(desk, "rests_m", 0.004)).outcome
    assert outcome.startswith("7 release part: part is 0.4 cm from where it was shown to end")


@pytest.mark.parametrize("turn", [(0.6, 0, 0), (0, 0, 0.6)])
def test_a_part_that_ends_tilted_or_turned_is_no_success(task, turn):
    def upset(desk):
        desk.part = (desk.tray @ POCKET).moved((0, 0, 0, *turn))

    assert re.search("part is turned 3[45]° from where", run_with(task, upset).outcome)


def aside(desk):
    desk.part = desk.tray @ POCKET @ at(y=0.006)


@pytest.mark.slow("learns a task or a lesson")
def test_a_user_sets_a_tolerance_that_outlasts_saving_and_rebuilding(task, tmp_path):
    assert run_with(task, aside).succeeded
    save_task(edit(task, "tolerance", "7 release", within_m=0.003), tmp_path)
    for strict in load_task(tmp_path), rebuild(load_task(tmp_path)):
        assert run_with(strict, aside).outcome.endswith("and 0.3 would pass")
    lenient = edit(strict, "tolerance", 7, height_m=0.01)
    assert run_with(lenient, lambda desk: setattr(desk, "rests_m", 0.004)).succeeded


@pytest.mark.slow("learns a task or a lesson")
def test_a_task_file_sets_a_tolerance(task, tmp_path):
    save_task(task, tmp_path / "taught")
    (tmp_path / "job.yaml").write_text("steps:\n- skill: {task: taught, within: 0.003}")
    strict = compose(tmp_path / "job.yaml")
    assert run_with(strict, lambda desk: None).succeeded
    assert run_with(strict, aside).outcome.endswith("and 0.3 would pass")


@pytest.mark.parametrize(
    ("skill", "size_m", "message"),
    [(1, 0.01, "moves no tracked object"), (7, 0, "impossible"), (7, math.nan, "impossible")],
)
def test_a_tolerance_that_means_nothing_is_refused(task, skill, size_m, message):
    with pytest.raises(TaskError, match=message):
        edit(task, "tolerance", skill, within_m=size_m)


class Suction(Desk):
    """Its valve is on or off at once, and nothing reports the seal, which takes 0.6 s."""

    sucked_s = 0.0

    def work_fingers(self, wanted_m):
        self.sucked_s = (self.sucked_s + self.period_s) * (wanted_m < 0.04)
        self.opening = 0.08 * (not self.sucked_s)
        sealed = self.sucked_s > 0.6 and self.part.distance_to(self.tool) < 0.01
        self.grip = (self.grip or self.tool.inverse() @ self.part) if sealed else None
        self.part = self.tool @ self.grip if self.grip else self.part._replace(z=self.rests_m)


class EarlyFlag(Desk):
    """Its grasp signal is only the command."""

    def read(self):
        return replace(super().read(), grasp=float(self.command.grasp))


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize(
    ("build", "options"), [(Suction, {}), (EarlyFlag, {}), (Desk, {"width_m": 0.076})]
)
def test_a_grasp_is_found_whichever_signal_is_poor(build, options):
    task = learn([shown(seed, build=build, **options) for seed in range(3)])
    assert [skill.name for skill in task.flow] == NAMES
    assert run(task, desk := build(10, **options)).succeeded and desk.miss[0] < 0.003


@pytest.mark.slow("learns a task or a lesson")
def test_fingers_that_shut_beside_an_object_on_the_way_grasp_nothing():
    desk = Desk(0)
    past = [(desk.part @ at(-0.1, 0, 0.08), 1.0, False), (desk.part @ at(0.1, 0, 0.08), 1.0, True)]
    passing = Track.of(Take(guided(desk, [*past, (desk.tray, 2.0, True)]), ZERO))
    carrying = Track.of(Take(guided(desk := Desk(0), [*fetching(desk), *placing(desk)]), ZERO))
    assert [[a.grasps for a in each.actions] for each in (passing, carrying)] == [
        [False],
        [True, False],
    ]


@pytest.mark.slow("learns a task or a lesson")
def test_a_part_that_the_hand_hid_must_be_seen_by_the_end():
    class Hiding(Desk):
        """The tracker's pose freezes while the tool is within `hides_m` of a part on the tray."""

        hides_m, frozen = 0.06, None

        def read(self):
            seen = super().read()
            if self.miss[0] > 0.03 or self.tool.distance_to(self.part) > self.hides_m:
                self.frozen, self.since = seen.objects["part"], self.t
            objects = {**seen.objects, "part": self.frozen}
            return replace(seen, objects=objects, object_ages_s={"part": self.t - self.since})

    task = learn([shown(seed, build=Hiding) for seed in range(3)])
    assert run(task, Hiding(10)).succeeded
    (blind := Hiding(10)).hides_m = 1.0
    assert "part cannot be found" in run(task, blind).outcome


@pytest.mark.parametrize("holds", [False, True])
def test_fingers_that_begin_as_wide_as_the_part_hold_it_only_if_it_is_there(holds):
    class HalfOpen(Desk):
        def __init__(self, seed):
            super().__init__(seed)
            self.opening = self.width_m

        def work_fingers(self, wanted_m):
            super().work_fingers(wanted_m if self.t > 0.5 else self.width_m)

    def opening_first(desk):
        return guided(desk, [(desk.tool, 1.2, False), *fetching(desk), *placing(desk)])

    task, desk = learn([opening_first(HalfOpen(seed)) for seed in range(3)]), HalfOpen(9)
    desk.tool = desk.tool @ at(y=0.12)
    desk.part = desk.tool if holds else desk.part
    result = run(task, desk)
    first = next((event.skill for event in result.events if event.what == "started"), None)
    assert first == ("6 carry part to tray" if holds else "1 open gripper")
    assert holds or result.succeeded


@pytest.mark.parametrize(("heights_m", "is_wide"), [((0, 0.08, 0), False), ((0.08,) * 3, True)])
def test_a_part_may_land_far_off_only_if_it_is_usually_dropped(heights_m, is_wide):
    def letting_go(seed, height_m):
        desk = Desk(seed)
        pocket = desk.tray @ POCKET @ at(z=height_m)
        legs = [(pocket @ UP, 2.0, True), (pocket, 1.2, True), (pocket, 0.8, False)]
        return guided(desk, [*fetching(desk), *legs, (pocket @ UP, 1.2, False)])

    task = learn([letting_go(*each) for each in enumerate(heights_m)], solutions=1)
    last = [effect for skill in task.flow for effect in skill.object_effects][-1]
    assert (last.conditions[0].within_m[0] > 0.03) is is_wide
