"""The robot does what its teacher last confirmed, and refuses beforehand what it cannot do."""

from itertools import pairwise

import pytest
from msgspec.structs import replace
from sketches import contents, corner, sketch
from walls import StiffArm

from kinetree.engine import Answer, Executor, FreeRobot, RunLog, Teacher
from kinetree.learning import Session, compose, rebuild, teach
from kinetree.model import Command, TaskError, load_task, save_task
from kinetree.recordings import read_log
from kinetree.sim import open_cell


class Guidable(FreeRobot):
    def guide(self, on):
        pass


class Listed(Teacher):
    """Gives its answers in turn, and then aborts. It guides the tool 6 cm up and back."""

    def __init__(self, robot, *answers):
        self.robot, self.answers = robot, list(answers)
        self.asked, self.heard, self.guided = [], [], 0

    def answer(self, question):
        self.asked.append(question)
        return self.answers.pop(0) if self.answers else Answer("abort")

    def guide(self):
        self.guided, start = self.guided + 1, self.robot.read().pose
        for step in range(200):
            self.robot.send(Command(start._replace(z=start.z + 0.0006 * min(step, 200 - step))))
            yield

    def approves(self, result):
        return False

    def hear(self, message):
        self.heard.append(message)


def flagging(*moments):
    """A listener that flags a fault at each (skill, row of its path) in turn, once per attempt."""
    left, flagged = list(moments), []

    def listen(executor):
        attempt = executor.cycle.attempt
        due = left and attempt.skill.id == left[0][0] and attempt.index > left[0][1]
        if due and attempt not in flagged and not attempt.over:
            flagged.append(attempt)
            left.pop(0)
            executor.flag()

    return listen


def attend(task, robot, *answers, listeners=(), folder=None):
    teacher = Listed(robot, *answers)
    session = Session(Executor(task, robot, listeners=listeners), teacher, folder=folder)
    return session.run(), session.task, teacher


def responses(result):
    """Each recovery or retry of a run, with the number of the skill that began next."""
    events = [each for each in result.events if each.what in ("recovery", "started")]
    return [
        (first.message, int(then.skill.split()[0]))
        for first, then in pairwise(events)
        if first.what == "recovery"
    ]


def unattended(task):
    """A run in which the third skill fails once, with the kind "snag"."""

    def name_it(executor):
        if (alarm := executor.cycle.alarm) is not None and alarm.kind == "unknown":
            executor.cycle.gate.recover(task.skill(3), "snag")

    executor = Executor(task, Guidable(corner()), listeners=[flagging((3, 8)), name_it])
    executor.on_question = lambda alarm: executor.stop("asked")
    return executor.run()


RETRY_1, RETRY_2, SHOW = (
    Answer("retry", "snag", "1"),
    Answer("retry", "snag", "2"),
    Answer("show", "snag"),
)


@pytest.mark.parametrize(
    ("answers", "wanted"),
    [
        ([RETRY_2, RETRY_2, RETRY_1], ("retry", 1)),
        pytest.param(
            [RETRY_1, RETRY_2, RETRY_1],
            ("retry", 1),
            marks=pytest.mark.slow("learns several lessons"),
        ),
        ([SHOW, RETRY_2], ("retry", 2)),
        pytest.param(
            [RETRY_1, RETRY_1, SHOW],
            ("recovery", 4),
            marks=pytest.mark.slow("learns several lessons"),
        ),
        pytest.param(
            [RETRY_2, SHOW, RETRY_2, Answer("known", "snag")],
            ("retry", 2),
            marks=pytest.mark.slow("learns several lessons"),
        ),
    ],
)
def test_the_last_answer_is_followed_now_and_in_later_runs(corner_task, tmp_path, answers, wanted):
    task = corner_task
    for answer in answers:
        result, task, _ = attend(task, Guidable(corner()), answer, listeners=[flagging((3, 8))])
    assert result.succeeded and responses(result) == ([] if answer is SHOW else [wanted])
    assert len(task.lessons) == 1 + len(answers)
    save_task(task, tmp_path)
    for later in (load_task(tmp_path), rebuild(task)):
        assert responses(unattended(later)) == [wanted]


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (Answer("show", "unknown"), "cannot name a kind"),
        (Answer("show", " unfamiliar "), "cannot name a kind"),
        (Answer("show", "two\nlines"), "cannot name a kind"),
        (Answer("show", None), "cannot name a kind"),
        (Answer("retry", "x" * 81), "cannot name a kind"),
        (Answer("retry", "snag", "3"), "does not come before"),
        (Answer("retry", "snag", "nowhere"), "has no skill"),
        (Answer("case", " "), "A name is a line"),
        (Answer("case", "12"), "A name is a line"),
    ],
)
def test_a_bad_answer_saves_and_moves_nothing(corner_task, tmp_path, answer, reason):
    save_task(corner_task, tmp_path)
    before, robot = contents(tmp_path), Guidable(corner())
    _, task, teacher = attend(
        corner_task, robot, answer, listeners=[flagging((2, 8))], folder=tmp_path
    )
    assert reason in teacher.heard[0] and len(teacher.asked) == 2
    assert task is corner_task and not teacher.guided and contents(tmp_path) == before


@pytest.mark.parametrize("answer", [Answer("correct"), Answer("case", "deep")])
def test_a_branch_in_a_search_is_refused_before_it_is_shown(answer):
    task = compose({"steps": [{"touch": [0.05, 0, 0]}]})
    _, _, teacher = attend(task, StiffArm(100), answer, listeners=[flagging((1, 8))])
    assert "stopped in its search" in teacher.heard[0] and not teacher.guided


def test_a_known_kind_with_no_answer_here_is_refused_and_keeps_its_name(corner_task):
    _, task, _ = attend(corner_task, Guidable(corner()), RETRY_2, listeners=[flagging((3, 8))])
    answers = Answer("known", "sang"), Answer("known", "snag")
    _, after, teacher = attend(task, Guidable(corner()), *answers, listeners=[flagging((1, 8))])
    assert "new kind" in teacher.heard[0] and "knows no recovery or retry" in teacher.heard[1]
    assert [each.alarm.kind for each in teacher.asked] == ["unknown", "unknown", "snag"]
    assert after is task


def test_a_retry_that_the_gate_would_refuse_is_not_learned(pick_place, tmp_path):
    cell = open_cell("pick-place", 23, "drop")
    answers = Answer("retry", "slip"), Answer("retry", "slip", "2")
    with RunLog(tmp_path / "run.mcap", pick_place.name) as log:
        result, task, teacher = attend(pick_place, cell, *answers, listeners=[log])
    assert "the gripper holds nothing" in teacher.heard[0]
    assert [each.tried for each in teacher.asked] == [False, True]
    assert len(task.lessons) == 2 and responses(result) == [("retry", 2)]

    logged, alarm = read_log(tmp_path / "run.mcap"), teacher.asked[0].alarm
    with pytest.raises(TaskError, match="holds nothing at the alarm"):
        teach(pick_place, logged, "slip", back_to=alarm.skill, alarm=alarm.t)
    assert teach(pick_place, logged, "slip", back_to=2, alarm=alarm.t).edges == task.edges


def test_an_answer_is_judged_by_what_the_gripper_holds_once_it_is_given(pick_place):
    class Emptied(FreeRobot):
        def read(self):
            seen = super().read()
            return replace(seen, t=seen.t + 5, grasp=0.0) if teacher.asked else seen

    robot = Emptied(pick_place.demonstrations[0])
    teacher = Listed(robot, Answer("retry", "slip"))
    Session(Executor(pick_place, robot, listeners=[flagging((5, 8))]), teacher).run()
    assert "the gripper holds nothing" in teacher.heard[0]


@pytest.mark.slow("plays whole runs")
def test_the_teacher_hears_that_a_load_shortens_a_retry(pick_place):
    cell, answer = open_cell("pick-place", 24), Answer("retry", "bump", "1")
    result, _, teacher = attend(pick_place, cell, answer, listeners=[flagging((5, 8))])
    assert "goes back only to 4 lift" in teacher.heard[-1] and responses(result) == [("retry", 4)]


def test_the_later_name_of_one_alarm_counts(corner_task):
    strayed = sketch({"z": 0.3}, {"x": 0.3}, {"y": 0.1}, {"x": 0.1, "z": 0.4})
    task = teach(corner_task, strayed, "bump", back_to=1, alarm=3.6)
    assert teach(task, strayed, "snag", back_to=1, alarm=3.6).kinds == ("snag",)
