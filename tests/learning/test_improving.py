"""Lessons that need no demonstration: fine, failed, and the task's own confirmed runs."""

import pytest
from desk import Desk, shown
from msgspec.structs import replace
from sketches import contents
from springs import Spring, carrying, wiping

from kinetree.engine import Answer, Executor, Teacher, run
from kinetree.learning import Session, learn, rebuild, refine
from kinetree.model import Pose, RecordingError, TaskError, history, load_task, save_task, undo
from kinetree.model.skills.skill import MOST_OWN_RUNS
from kinetree.recordings import from_observations

pytestmark = pytest.mark.slow("learns several lessons")


class Listening(Teacher):
    def __init__(self, choice="abort"):
        self.choice, self.asked, self.heard = choice, [], []

    def answer(self, question):
        self.asked.append(question.alarm.message)
        return Answer(self.choice if len(self.asked) < 6 else "abort")

    def hear(self, message):
        self.heard.append(message)


@pytest.fixture(scope="module")
def placing():
    return learn([shown(seed) for seed in range(3)], name="placing")


def feeling(force_n, start_s, end_s):
    def sense(seen):
        extra = force_n * (start_s < seen.t < end_s)
        return replace(seen, wrench=(seen.wrench[0] + extra, *seen.wrench[1:]))

    return sense


def sitting_off(seed):
    class Slipping(Desk):
        def work_fingers(self, wanted_m):
            held = self.grip
            super().work_fingers(wanted_m)
            if held and not self.grip:
                self.part = self.part @ Pose(0.022)

    return Slipping(seed)


CAUSES = {
    "a cable that tugs": (wiping, lambda n: Spring(n, sense=feeling(14 + n % 3, 2.5, 3.4))),
    "a brush in the air": (wiping, lambda n: Spring(n, sense=feeling(7 + n % 2, 0.6, 1.3))),
    "a heavier part": (lambda: carrying(kg=0.2), lambda n: Spring(n, kg=0.75 + 0.03 * (n % 3))),
    "a part that slides as it is let go": (None, sitting_off),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_a_harmless_cause_is_excused_in_two_runs_at_most(placing, cause):
    taught, robot = CAUSES[cause]
    task, asked = taught() if taught else placing, []
    for seed in range(10, 16):
        session = Session(Executor(task, robot(seed)), teacher := Listening("fine"))
        assert session.run().succeeded, teacher.asked
        task = session.task
        asked += teacher.asked
    assert 1 <= len(asked) <= 2, asked


def recorded(task, desk):
    seen = []
    listeners = [lambda executor: seen.append(executor.cycle.observation)]
    assert Executor(task, desk, listeners=listeners).run().succeeded
    return from_observations(seen, "run")


def askew(seed):
    desk = Desk(seed)
    work = desk.work_fingers

    def slipping(wanted_m):
        held = desk.grip
        work(wanted_m)
        desk.part = desk.part @ Pose(0, 0.008) if held and not desk.grip else desk.part

    desk.work_fingers = slipping
    return desk


def test_a_success_that_had_failed_is_caught_from_then_on(placing):
    tightened = refine(placing, [recorded(placing, askew(10))], failed=True)
    assert tightened.last_lesson.startswith("tightened")
    for task in (tightened, rebuild(tightened), refine(tightened, [recorded(placing, Desk(14))])):
        assert all(run(task, Desk(seed)).succeeded for seed in range(11, 14))
        assert "from where it was shown to end" in run(task, askew(11)).outcome


def test_a_failure_that_nothing_measured_shows_is_refused(placing):
    with pytest.raises(RecordingError, match="Track the object"):
        refine(placing, [placing.demonstrations[0]], failed=True)


def improved(folder, desk):
    executor, teacher = Executor(load_task(folder), desk), Listening()
    Session(executor, teacher, folder=folder, improve=True).run()
    return " ".join(teacher.heard)


def test_confirmed_runs_tighten_the_checks_and_leave_the_motion_alone(placing, tmp_path):
    save_task(placing, folder := tmp_path / "task")
    for seed in range(10, 20):
        assert "Learned: improved by a confirmed run" in improved(folder, Desk(seed))
    task = load_task(folder)
    assert len(task.takes) == 3 + MOST_OWN_RUNS and len(history(folder)) == 11
    for old, new in zip(placing.flow, task.flow, strict=True):
        assert (old.path.states == new.path.states).all()
    assert all(run(task, Desk(seed)).succeeded for seed in range(30, 36))
    assert run(placing, askew(30)).succeeded and not run(task, askew(30)).succeeded
    assert undo(folder).summary == "improved by a confirmed run"


def test_a_run_that_is_not_confirmed_teaches_nothing(placing, tmp_path):
    for name, task, robot, words in (
        ("missed", placing, sitting_off(10), "did not finish"),
        ("untracked", wiping(), Spring(10), "nothing confirms it"),
    ):
        save_task(task, tmp_path / name)
        assert words in improved(tmp_path / name, robot) and len(history(tmp_path / name)) == 1
    with pytest.raises(TaskError, match="Leave out --improve"):
        Session(Executor(placing, Desk(0), supervised=True), Listening(), improve=True)


def worn(seed, drag_n):
    def sense(seen):
        part = Pose(*robot.part.tolist())
        drag = drag_n * robot.holding * (seen.pose.z > 0.05)
        wrench = seen.wrench[0] + drag, *seen.wrench[1:]
        return replace(seen, wrench=wrench, objects={"part": part})

    return (robot := Spring(seed, sense=sense, noise_n=0.3))


def test_wear_is_reported_and_not_absorbed(tmp_path):
    task = learn([recorded(carrying(), worn(seed, 0.0)) for seed in range(3)])
    save_task(task, folder := tmp_path / "task")
    assert not any("Drift" in improved(folder, worn(seed, 0.0)) for seed in range(10, 27))
    heard = [improved(folder, worn(30 + n, 0.07 * n)) for n in range(18)]
    first = next(n for n, words in enumerate(heard) if "Drift in" in words)
    assert "its force has lately been" in heard[first]
    assert not any("Learned" in words for words in heard[first:])


def test_without_the_flag_a_run_changes_nothing(kinetree, pick_place, tmp_path):
    save_task(pick_place, folder := tmp_path / "task")
    before, command = contents(folder), ("run", folder, "--robot", "sim:pick-place", "--seed", 7)
    assert kinetree(*command).status == 0 and contents(folder) == before
    done = kinetree(*command, "--improve")
    assert done.status == 0 and "1 good run in a row" in done.err
    assert history(folder)[-1].summary == "improved by a confirmed run"


def test_a_demonstration_is_added_from_the_command_line(kinetree, pick_place, tmp_path):
    save_task(pick_place, folder := tmp_path / "task")
    kinetree("record", "--robot", "sim:pick-place", "--seed", 6, "-o", "more.csv")
    added = kinetree("add", folder, "more.csv")
    assert added.status == 0 and "added 1 demonstration" in added.out and "Next: " in added.out
    refused = kinetree("refine", folder, "more.csv", "--failed")
    assert refused.status == 2 and "tells more.csv from the good runs" in refused.err
