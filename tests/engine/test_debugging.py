"""Breakpoints, steps and going to a chosen skill."""

import re

import pytest

from kinetree.engine import Executor
from kinetree.model import KinetreeError, TaskError
from kinetree.sim import open_cell


def operated(task, cell, *actions, breakpoints=(), paused=False):
    """Each time that the run has been paused for half a second, the next action is done to it.
    Returns the result, and the skill that was next and the last refusal at each of those times."""
    left, seen, since = list(actions), [], []

    def operator(executor):
        since[:] = [*since, cell.tool] if executor.paused else []
        if len(since) > 50:
            assert since[10].distance_to(cell.tool) < 0.005, "it holds"
            seen.append((executor.next_skill, executor.refusal))
            since.clear()
            left.pop(0)(executor)

    executor = Executor(task, cell, listeners=[operator])
    executor.breakpoints, executor.paused = breakpoints, paused
    return executor.run(), seen


def test_it_pauses_before_a_breakpoint_with_its_load_and_goes_on(pick_place):
    cell, names = open_cell("pick-place", 30), [skill.name for skill in pick_place.flow]
    result, seen = operated(pick_place, cell, *[Executor.resume] * 2, breakpoints=[1, names[4]])
    assert seen == [(names[0], ""), (names[4], "")]
    assert result.succeeded and cell.goal_met and [v.skill for v in result.skills] == names


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize("scene", ["pick_place", "box_lock"])
def test_it_runs_one_skill_at_a_time(scene, request):
    task, cell = request.getfixturevalue(scene), open_cell(scene.replace("_", "-"), 31)
    result, seen = operated(task, cell, *[Executor.step] * len(task.flow), paused=True)
    assert [name for name, _ in seen] == [None, *(skill.name for skill in task.flow[1:])]
    assert result.succeeded and cell.goal_met and not result.anomalies


def test_the_gate_refuses_a_skill_that_would_drop_the_load_and_allows_another(pick_place):
    def go_to(skill):
        return lambda executor: executor.go_to(skill)

    cell, names = open_cell("pick-place", 32), [skill.name for skill in pick_place.flow]
    actions = go_to(6), go_to(1), Executor.resume, go_to(1), Executor.resume
    result, seen = operated(pick_place, cell, *actions, paused=True, breakpoints=[5])
    assert seen[1][0] is None and "holds nothing" in seen[1][1]
    assert seen[2:4] == [(names[0], ""), (names[4], "")]
    assert seen[4][0] == names[4] and "it cannot go on with 1" in seen[4][1]
    assert result.succeeded and cell.goal_met


def test_it_goes_back_to_a_chosen_skill(pick_place):
    def go_back(executor):
        executor.breakpoints = ()
        executor.go_to(1)
        executor.resume()

    cell = open_cell("pick-place", 33)
    result, _ = operated(pick_place, cell, go_back, breakpoints=[2])
    assert [visit.skill[0] for visit in result.skills[:3]] == ["1", "1", "2"]
    assert result.succeeded and cell.goal_met


def test_a_wrong_skill_or_moment_is_refused(pick_place):
    executor = Executor(pick_place, open_cell("pick-place"))
    with pytest.raises(TaskError, match="no skill"):
        executor.breakpoints = ["99"]
    with pytest.raises(KinetreeError, match="Pause the run"):
        executor.go_to(1)


@pytest.mark.slow("plays whole runs")
@pytest.mark.parametrize(
    ("skill", "reason"), [(8, "cube is .* from where it belongs"), (3, "the tool is not where 3")]
)
def test_neither_work_nor_the_way_to_it_can_be_skipped(pick_place, skill, reason):
    def skip(executor):
        executor.go_to(skill)
        executor.resume()

    cell = open_cell("pick-place", 34)
    result, seen = operated(pick_place, cell, skip, Executor.resume, breakpoints=[2])
    assert seen[1][0] == pick_place.flow[1].name and re.search(reason, seen[1][1])
    assert result.succeeded and cell.goal_met and not result.anomalies


@pytest.mark.slow("plays whole runs")
def test_a_choice_that_is_taken_back_leaves_the_storages_alone(assembly):
    choices = [lambda executor, n=each.id: executor.go_to(n) for each in assembly.flow[::-1]]
    cell = open_cell("assembly", 104)
    result, _ = operated(assembly, cell, *choices, Executor.resume, paused=True)
    assert result.succeeded and cell.goal_met
