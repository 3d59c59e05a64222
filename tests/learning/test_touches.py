import numpy as np
import pytest
from msgspec.structs import replace
from sketches import corner

from kinetree.cython_ext import rigid
from kinetree.engine import Executor, FreeRobot, check, run, show
from kinetree.learning import Session, compose, edit, learn, rebuild
from kinetree.learning.pipeline import apply
from kinetree.model import KinetreeError, Pose
from kinetree.model.channels import POSE
from kinetree.model.tasks.lessons import Refinement
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell


def test_two_demonstrations_give_two_searches_and_what_follows_each(stack):
    assert [(skill.name, str(skill.frame)) for skill in stack.flow if "move" not in skill.name] == [
        ("1 close gripper", "base"),
        ("2 touch", "base"),
        ("3 touch again", "contact 2"),
        ("5 open gripper", "contact 3"),
        ("7 grasp", "contact 3"),
        ("8 carry right", "base"),
        ("9 release", "base"),
    ]
    directions = [stack.skill(number).motion.direction for number in (2, 3)]
    np.testing.assert_allclose(directions, [(1, 0, 0), (0, 0, -1)], atol=0.1)
    assert "Move (touch in contact 2) | Touched" in show(stack, full=True) and not stack.objects


def test_the_search_turns_with_the_scene(stack):
    frame = Pose(0.1, 0.2, 0.3).moved((0, 0, 0, 0, 0, 1.0))
    turned = learn(
        [
            each.with_columns(POSE, rigid.compositions(frame, each.poses()))
            for each in stack.demonstrations
        ]
    )
    np.testing.assert_allclose(
        turned.skill(2).motion.direction, frame.rotated(stack.skill(2).motion.direction), atol=0.02
    )


def test_touching_nothing_is_an_anomaly_whose_recovery_is_taught_once(stack):
    cell = open_cell("stack", 40, "empty")
    session = Session(Executor(stack, cell), teacher := ScriptedTeacher(cell))
    assert session.run().succeeded and cell.goal_met
    assert teacher.questions[0].alarm.message.startswith("it touched nothing in a search of")

    for task in (
        session.task,
        rebuild(session.task),
        compose({"steps": [{"wait": 0.1}, {"skill": "stack"}]}, parts={"stack": session.task}),
    ):
        result = run(task, cell := open_cell("stack", 41, "empty"))
        assert (
            result.succeeded
            and cell.goal_met
            and [each.kind for each in result.recoveries] == ["empty"]
        )


def test_a_replay_and_a_dry_run_get_through_the_touches(stack):
    result = check(stack, demonstrate(open_cell("stack", 44)))
    assert result.succeeded and len(result.skills) == len(stack.flow)
    assert run(stack, FreeRobot(stack.demonstrations[0])).succeeded


def test_touches_at_one_place_are_a_doubt(stack):
    shown = stack.demonstrations[0]
    task = learn([shown, replace(shown, name="again")], motion="touch")
    assert "all touch at one place" in task.skill(2).warnings[0]


def test_what_cannot_be_done_with_a_touch_says_so(stack):
    with pytest.raises(KinetreeError, match="ends where it touches"):
        edit(stack, "merge", 1)
    with pytest.raises(KinetreeError, match="follows the touch 3"):
        compose({"steps": [{"skill": {"task": "stack", "only": [7]}}]}, parts={"stack": stack})
    with pytest.raises(KinetreeError, match="has no force"):
        learn([corner()], motion="touch")


def test_a_touch_commands_the_force_of_the_runs_that_overrule_its_demonstrations(stack):
    take, span, first = stack.takes[0], stack.skill(2).spans[0], len(stack.takes)
    heavier = take.recording.with_columns(["fz"], take.recording.columns(["fz"]) - 8)
    takes = (*stack.takes, *[replace(take, recording=heavier)] * 3)
    passes = tuple((2, replace(span, recording=first + n, role="supervised")) for n in range(3))
    refined = apply(replace(stack, takes=takes), Refinement(passes)).skill(2)
    assert np.median(refined.motion.wrenches[:, 2]) == pytest.approx(-8, abs=0.7)
