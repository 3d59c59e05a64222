"""A shift that goes on and on."""

import tracemalloc

import pytest
from py_trees.decorators import Repeat

from kinetree.engine import Answer, Executor, FreeRobot, RunLog, Teacher, check, run
from kinetree.engine.free import dry_start
from kinetree.learning import Session, compose, refine, teach
from kinetree.model import Observation, TaskError, load_task, save_task
from kinetree.recordings import read_log
from kinetree.runtime import history

WORLD = {
    "types": {"part": {"grasp": [0, 0, 0, 0, 1, 0, 0]}},
    "storages": {
        "feeder": {"places": [[0.3, 0, 0.22]], "holds": "part"},
        "chute": {"places": [[0.32, 0, 0.22]]},
    },
}
STROKE = [{"move": [0.33, 0, 0.3]}, {"move": [0.3, 0, 0.3]}]


class Bumpy(FreeRobot):
    """It is bumped once on each of its strokes that is in `strokes`."""

    dry = False

    def __init__(self, task, strokes=()):
        super().__init__(dry_start(task))
        self.strokes, self.stroke, self.out, self.until = set(strokes), 0, False, 0.0

    def read(self):
        seen = super().read()
        if self.stroke in self.strokes and seen.pose.x > 0.302:
            self.strokes.remove(self.stroke)
            self.until = seen.t + 0.4
        self.stroke += self.out and seen.pose.x < 0.302
        self.out = seen.pose.x > (0.302 if self.out else 0.329)
        return Observation(
            seen.t, seen.pose, seen.twist, (0, 30.0 * (seen.t < self.until), 0, 0, 0, 0)
        )


class Onlooker(Teacher):
    def __init__(self, answer=None):
        self.given, self.asked = answer, 0

    def answer(self, question):
        self.asked += 1
        return self.given

    def guide(self):
        return iter(())

    def approves(self, result):
        return True


def test_storages_renew_each_round(tmp_path):
    steps = [{"pick": "part"}, {"place": "chute"}]
    save_task(compose({**WORLD, "steps": steps, "repeat": 3}), tmp_path / "task")
    task = load_task(tmp_path / "task")
    result = run(task, FreeRobot(dry_start(task)))
    assert result.succeeded and result.rounds == 3 and len(result.skills) == 3 * len(task.flow)
    assert [each.message for each in result.decisions] == ["round 2 of 3", "round 3 of 3"]


def test_and_under_a_repeat_of_your_own():
    task = compose({**WORLD, "steps": [{"pick": "part"}, {"place": "chute"}]})
    executor = Executor(task, FreeRobot(dry_start(task)))
    executor.root = Repeat("shift", executor.root, 2)
    assert (result := executor.run()).succeeded and result.rounds == 2


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("file", [{"steps": STROKE, "repeat": 25}, {"steps": STROKE * 25}])
def test_the_budget_for_recoveries_lasts_as_long_as_the_task_gets_on(file):
    task, teacher = compose(file), Onlooker(Answer("retry", "bump"))
    result = Session(Executor(task, Bumpy(task, range(25))), teacher).run()
    assert result.succeeded and len(result.recoveries) == 25 and teacher.asked == 1


def test_an_alarm_that_was_fine_is_learned_before_the_next_round():
    task, teacher = compose({"steps": STROKE, "repeat": 4}), Onlooker(Answer("fine"))
    session = Session(Executor(task, Bumpy(task, [1, 2, 3])), teacher)
    assert session.run().succeeded and teacher.asked == 1
    assert session.task.takes[-1].recording.duration_s < 3


def test_a_log_of_many_rounds_is_checked_and_learned_from_round_by_round(tmp_path):
    task = compose({"steps": STROKE, "repeat": "forever"})
    with RunLog(tmp_path / "run.mcap", task.name) as log:
        assert Executor(task, Bumpy(task, [3]), listeners=[log]).run().rounds == 3
    logged = read_log(tmp_path / "run.mcap")
    assert len(refine(task, [logged]).takes) == 3
    assert check(task, logged.recording).rounds == 3
    taught = teach(task, logged, "bump", back_to=1)
    stop = lambda executor: executor.robot.stroke == 2 and executor.stop()  # noqa: E731
    assert Executor(taught, Bumpy(task, [1]), listeners=[stop]).run().recoveries


@pytest.mark.slow("learns a task or a lesson")
def test_memory_is_flat_under_a_session(monkeypatch):
    monkeypatch.setattr(history, "MOST_EVENTS", 20)
    task, sizes = compose({"steps": [{"wait": 0.5}], "repeat": "forever"}), []

    def measure(executor):
        if executor.ticks % 3000 == 0:
            sizes.append(tracemalloc.get_traced_memory()[0])
        if len(sizes) == 4:
            executor.stop()

    teacher = Onlooker()
    teacher.approves = lambda result: False
    executor = Executor(task, Bumpy(task), supervised=True, listeners=[measure])
    tracemalloc.start()
    try:
        result = Session(executor, teacher).run()
    finally:
        tracemalloc.stop()
    assert result.rounds > 150 and 20 <= len(result.events) <= 40
    # A leak grows in both stretches. One of the interpreter's own tables may grow in either.
    assert min(sizes[2] - sizes[1], sizes[3] - sizes[2]) < 100_000


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ({"steps": STROKE, "repeat": 0}, "Give the number of rounds, or forever"),
        ({"steps": STROKE, "repeat": True}, "Give the number of rounds, or forever"),
        ({"steps": [{"pick": "part"}], "repeat": 2}, "ends holding part, so it cannot repeat"),
    ],
)
def test_what_cannot_repeat_is_refused(file, message):
    with pytest.raises(TaskError, match=message):
        compose({**WORLD, **file})
