"""Skills with parameters, and loops over objects and places."""

import pytest
from msgspec.structs import replace
from py_trees.blackboard import Blackboard

from kinetree.engine import Executor, FreeRobot, RunLog, check, run, show
from kinetree.engine.free import dry_start
from kinetree.learning import Session, compose, edit, learn, rebuild, refine
from kinetree.model import KinetreeError, Pose, RobotError, TaskError, load_task, save_task
from kinetree.recordings import read_log
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.kitting import PLACES

slow = pytest.mark.slow("plays whole jobs")
GRID = {"count": [2, 2], "pitch": [0.08, 0.12], "first": [-0.04, -0.06, 0.021]}
SKILL = {"task": "one", "objects": {"part": "each"}, "into": "tray/free", "shown_into": "tray/1"}


@pytest.fixture(scope="module")
def one(once):
    return once("one", lambda: learn([demonstrate(open_cell("kitting/one", n)) for n in range(3)]))


def job(one, grid=GRID, **loop):
    steps = [{"for_each": "part*", "steps": [{"skill": SKILL}], **loop}]
    return compose({"storages": {"tray": {"grid": grid}}, "steps": steps}, parts={"one": one})


def in_tray(cell):
    into = cell.pose_of("tray").inverse()
    parts = {n: into @ cell.pose_of(n) for n in cell.objects if n.startswith("part")}
    return {
        name: number
        for name, pose in parts.items()
        for number, (x, y) in enumerate(PLACES, 1)
        if pose.distance_to(Pose(x, y, 0.021)) < 0.012
    }


def reporting(cell, change):
    """Makes the cell report the objects that `change` makes of its own."""
    read = cell.read
    cell.read = lambda: replace(seen := read(), objects=change(dict(seen.objects)))
    return cell


def test_a_grid_runs_along_x_first():
    storages = {"tray": {"grid": {"count": [3, 2], "pitch": [0.1, 0.2], "first": [1, 0, 0]}}}
    places = compose({"storages": storages, "steps": [{"wait": 1}]}).world.storages["tray"].places
    assert [place[:2] for place in places[2:4]] == [(1.2, 0.0), (1.0, 0.2)] and len(places) == 6


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (
            "- for_each: a*\n    steps:\n      - wait: 1\n      - wiat: 1",
            "line 7: .*Did you mean wait",
        ),
        ("- for_each: a*\n    steps: [{for_each: b*, steps: [wait: 1]}]", "within another"),
        ("- move: {to: [0, 0, 0.1], frame: tray/each}", "line 4: `each` means nothing here"),
        ("- wait: {signal: a, arrives: b}", "Give one of"),
        ("- for_each: a*\n    on_failure: shrug\n    steps: [wait: 1]", "line 4: .*shrug"),
    ],
)
def test_a_bad_step_is_refused_with_its_line(step, message, tmp_path):
    file = tmp_path / "job.yaml"
    file.write_text(f"storages:\n  tray: {{places: [[0.4, 0, 0]]}}\nsteps:\n  {step}\n")
    with pytest.raises(TaskError, match=message):
        compose(file)


@slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objects": {"prat": "each"}}, "Did you mean part"),
        ({"shown_into": None}, "Give `into` and `shown_into`"),
        ({"shown_into": "tray/2"}, "cm from tray/2"),
    ],
)
def test_a_skill_that_cannot_be_pointed_there_is_refused(one, change, message):
    tray = {"places": [[-0.04, -0.06, 0.021], [0.5, 0.5, 0]]}
    steps = [{"for_each": "part*", "steps": [{"skill": SKILL | change}]}]
    with pytest.raises(TaskError, match=message):
        compose({"storages": {"tray": tray}, "steps": steps}, parts={"one": one})


@slow
def test_the_tree_shows_the_loop_once_and_the_blackboard_its_part(kitting):
    assert show(kitting).count("for each part*") == show(kitting).count("grasp part") == 1
    seen = []
    executor = Executor(kitting, cell := open_cell("kitting", 101))
    executor.listeners.append(lambda e: seen.append(Blackboard.get(f"{e.namespace}/each")))
    assert executor.run().succeeded and cell.goal_met
    assert [*dict.fromkeys(filter(None, seen))] == ["part1", "part3", "part4"]
    assert in_tray(cell) == {"part1": 1, "part3": 2, "part4": 3}


@slow
def test_a_part_that_turns_up_is_taken_too(kitting):
    cell = open_cell("kitting", 100)
    reporting(
        cell, lambda seen: {n: p for n, p in seen.items() if n != "part1" or cell.data.time > 20}
    )
    assert run(kitting, cell).succeeded and cell.goal_met and in_tray(cell)["part1"] == 3


@slow
def test_a_full_tray_ends_the_job_with_the_gripper_empty(one):
    row = GRID | {"count": [2, 1]}
    result = run(job(one, row), cell := open_cell("kitting", 100))
    assert "tray has no free place, and part3 is left" in result.outcome
    assert len(in_tray(cell)) == 2 and not cell.squeezing
    assert run(job(one, row, until="full"), cell := open_cell("kitting", 100)).succeeded
    assert len(in_tray(cell)) == 2


@slow
def test_a_part_that_fails_is_skipped_only_if_asked(one):
    assert not run(job(one), open_cell("kitting", 100, "drop")).succeeded
    result = run(job(one, on_failure="skip"), cell := open_cell("kitting", 100, "drop"))
    (skipped,) = result.skipped
    (left,) = {"part1", "part2", "part3", "part4"} - in_tray(cell).keys()
    assert result.succeeded and skipped.message.startswith(f"skipped {left}: ")
    assert sorted(in_tray(cell).values()) == [1, 2, 3] and not cell.touched


@slow
@pytest.mark.parametrize("skill", ["move down", "carry", "lower", "move up"])
def test_a_stopped_job_goes_on_with_what_is_left(kitting, skill):
    def stop(executor):
        attempt, state = executor.cycle.attempt, executor.cycle.state
        is_there = state.laps == 1 and attempt and skill in attempt.skill.name and not attempt.over
        if is_there and attempt.index > len(attempt.planned) / 3:
            executor.stop()

    cell = open_cell("kitting", 101)
    assert Executor(kitting, cell, listeners=[stop]).run().outcome == "stopped"
    result = run(kitting, cell)
    assert result.succeeded and cell.goal_met, result.outcome
    assert sum("grasp" in visit.skill for visit in result.skills) == 1 + (skill == "move down")


@slow
def test_a_pause_between_two_laps_loses_no_part(kitting):
    paused = set()

    def pause(executor):
        executor.resume()
        if (laps := executor.cycle.state.laps) not in paused:
            paused.add(laps)
            executor.pause()

    assert Executor(kitting, cell := open_cell("kitting", 101), listeners=[pause]).run().succeeded
    assert cell.goal_met


@slow
def test_a_lesson_on_one_part_holds_for_the_others_and_is_kept(kitting, tmp_path):
    cell = open_cell("kitting", 50, "drop")
    (session := Session(Executor(kitting, cell), ScriptedTeacher(cell))).run()
    save_task(session.task, tmp_path / "job")
    task, dropped = rebuild(load_task(tmp_path / "job")), set()
    for seed in (100, 101, 102):
        result = run(task, cell := open_cell("kitting", seed, "drop"))
        assert result.succeeded and cell.goal_met and result.recoveries[0].kind == "drop"
        dropped.add(sum(e.kind == "round" and e.t < result.recoveries[0].t for e in result.events))
    assert len(dropped) > 1


@slow
def test_each_lap_of_a_log_refines_the_skills(kitting, tmp_path):
    with RunLog(tmp_path / "job.mcap", kitting.name) as log:
        Executor(kitting, open_cell("kitting", 101), listeners=[log]).run()
    task = refine(kitting, [read_log(tmp_path / "job.mcap")])
    assert {skill.own_runs for skill in task.flow if skill.works_gripper} == {3}
    assert min(skill.own_runs for skill in task.flow) < 3, "a detour is not learned as the path"
    assert run(task, cell := open_cell("kitting", 102)).succeeded and cell.goal_met


@slow
def test_a_replay_follows_every_lap(one, tmp_path):
    cell = open_cell("kitting", 101)
    cell.place("fixture", Pose(z=-1))
    with RunLog(tmp_path / "job.mcap", (task := job(one)).name) as log:
        Executor(task, cell, listeners=[log]).run()
    result = check(task, read_log(tmp_path / "job.mcap").recording)
    assert result.succeeded and not result.anomalies, result.anomalies
    assert sum("grasp" in visit.skill for visit in result.skills) == 3


@slow
def test_both_halves_of_a_split_skill_stay_in_the_loop(kitting):
    span = (first := kitting.flow[0]).spans[0]
    task = edit(kitting, "split", first.id, at_s=(span.start_s + span.end_s) / 2)
    assert len(task.skills_in(task.loops[0])) == len(task.flow) == len(kitting.flow) + 1


@slow
def test_a_run_points_a_name_at_another_object(one):
    cell = open_cell("kitting", 100)
    assert run(one, cell, objects={"part": "part3"}).succeeded
    assert in_tray(cell) == {"part3": 1}
    with pytest.raises(RobotError, match="the pose of part9"):
        run(one, cell, objects={"part": "part9"})
    with pytest.raises(KinetreeError, match=r"no object 'prat'\. Choose from: part, tray"):
        run(one, cell, objects={"prat": "part3"})


@slow
def test_a_skill_is_moved_between_places_that_nothing_tracks():
    def fixed(seed):
        cell = open_cell("kitting/one", seed)
        cell.place("tray", Pose(0.48, 0.27))
        cell.data.joint("part").qpos[:] = Pose(0.4, -0.2, 0.015)
        cell.objects = ()
        return cell

    one = learn([demonstrate(fixed(seed)) for seed in range(3)])
    storages = {
        "rack": {"places": [[0.4, -0.2, 0.015], [0.5, -0.2, 0.015]], "holds": [None, "something"]},
        "tray": {"pose": [0.48, 0.27, 0], "grid": GRID},
    }
    moved = {"from": "rack/each", "shown_from": "rack/1", "into": "tray/4", "shown_into": "tray/1"}
    steps = [{"for_each": "rack", "steps": [{"skill": {"task": "one", **moved}}]}]
    task, cell = compose({"storages": storages, "steps": steps}, parts={"one": one}), fixed(9)
    cell.data.joint("part").qpos[0] = 0.5
    assert run(task, cell).succeeded
    cell.objects = ("part",)
    assert in_tray(cell) == {"part": 4}


def test_written_steps_visit_each_place():
    storages = {"panel": {"grid": {"count": [3], "pitch": [0.05], "first": [0.3, 0, 0.25]}}}
    steps = [{"for_each": "panel", "steps": [{"move": {"to": [0, 0, 0], "frame": "panel/each"}}]}]
    task, xs = compose({"storages": storages, "steps": steps}), {}

    def note(executor):
        xs.setdefault(executor.cycle.state.laps, executor.cycle.observation.pose.x)

    assert Executor(task, FreeRobot(dry_start(task)), listeners=[note]).run().succeeded
    assert [xs[lap] for lap in (1, 2, 3)] == pytest.approx([0.3, 0.35, 0.4], abs=0.003)


class Machine(FreeRobot):
    """It is done a second after it was started, and its part has then gone for a second."""

    dry, outputs, started_s = False, ("start",), 1e9

    def set_output(self, name, value):
        self.started_s, self.value = self._now.t, value

    def read(self):
        since_s = (seen := super().read()).t - self.started_s
        objects = {} if 1.5 < since_s < 2.5 else {"part": Pose(0.5)}
        return replace(seen, extras={"done": float(since_s > 1)}, objects=objects)


def test_a_machine_is_tended_without_python():
    waits = [{"signal": "done"}, {"leaves": "part"}, {"arrives": "part"}]
    task = compose({"steps": [{"set": {"start": True}}, *({"wait": each} for each in waits)]})
    result = run(task, machine := Machine(dry_start(task)))
    assert result.succeeded and machine.value == 1.0
    assert [v.end_s for v in result.skills] == pytest.approx([0, 1, 1.8, 2.8], abs=0.05)


def test_a_wait_times_out_and_a_missing_signal_is_refused_at_once():
    task = compose({"steps": [{"wait": {"signal": "done", "timeout": 0.5}}]})
    assert "waited for 0.5 s" in run(task, Machine(dry_start(task))).outcome
    for step, message in (
        ({"set": {"stop": 1}}, "sets stop"),
        ({"wait": {"signal": "x"}}, "report x"),
    ):
        with pytest.raises(RobotError, match=message):
            run(compose({"steps": [{"move": {"by": [0, 0, 0.1]}}, step]}), Machine(dry_start(task)))
