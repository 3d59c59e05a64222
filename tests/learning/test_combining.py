"""Tasks from task files, with touches, or planned take the same lessons as any other."""

import pytest
from cells import is_in
from msgspec.structs import replace
from sketches import corner, sketch

from kinetree.engine import Answer, Executor, FreeRobot, run
from kinetree.learning import Session, compose, edit, learn, rebuild
from kinetree.model import TaskError, load_task, save_task
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.person import Person
from kinetree.sim.strokes import Stroke

DOWN = [0, 1, 0, 0]


def kept(task, folder):
    """It is stored, and rebuilt exactly."""
    save_task(task, folder / "task")
    assert not save_task(rebuild(load_task(folder / "task", models=False)), folder / "task")
    return load_task(folder / "task")


def corrected(task, cell, skill, share):
    """The robot is flagged there, and shown to rise and stay away instead."""
    teacher, answers = ScriptedTeacher(cell), [Answer("correct"), Answer("abort")]
    teacher.answer = lambda question: answers.pop(0)
    rise = lambda: [Stroke("rise", cell.tool._replace(z=0.4), 2.0)]  # noqa: E731
    teacher.guide = lambda: Person(cell).guide(rise())
    flag = lambda e: is_in(e, skill, share) and len(answers) == 2 and e.flag()  # noqa: E731
    session = Session(Executor(task, cell, listeners=[flag]), teacher)
    session.run()
    return session.task, teacher.heard[-1]


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("move", [[0.35, 0.3, 0.3], {"by": [0, 0.3, 0]}])
def test_a_written_step_is_corrected_where_it_was_stopped(move, tmp_path):
    task = compose({"steps": [{"move": move}, {"wait": 0.2}]})
    task, _ = corrected(task, open_cell("pick-place", 20), 1, 0.5)
    assert run(kept(task, tmp_path), cell := open_cell("pick-place", 20)).succeeded
    assert cell.tool.z > 0.37 and 0.1 < cell.tool.y < 0.2


@pytest.mark.long
def test_a_task_file_takes_a_new_case(tmp_path):
    seeds = {
        case: [s for s in range(18) if open_cell("sorting", s).case == case]
        for case in ("plain", "heavy")
    }
    plain = learn([demonstrate(open_cell("sorting", seed)) for seed in seeds["plain"][:3]])
    task = compose({"steps": [{"wait": 0.1}, {"skill": "plain"}]}, parts={"plain": plain})
    teacher = ScriptedTeacher(cell := open_cell("sorting", seeds["heavy"][0]))
    (session := Session(Executor(task, cell), teacher)).run()
    task = kept(session.task, tmp_path)
    assert any(edge.name == "heavy" for edge in task.edges)
    for seed in (*seeds["plain"][3:], *seeds["heavy"][3:]):
        cell = open_cell("sorting", seed)
        assert run(task, cell).succeeded and cell.goal_met


@pytest.mark.slow("learns a task or a lesson")
def test_written_steps_take_a_case_that_goes_by_the_weight_of_their_load():
    def heavy(extra_n):
        cell = open_cell("assembly", 104)

        def weigh(executor):
            cell.data.body("motor0").xfrc_applied[2] = (
                -extra_n * (cell.tool.z > 0.06) * cell.grasping
            )

        cell.model.geom_friction[cell.fingers, 0] = 3.0
        return cell, [weigh]

    world = {
        "types": {"motor": {"grasp": [0, 0, 0.015, *DOWN], "mass": 0.2}},
        "storages": {"rack": {"places": [[0.45, -0.2, 0.03]], "holds": "motor"}},
    }
    carry = {"move": {"by": [0, 0.2, 0], "force": 4}}
    task = compose({**world, "steps": [{"pick": "motor"}, carry]})
    cell, listeners = heavy(9)
    teacher = ScriptedTeacher(cell)
    teacher.answer = lambda question: Answer("correct")
    teacher.guide = lambda: Person(cell).guide([Stroke("rise", cell.tool._replace(z=0.3), 2.0)])
    (session := Session(Executor(task, cell, listeners=listeners), teacher)).run()
    for extra_n, rises in ((0, False), (9, True)):
        cell, listeners = heavy(extra_n)
        assert Executor(session.task, cell, listeners=listeners).run().succeeded
        assert (cell.tool.z > 0.25) == rises


def test_a_task_with_touches_is_corrected_but_not_within_a_search(stack, tmp_path):
    task, heard = corrected(stack, open_cell("stack", 40, "empty"), 2, 0.8)
    assert task is stack and "stopped in its search" in heard
    carry = stack.flow[-3]
    task, _ = corrected(stack, open_cell("stack", 40), carry.id, 0.4)
    assert run(kept(task, tmp_path), cell := open_cell("stack", 41)).succeeded
    assert cell.tool.z > 0.35


def test_a_touch_is_split_before_its_search(stack, tmp_path):
    span = stack.skill(2).spans[0]
    task = kept(edit(stack, "split", 2, at_s=span.start_s + 0.6), tmp_path)
    assert len(task.flow) == len(stack.flow) + 1 and task.skill(2).motion_name == "touch"
    assert run(task, cell := open_cell("stack", 41)).succeeded and cell.goal_met


@pytest.mark.slow("learns a task or a lesson")
def test_the_shown_steps_of_a_task_file_are_split_moved_and_merged(corner_task, tmp_path):
    task = compose({"steps": [{"skill": "t"}, {"wait": 0.1}]}, parts={"t": corner_task})
    task = edit(edit(edit(task, "split", 1, at_s=0.7), "move", 2, at_s=2.8), "merge", 2)
    assert [skill.id for skill in task.flow] == [1, 5, 2, 4]
    assert run(kept(task, tmp_path), FreeRobot(corner(7))).succeeded
    with pytest.raises(TaskError, match=r"4 wait 0\.1 s is written"):
        edit(task, "merge", 2)


@pytest.mark.slow("learns a task or a lesson")
def test_a_planned_skill_takes_the_hmm_monitor(pick_place, tmp_path):
    task = kept(learn(pick_place.demonstrations, motion="hsmm", monitor="hmm"), tmp_path)
    assert {(s.motion_name, s.monitor_name) for s in task.flow} == {("hsmm", "hmm")}
    assert run(task, cell := open_cell("pick-place", 20)).succeeded and cell.goal_met
    assert run(task, open_cell("pick-place", 13, "bump")).anomalies


@pytest.mark.slow("learns a task or a lesson")
def test_a_planned_task_is_corrected(pick_place, tmp_path):
    task, _ = corrected(
        learn(pick_place.demonstrations, motion="hsmm"), open_cell("pick-place", 20), 5, 0.5
    )
    assert run(kept(task, tmp_path), cell := open_cell("pick-place", 21)).succeeded
    assert cell.tool.z > 0.35


def test_a_written_step_takes_it_once_it_has_a_run_to_learn_from():
    task = compose({"steps": [{"move": [0.3, -0.1, 0.07]}]})
    with pytest.raises(TaskError, match="Refine the task with a good run first"):
        edit(task, "monitor", 1, name="hmm")
    teacher = ScriptedTeacher(cell := open_cell("assembly", 7))
    teacher.approves = lambda result: True
    (session := Session(Executor(task, cell, supervised=True), teacher)).run()
    task = edit(session.task, "monitor", 1, name="hmm")
    assert task.skill(1).monitor_name == "hmm" and run(task, open_cell("assembly", 8)).succeeded
    assert run(task, open_cell("assembly", 7, "bump")).anomalies


def test_a_motion_that_cannot_be_had_is_a_warning():
    shown = [sketch({}, {"x": 0.3}, seed=seed) for seed in range(2)] + [corner()]
    task = learn([replace(each, name=str(i)) for i, each in enumerate(shown)], motion="hsmm")
    lone = [skill for skill in task.flow if skill.motion_name != "hsmm"]
    assert lone and all("too little for --motion hsmm" in " ".join(s.warnings) for s in lone)
