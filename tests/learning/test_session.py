import numpy as np
import pytest
from msgspec.structs import replace
from sketches import contents, sketch

from kinetree.engine import Answer, Executor, FreeRobot, check, run
from kinetree.learning import Session, learn, rebuild, refine
from kinetree.model import save_task
from kinetree.recordings import from_observations
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.person import Person
from kinetree.sim.story import Story


class Opinionated(ScriptedTeacher):
    """Gives its own answers first."""

    def __init__(self, cell, answers):
        super().__init__(cell)
        self.answers = list(answers)

    def answer(self, question):
        scripted = super().answer(question)
        return self.answers.pop(0) if self.answers else scripted


def attend(task, cell, *answers, **options):
    session = Session(Executor(task, cell, **options), teacher := Opinionated(cell, answers))
    return session.run(), session.task, teacher


@pytest.mark.slow("learns a task or a lesson")
def test_a_press_too_weak_succeeds_after_one_assisted_run():
    weak = learn([demonstrate(open_cell("box-lock", seed), leaning=0.95) for seed in range(3)])
    run(weak, unhelped := open_cell("box-lock", 20), sensitivity=1e-3)
    assert not unhelped.goal_met
    _, refined, _ = attend(weak, open_cell("box-lock", 21), supervised=True)
    assert run(refined, alone := open_cell("box-lock", 20)).succeeded
    assert alone.goal_met


@pytest.mark.slow("learns a task or a lesson")
def test_a_supervised_run_leaves_the_gripper_actions_in_their_skills(pick_place):
    _, refined, _ = attend(pick_place, open_cell("pick-place", 20), supervised=True)
    assert [len(skill.gripper) for skill in refined.skills] == [1, 1, 2, 1, 1, 1, 2, 1]
    assert run(refined, open_cell("pick-place", 21)).succeeded


@pytest.mark.slow("learns a task or a lesson")
def test_showing_a_way_out_again_replaces_the_one_before(taught_pick_place):
    forgetful = replace(taught_pick_place, diagnoser=None)
    result, task, _ = attend(forgetful, open_cell("pick-place", 20, "wall"))
    assert result.succeeded
    assert sum(edge.kind == "recovery" for edge in task.edges) == 1
    assert task.skills[len(task.flow)].id > taught_pick_place.skills[-1].id


def test_a_recovery_is_asked_for_once_and_leaves_other_skills_alone(box_lock):
    result, task, teacher = attend(box_lock, cell := open_cell("box-lock", 20, "pull"))
    assert result.succeeded and cell.goal_met
    assert [question.alarm.kind for question in teacher.questions] == ["unknown"]
    assert all(new is old for new, old in zip(task.skills, box_lock.skills, strict=False))
    for seed in (31, 32, 33):
        again = run(task, cell := open_cell("box-lock", seed, "pull"))
        assert [event.kind for event in again.recoveries] == ["pull"]
        assert again.succeeded and cell.goal_met
    assert run(task, open_cell("box-lock", 34, "slide-locked")).anomalies[0].kind == "unknown"


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("fault", ["drop", "bump", "no-object", "wall"])
def test_each_taught_fault_is_dealt_with_alone(taught_pick_place, fault):
    result = run(taught_pick_place, cell := open_cell("pick-place", 70, fault))
    assert [event.kind for event in result.recoveries] == [fault]
    assert result.succeeded and cell.goal_met


@pytest.mark.slow("learns a task or a lesson")
def test_when_retrying_fails_twice_it_asks_for_a_demonstration(pick_place):
    result, task, teacher = attend(
        pick_place, cell := open_cell("pick-place", 20, "wall"), Answer("retry", "wall")
    )
    assert [event.message for event in result.recoveries] == ["retry", "retry"]
    assert [question.tried for question in teacher.questions] == [False, True]
    assert cell.goal_met
    assert [
        event.message for event in run(task, open_cell("pick-place", 21, "wall")).recoveries
    ] == ["recovery"]


@pytest.mark.slow("learns a task or a lesson")
def test_a_force_that_lingered_in_the_demonstration_is_not_replayed(box_lock):
    class Hasty(ScriptedTeacher):
        def guide(self):
            return Person(cell).guide(cell.recovery())

    cell = open_cell("box-lock", 21, "pull")
    (session := Session(Executor(box_lock, cell), Hasty(cell))).run()
    assert np.linalg.norm(session.task.takes[-1].recording.wrenches[50, :3]) > 20
    executor, forces = Executor(session.task, open_cell("box-lock", 33, "pull")), []
    executor.listeners.append(
        lambda _: (
            executor.cycle.attempt.skill.escaping and forces.append(executor.cycle.sent.wrench[:3])
        )
    )
    executor.run()
    assert np.linalg.norm(forces, axis=1).max() < 15


@pytest.mark.slow("learns a task or a lesson")
def test_a_recovery_can_have_a_recovery(taught_pick_place):
    cell = open_cell("pick-place", 22, "wall")
    executor = Executor(taught_pick_place, cell)
    second = taught_pick_place.skills[len(taught_pick_place.flow) + 1]

    def flag_once(_):
        if (
            executor.cycle.attempt.skill is second
            and executor.cycle.attempt.index > 10
            and not teacher.questions
        ):
            executor.flag()

    executor.listeners.append(flag_once)
    session = Session(executor, teacher := Opinionated(cell, [Answer("show", "snag")]))
    assert session.run().succeeded and cell.goal_met
    assert [edge.anomaly for edge in session.task.answers(second, "recovery")] == ["snag"]


@pytest.mark.slow("learns a task or a lesson")
def test_that_was_fine_refines_the_monitor_and_adds_no_branch(pick_place):
    def heavier(seed):
        cell = open_cell("pick-place", seed)
        cell.data.body("cube").xfrc_applied[2] = -3.0
        return cell

    assert not run(pick_place, heavier(21)).succeeded
    result, task, _ = attend(pick_place, heavier(20))
    assert result.succeeded
    assert task.edges == pick_place.edges
    assert task.last_lesson.startswith("excused an alarm at 4 lift")
    assert run(task, heavier(21)).succeeded
    assert (task.skill(5).path.states == pick_place.skill(5).path.states).all()


def test_an_unfamiliar_start_needs_a_teacher_once(corner_task):
    far = sketch({"z": 0.3, "y": -0.7}, {"x": 0.1})
    assert "unfamiliar pose" in run(corner_task, FreeRobot(far)).outcome
    teacher = Opinionated(open_cell("box-lock"), [Answer("fine")])
    session = Session(Executor(corner_task, FreeRobot(far)), teacher)
    assert session.run().succeeded
    assert [question.choices for question in teacher.questions] == [("fine", "abort")]
    assert run(session.task, FreeRobot(far)).succeeded


@pytest.mark.long
def test_three_runs_overrule_demonstrations_that_pressed_too_weakly():
    story = Story("box-lock")
    list(story.teach())
    list(story.refine())
    assert check(story.task, story.task.takes[0].recording).anomalies[0].channels[0] == "fz"
    assert not check(story.task, story.task.takes[-1].recording).anomalies


@pytest.mark.slow("learns a task or a lesson")
def test_fine_and_then_abort_teaches_nothing(pick_place):
    result, task, _ = attend(
        pick_place, open_cell("pick-place", 20, "wall"), Answer("fine"), Answer("abort")
    )
    assert len(result.anomalies) == 2
    assert task is pick_place


@pytest.mark.slow("learns a task or a lesson")
def test_refining_leaves_out_the_skill_in_which_a_run_recovered(taught_pick_place):
    seen = []
    listeners = [lambda executor: seen.append(executor.cycle.observation)]
    Executor(taught_pick_place, open_cell("pick-place", 60, "wall"), listeners=listeners).run()
    refined = refine(taught_pick_place, [from_observations(seen, "run")])
    assert refined.skill("5 carry") is taught_pick_place.skill("5 carry")
    assert len(refined.skill("4 lift").spans) == 4


@pytest.mark.slow("learns a task or a lesson")
def test_a_fault_that_is_learned_as_normal_is_a_warning(pick_place):
    _, task, _ = attend(pick_place, open_cell("pick-place", 20, "bump"), supervised=True)
    assert any(
        "disagree so much in force" in warning
        for skill in task.skills
        for warning in skill.warnings
    )


@pytest.mark.slow("learns a task or a lesson")
def test_a_flagged_fault_that_the_monitor_missed_is_caught_next_time(box_lock):
    def nudged(seed):
        cell = open_cell("box-lock", seed)

        def nudge(_):
            cell.hand.xfrc_applied[1] = 1.9 if 1 < cell.data.time < 2.2 else 0.0

        return cell, nudge

    cell, nudge = nudged(20)
    assert not Executor(box_lock, cell, listeners=[nudge]).run().anomalies
    cell, nudge = nudged(20)
    flag = lambda executor: 1.595 < executor.cycle.t < 1.605 and executor.flag()  # noqa: E731
    result, task, _ = attend(box_lock, cell, Answer("retry", "nudge"), listeners=[nudge, flag])
    assert result.anomalies[0].flagged
    cell, nudge = nudged(21)
    assert [event.kind for event in Executor(task, cell, listeners=[nudge]).run().recoveries] == [
        "nudge"
    ]
    assert run(task, open_cell("box-lock", 22)).succeeded


def test_a_bad_answer_is_explained_and_asked_again(pick_place):
    answers = Answer("retry", "bump", "8 move"), Answer("known", "bump"), Answer("abort")
    result, task, teacher = attend(pick_place, open_cell("pick-place", 20, "bump"), *answers)
    assert "8 move up from cube does not come before" in teacher.heard[0]
    assert "'known' is no answer here" in teacher.heard[1]
    assert result.outcome.startswith("aborted by the teacher")
    assert task is pick_place


@pytest.mark.slow("learns a task or a lesson")
def test_choices_are_counted_per_skill_and_kind(pick_place):
    task = pick_place
    for _ in range(2):
        forgetful = replace(task, diagnoser=None)
        _, task, _ = attend(forgetful, open_cell("pick-place", 20, "no-object"))
    (edge,) = task.answers(task.skill("3 grasp cube"), "retry")
    assert (edge.anomaly, edge.target, edge.count) == ("no-object", 1, 2)


@pytest.mark.slow("learns a task or a lesson")
def test_rebuild_repeats_every_kind_of_lesson_exactly(tmp_path, taught_pick_place):
    _, task, _ = attend(taught_pick_place, open_cell("pick-place", 20), supervised=True)
    assert len(task.lessons) == 6
    save_task(task, tmp_path)
    before = contents(tmp_path)
    assert save_task(rebuild(task), tmp_path) is False
    assert contents(tmp_path) == before
