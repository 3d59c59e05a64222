from itertools import chain, islice

import numpy as np
import pytest
from msgspec.structs import replace
from sketches import contents, corner, dry_run, real, sketch

from benchmarks.deciding import Corrector, case_by_case, cells_with
from kinetree.engine import Answer, Executor, check, record, run, show
from kinetree.learning import Session, edit, learn, rebuild, refine
from kinetree.model import TaskError, load_task, save_task
from kinetree.model.tasks.fork import Rule
from kinetree.recordings import from_observations
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.person import Person
from kinetree.sim.sorting import Sorting, SortingByWidth


def unseen(case, scene=Sorting):
    return next(islice(cells_with(case, scene), 10, None))


def branches(task):
    return [task.describe_branch(e.source, e.target) for e in task.edges if e.kind == "decision"]


def recorded(task, cell):
    seen = []
    Executor(task, cell, listeners=[lambda executor: seen.append(executor.cycle.observation)]).run()
    return from_observations(seen, "run")


def test_nine_demonstrations_become_three_solutions_that_share_their_ends(sorting):
    assert [{Sorting(seed).case for seed in each} for each in sorting.solutions] == [
        {Sorting(seed).case} for seed in range(3)
    ]
    shown = [len(skill.spans) for skill in sorting.flow]
    assert shown[:3] == [9] * 3 and shown[-1] == 9 and 3 in shown
    assert {skill.frame.object for skill in sorting.flow} >= {"part", "left_bin", "far_bin"}
    (fork,) = sorting.forks
    assert fork.channels == {"gripper", "fz"}
    assert all(words in show(sorting) for words in branches(sorting))


@pytest.mark.parametrize("case", Sorting.cases)
def test_each_part_goes_to_its_bin_and_a_replay_decides_alike(sorting, case):
    result = run(sorting, cell := unseen(case))
    assert result.succeeded and cell.goal_met and not result.anomalies
    replayed = check(sorting, recorded(sorting, unseen(case)))
    assert replayed.succeeded and not replayed.anomalies
    assert [e.message for e in replayed.decisions] == [e.message for e in result.decisions] != []


def test_a_task_with_forks_is_saved_and_rebuilt_exactly(sorting, tmp_path):
    save_task(sorting, tmp_path / "first")
    assert (
        save_task(rebuild(load_task(tmp_path / "first", models=False)), tmp_path / "first") is False
    )
    assert show(load_task(tmp_path / "first")) == show(sorting)
    assert len(contents(tmp_path / "first")) > len(sorting.skills)


def test_what_resembles_no_branch_is_put_to_the_teacher(sorting):
    (fork,) = sorting.forks
    narrow = [
        Rule(rule.target, tuple(replace(c, most=min(c.most, 7.0)) for c in rule.conditions))
        for rule in fork.rules
    ]
    task = replace(sorting, forks=(replace(fork, rules=tuple(narrow)),))
    assert "which resembles no branch" in run(task, unseen("heavy")).outcome

    class Content(ScriptedTeacher):
        def answer(self, question):
            return Answer("fine")

    session = Session(Executor(task, cell := unseen("heavy")), Content(cell))
    assert session.run().succeeded and cell.goal_met
    assert run(session.task, unseen("heavy")).succeeded


@pytest.mark.parametrize("case", Sorting.cases)
def test_on_a_wrong_branch_it_switches_to_the_one_that_explains_the_part(sorting, case):
    (fork,) = sorting.forks
    right = run(sorting, unseen(case)).decisions[0].message
    wrong = next(
        r.target for r in fork.rules if sorting.describe_branch(fork.source, r.target) != right
    )
    task = replace(sorting, forks=(replace(fork, rules=(Rule(wrong, ()),)),))
    result = run(task, cell := unseen(case))
    assert result.succeeded and cell.goal_met
    assert [each.message for each in result.recoveries] == ["switch"]


@pytest.mark.long
def test_runs_of_one_case_do_not_make_shared_skills_forget_the_others(sorting):
    runs = [recorded(sorting, cell) for cell in islice(cells_with("plain", Sorting), 4, 7)]
    assert run(refine(sorting, runs), cell := unseen("heavy")).succeeded and cell.goal_met


@pytest.mark.parametrize(
    ("scene", "deciding"), [(Sorting, [{"gripper"}, {"fz"}]), (SortingByWidth, [{"gripper"}])]
)
@pytest.mark.long
def test_cases_are_taught_one_at_a_time_and_weight_can_be_excused(scene, deciding):
    task = case_by_case(scene)
    assert sorted((fork.channels for fork in task.forks), key=sorted, reverse=True) == deciding
    assert any(words.endswith("→ wide") for words in branches(task))
    for case in scene.cases:
        result = run(task, cell := unseen(case, scene))
        assert result.succeeded and cell.goal_met and not result.anomalies


def with_a_missed_grasp(seed):
    cell = open_cell("pick-place", seed, "no-object")
    strokes = chain(islice(cell.strokes(), 3), cell.remaining_strokes())
    return record(cell, Person(cell).guide(strokes), f"missed {seed}")


@pytest.fixture(scope="module")
def one_of_four_misses():
    return [with_a_missed_grasp(5), *(demonstrate(open_cell("pick-place", s)) for s in range(3))]


@pytest.fixture(scope="module")
def regrasping(one_of_four_misses):
    return learn(one_of_four_misses, solutions=2)


@pytest.mark.slow("learns a task or a lesson")
def test_a_grasp_that_a_person_tried_again_is_retried_and_not_demanded(one_of_four_misses):
    task = learn(one_of_four_misses)
    assert not task.forks and "missed grasp" in show(task)
    for fault, tries in (None, 1), ("no-object", 2):
        result = run(task, cell := open_cell("pick-place", 31, fault))
        assert result.succeeded and cell.goal_met
        assert sum("grasp" in each.skill for each in result.skills) == tries
        assert [each.kind for each in result.anomalies] == ["missed grasp"] * (tries - 1)


def test_a_repeated_grasp_that_is_kept_as_a_solution_becomes_a_loop(regrasping):
    assert [words.split(" →")[0] for words in branches(regrasping)] == [
        "holding something",
        "holding nothing",
    ]
    assert "go to" in show(regrasping)
    result = run(regrasping, cell := open_cell("pick-place", 31, "no-object"))
    assert result.succeeded and cell.goal_met and not result.anomalies
    assert [each.skill for each in result.skills].count("3 grasp cube") == 2


def test_a_replay_decides_once_the_fingers_have_closed(regrasping):
    result = check(regrasping, demonstrate(open_cell("pick-place", 31)))
    assert result.succeeded and len(result.decisions) == 1 and not result.anomalies


def test_a_loop_has_a_bound(regrasping):
    cell = open_cell("pick-place", 31)
    cell.model.geom_contype[cell.fingers] = cell.model.geom_conaffinity[cell.fingers] = 0
    result = run(regrasping, cell)
    assert "would go round again" in result.outcome
    assert len(result.decisions) == regrasping.forks[0].bound


@pytest.mark.slow("learns a task or a lesson")
def test_a_correction_keeps_recoveries_and_names(taught_pick_place):
    named = edit(taught_pick_place, "rename", 3, name="pinch")
    unaware = replace(named, diagnoser=None)
    session = Session(
        Executor(unaware, cell := open_cell("pick-place", 30, "no-object")), Corrector(cell)
    )
    assert session.run().succeeded and cell.goal_met
    task = replace(session.task, diagnoser=named.diagnoser)
    assert task.last_lesson == "a correction at pinch"
    assert set(task.edges) >= {edge for edge in named.edges if edge.anomaly}
    for fault, recoveries in (("no-object", []), ("wall", ["wall"])):
        result = run(task, cell := open_cell("pick-place", 31, fault))
        assert result.succeeded and cell.goal_met
        assert [each.kind for each in result.recoveries] == recoveries


def detour(side, seed):
    return sketch({}, {"x": 0.2, "y": 0.25 * side}, {"x": 0.4, "y": 0}, seed=seed, name=f"{side}")


def test_two_ways_round_are_never_averaged_in_silence():
    shown = [detour(side, seed) for seed, side in enumerate([1, -1, 1, -1])]
    task = learn(shown)
    assert task.solutions == [[0, 2], [1, 3]]
    assert any("nothing that is sensed" in warning for warning in task.flow[0].warnings)
    assert abs(dry_run(task, shown[0])[1].column("y")).max() == pytest.approx(0.25, abs=0.02)
    assert all(check(task, each).succeeded and not check(task, each).anomalies for each in shown)
    forced = learn(shown, solutions=1)
    assert not forced.forks and "--solutions N" in " ".join(forced.flow[0].warnings)
    assert len(learn([corner(seed) for seed in range(3)], solutions=2).solutions) == 2


def test_a_motion_that_recurs_with_two_meanings_becomes_two_skills():
    def labelled(seed):
        shown = sketch({"z": 0.2}, {"z": 0}, {"x": 0.3, "z": 0.2}, {"z": 0}, seed=seed)
        return replace(
            shown,
            ground_truth={
                "label": tuple(["down", "over", "down"][min(int(t / 1.5), 2)] for t in shown.t)
            },
        )

    task = learn([labelled(seed) for seed in range(2)], use_labels=True)
    assert [skill.name for skill in task.flow] == ["1 down", "2 over", "3 down"] and not task.forks


def test_edits_respect_forks(sorting):
    before = sorting.skill(sorting.forks[0].source)
    with pytest.raises(TaskError, match="Branches part or meet"):
        edit(sorting, "merge", before.id)
    span = before.spans[0]
    task = edit(
        sorting, "split", before.id, recording=span.recording, at_s=(span.start_s + span.end_s) / 2
    )
    assert task.forks[0].source == task.skills[-1].id
    assert run(task, cell := unseen("wide")).succeeded and cell.goal_met


@pytest.mark.slow("works through real recordings")
def test_real_tasks_that_are_mixed_fall_apart_again():
    names = ["openbox", "pouring", "matfolding"] * 2
    task = learn([real(f"robottasks9/{name}/demo_{index + 1}") for index, name in enumerate(names)])
    assert task.solutions == [[0, 3], [1, 4], [2, 5]]


@pytest.mark.long
def test_the_scripted_teacher_knows_a_new_case_whichever_was_taught_first():
    task = learn([demonstrate(cell) for cell in islice(cells_with("wide", Sorting), 3)])
    cell = unseen("plain")
    (session := Session(Executor(task, cell), ScriptedTeacher(cell))).run()
    assert cell.goal_met and "plain" in {edge.name for edge in session.task.edges}


@pytest.mark.slow("learns a task or a lesson")
def test_a_recording_that_goes_on_long_after_the_task_is_no_success():
    task, once = learn([corner(seed) for seed in range(3)]), corner(3)
    values = np.vstack([once.values, once.values[::-1], once.values])
    thrice = replace(once, t=np.arange(len(values)) * np.diff(once.t).mean(), values=values)
    assert check(task, once).succeeded
    assert "most of the motion comes after" in check(task, thrice).outcome
