"""Whichever way the tree jumps, a load stays in the gripper and no work is skipped."""

import pytest
from cells import is_in, rest, stopped_in, watched
from msgspec.structs import replace

from kinetree.engine import Answer, Executor, run
from kinetree.learning import Session, compose, learn
from kinetree.model import Pose, TaskError
from kinetree.runtime.preconditions import Entry
from kinetree.sim import ScriptedTeacher, open_cell

HEAVY = next(seed for seed in range(21, 24) if open_cell("sorting", seed).case == "heavy")
DOWN = [0, 1, 0, 0]


def names(result):
    return [visit.skill for visit in result.skills]


def flagged_in(task, robot, skill, *answers, meanwhile=lambda: None):
    """A run that is flagged once in that skill, and the questions that were asked."""
    teacher, answers = ScriptedTeacher(robot.cell), [*answers, Answer("abort")]

    def answer(question):
        teacher.questions.append(question)
        meanwhile()
        return answers.pop(0)

    def flag(executor):
        if is_in(executor, skill) and not teacher.questions:
            executor.flag()

    teacher.answer = answer
    result = Session(Executor(task, robot, listeners=[flag]), teacher).run()
    rest(robot)
    return result, teacher.questions


def test_a_retry_from_before_the_grasp_keeps_the_load_and_goes_on(pick_place):
    robot = watched("pick-place")
    result, _ = flagged_in(pick_place, robot, 5, Answer("retry", "bump", "1 move"))
    assert names(result)[4:7] == ["5 carry cube to tray", "4 lift cube", "5 carry cube to tray"]
    assert result.succeeded and robot.cell.goal_met


@pytest.mark.slow("plays whole runs")
def test_so_does_a_retry_among_written_steps(assembly):
    robot = watched("assembly", 100)
    result, _ = flagged_in(assembly, robot, 7, Answer("retry", "bump", "4 approach motor"))
    assert names(result)[6:8] == ["7 move motor", "6 lift motor"]
    assert result.succeeded and robot.cell.goal_met


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("answer", [Answer("fine"), Answer("retry", "slip", "5 carry")])
def test_no_answer_makes_it_carry_on_without_a_load_that_is_gone(pick_place, answer):
    def take_the_cube():
        robot.cell.data.joint("cube").qpos[:3] = 0.7, -0.3, 0.02
        rest(robot)

    robot = watched("pick-place")
    result, questions = flagged_in(pick_place, robot, 5, answer, meanwhile=take_the_cube)
    assert questions[1].alarm.message.endswith("the gripper holds nothing")
    assert not result.succeeded


def test_a_jump_past_work_that_is_not_done_is_refused(pick_place):
    executor = Executor(pick_place, watched("pick-place"))
    executor.sense()
    refusal = executor.cycle.gate.go_to(Entry(pick_place.skill(8), "rejoin", vouched=True))
    assert "cm from where it belongs by then" in refusal.reason
    assert executor.cycle.gate.jump is None


@pytest.mark.slow("plays whole runs")
def test_a_release_waits_for_the_tool_to_get_to_its_place(pick_place):
    robot = stopped_in(pick_place, watched("pick-place"), 6, 0.4)
    assert robot.cell.pose_of("cube").z > 0.06
    robot.cell.send = lambda command: robot.cell.grip(command.grasp or command.gripper is None)
    result = run(pick_place, robot, start_at=7)
    assert not result.succeeded and robot.cell.grasping


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize(
    ("skill", "share"), [(1, 0.5), (2, 0.6), (3, 0), (4, 0.5), (5, 0.5), (6, 0.7), (8, 0.3)]
)
def test_a_new_run_goes_on_from_where_the_last_was_stopped(pick_place, skill, share):
    robot = stopped_in(pick_place, watched("pick-place"), skill, share)
    result = run(pick_place, robot)
    assert result.succeeded and robot.cell.goal_met and not result.anomalies
    assert pick_place.skill(names(result)[0]).id in (skill - 1, skill, skill + 1)


@pytest.mark.slow("learns a task or a lesson")
def test_a_load_is_known_without_a_grasp_signal(pick_place):
    def blind(recording):
        channels = tuple(each for each in recording.channels if each != "grasp")
        return replace(recording, channels=channels, values=recording.columns(channels))

    task = learn([blind(each) for each in pick_place.demonstrations])
    robot = watched("pick-place", tracker=lambda seen: replace(seen, grasp=None))
    assert run(task, stopped_in(task, robot, 5)).succeeded and robot.cell.goal_met


@pytest.mark.slow("plays whole runs")
def test_a_run_that_has_ended_is_followed_by_a_whole_one(pick_place):
    run(pick_place, robot := watched("pick-place"))
    robot.cell.data.joint("cube").qpos[:3] = 0.5, -0.2, 0.02
    rest(robot)
    assert names(run(pick_place, robot)) == [skill.name for skill in pick_place.flow]


@pytest.mark.slow("plays whole runs")
def test_the_tool_on_the_last_path_proves_nothing_if_the_objects_are_as_at_first(pick_place):
    robot = stopped_in(pick_place, watched("pick-place"), 8)
    robot.cell.data.joint("cube").qpos[:3] = 0.5, -0.2, 0.02
    rest(robot)
    assert names(run(pick_place, robot))[0] == "1 move to cube"


def test_a_fork_that_goes_by_weight_cannot_be_come_to_with_the_load_in_hand(sorting):
    robot = stopped_in(sorting, watched("sorting", HEAVY), sorting.forks[0].source, 0.3)
    assert "the tool may be in" in run(sorting, robot).outcome
    result = run(sorting, robot, start_at=sorting.forks[0].source)
    assert "cannot be zeroed under the load" in result.outcome and result.ticks == 1


@pytest.mark.slow("learns a task or a lesson")
def test_written_steps_are_refused_with_a_load_until_the_place_is_named():
    world = {
        "types": {"motor": {"grasp": [0, 0, 0.015, *DOWN], "mass": 0.2}},
        "storages": {
            "rack": {"places": [[0.45, -0.2, 0.03]], "holds": "motor"},
            "housing": {"places": [[0.58, 0.22, 0.04, 0.9397, 0, 0, 0.342]]},
        },
    }
    steps = [{"gripper": "open"}, {"pick": "motor"}, {"insert": "housing"}]
    task = compose({**world, "steps": steps})
    robot = stopped_in(task, watched("assembly", 104), 5)
    assert "Say where to go on with --from" in run(task, robot).outcome
    assert "lets go wherever the tool is" in run(task, robot, start_at="7 place motor").outcome
    assert run(task, robot, start_at="5 move motor").succeeded and robot.cell.goal_met


def test_a_written_task_that_never_grasps_may_let_go_of_what_it_is_given(pick_place):
    robot = stopped_in(pick_place, watched("pick-place"), 4, 0.0)
    assert run(compose({"steps": [{"gripper": "open"}]}), robot).succeeded


def test_naming_a_skill_does_not_get_round_the_gate(pick_place, stack):
    assert run(pick_place, watched("pick-place"), start_at=5).outcome.endswith("holds nothing")
    robot = stopped_in(pick_place, watched("pick-place"), 5)
    assert "would let go" in run(pick_place, robot, start_at=1).outcome
    follower = next(skill for skill in stack.flow if skill.frame_name.startswith("contact"))
    assert "not found by touch" in run(stack, watched("stack"), start_at=follower.id).outcome
    with pytest.raises(TaskError, match="has no skill 99"):
        run(pick_place, robot, start_at=99)


def test_a_plan_that_lets_go_by_where_it_begins_does_not_begin_in_mid_air(cap):
    robot = stopped_in(cap, watched("cap", 31), 2, 0.15)
    assert "higher than was shown" in run(cap, robot).outcome


def test_a_written_release_is_not_made_where_the_tool_was_moved_to():
    steps = [{"gripper": "close"}, {"move": [0.4, 0, 0.1]}, {"gripper": "open"}]
    task, robot = compose({"steps": steps}), watched("pick-place")
    executor = Executor(task, robot, listeners=[lambda e: is_in(e, 3, 0) and e.stop()])
    executor.run()
    state = executor.cycle.state
    state.observation = replace(state.observation, pose=Pose(0.4, 0, 0.3, *DOWN))
    state.anchors.holding = True
    refusal = executor.cycle.gate.check(Entry(task.skill(3), "rejoin"))
    assert refusal.firm and refusal.reason.startswith("the tool is 20 cm from")


@pytest.mark.slow("plays whole runs")
def test_it_does_not_go_after_what_the_task_has_dropped(box_push):
    robot = watched("box-push")
    assert run(box_push, robot).succeeded
    rest(robot)
    robot.begin_run()
    outcome = run(box_push, robot, start_at=1).outcome
    assert "box is down where the task leaves it" in outcome and robot.moved_m < 0.005


@pytest.mark.slow("plays whole runs")
def test_an_excuse_does_not_cover_the_last_skill(box_lock):
    def offset(seen):
        return replace(seen, wrench=(seen.wrench[0] + 20 * (seen.t > 0.5), *seen.wrench[1:]))

    robot = watched("box-lock", tracker=offset)
    teacher, answers = ScriptedTeacher(robot.cell), [Answer("fine"), Answer("abort")]
    teacher.answer = lambda question: answers.pop(0)
    outcome = Session(Executor(box_lock, robot), teacher).run().outcome
    assert outcome.startswith(f"aborted by the teacher at {box_lock.flow[-1].name}")


def test_what_the_task_never_moves_is_not_taken_for_the_load(pick_place):
    def hiding(seen):
        objects = {**seen.objects, "tray": seen.pose.moved((0, 0, -0.1, 0, 0, 0))}
        return replace(seen, grasp=1.0, objects=objects)

    executor = Executor(pick_place, watched("pick-place", tracker=hiding))
    executor.sense()
    assert executor.cycle.state.anchors.holding and executor.cycle.state.anchors.held is None
