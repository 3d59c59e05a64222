import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from py_trees.behaviours import Failure, Success
from py_trees.common import Status
from sketches import contents

from kinetree.engine import Answer, Executor, FreeRobot, run, show
from kinetree.engine.free import dry_start
from kinetree.learning import Session, compose, rebuild
from kinetree.leaves import Leaf
from kinetree.model import KinetreeError, TaskError, load_task, save_task
from kinetree.sim import ScriptedTeacher, open_cell

ROOT = Path(__file__).parents[2]
WORLD = {
    key: yaml.safe_load((ROOT / "sim" / "assembly.yaml").read_text())[key]
    for key in ("types", "storages")
}
DOWN = [0, 1, 0, 0]


def written(*steps, **more):
    return compose({**WORLD, "steps": list(steps), **more})


def dry(task, **options):
    executor = Executor(task, FreeRobot(dry_start(task)), **options)
    return executor.run(), executor.cycle


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("example", ["find_by_touch.py", "insert_elsewhere.py"])
def test_the_use_cases_of_the_thesis(example):
    assert runpy.run_path(str(ROOT / "examples" / example))["result"].succeeded


@pytest.mark.slow("plays whole runs")
def test_a_search_empties_the_places_that_it_passes(assembly):
    executor = Executor(assembly, open_cell("assembly", 102))
    assert executor.run().succeeded
    assert executor.cycle.state.anchors.stock.holds == {
        "rack": ["", "", "", "motor"],
        "housings": ["", "motor"],
    }


def test_an_insertion_needs_no_demonstration():
    result = run(
        written({"pick": "motor"}, {"insert": "housings/2"}), cell := open_cell("assembly", 104)
    )
    assert result.succeeded and cell.goal_met


def test_later_steps_follow_a_written_touch():
    task = written(
        {"gripper": "close"},
        {"move": [0.45, -0.2, 0.1, *DOWN]},
        {"touch": {"by": [0, 0, -0.07], "name": "top"}},
        {"move": {"to": [0, 0, 0.05], "frame": "top"}},
    )
    assert run(task, cell := open_cell("assembly", 100)).succeeded
    assert cell.tool.z == pytest.approx(0.06 + 0.01 + 0.05, abs=0.003)
    assert (
        run(task, open_cell("assembly", 101)).outcome
        == "3 touch top: it touched nothing in a search of 7 cm"
    )


def test_written_steps_move_wait_and_grip_as_they_say():
    result, cycle = dry(
        written(
            {"move": [0.4, 0.1, 0.2]}, {"wait": 2}, {"move": {"by": [0, 0, 0.1]}}, {"gripper": 0.03}
        )
    )
    assert cycle.observation.pose == pytest.approx((0.4, 0.1, 0.3, *DOWN), abs=0.002)
    assert cycle.observation.gripper == pytest.approx(0.03, abs=0.002)
    assert result.skills[1].end_s - result.skills[1].start_s == pytest.approx(2, abs=0.05)


def test_a_dry_run_begins_holding_what_the_file_says():
    assert dry(written({"place": "housings"}, holding="motor"))[0].succeeded


def test_one_skill_needs_no_list(corner_task):
    task = compose({"steps": [{"skill": {"task": "t", "only": 2}}]}, parts={"t": corner_task})
    assert [skill.spans[0].start_s for skill in task.flow] == [
        corner_task.skill(2).spans[0].start_s
    ]


def test_numpy_numbers_are_numbers():
    _, cycle = dry(written({"move": {"to": np.array([0.4, 0.1, 0.2]), "speed": np.float32(0.2)}}))
    assert cycle.observation.pose.position == pytest.approx((0.4, 0.1, 0.2), abs=0.002)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"gripper": 40}, "40 is far wider than the open gripper's 0.08"),
        ({"gripper": "closed"}, "Did you mean close"),
        ({"place": "housings/last"}, "No step has reached into housings"),
    ],
)
def test_a_likely_slip_is_refused(step, message):
    with pytest.raises(TaskError, match=f"step 2: .*{message}"):
        written({"pick": "motor"}, step)


@pytest.mark.slow("learns a task or a lesson")
def test_a_written_step_is_watched_and_can_be_retried_or_excused():
    task = written({"move": {"to": [0.3, -0.1, 0.05], "force": 5}}, {"gripper": "close"})
    assert run(task, open_cell("assembly", 7, "bump")).outcome.startswith("1 move: f")

    session = Session(
        Executor(task, cell := open_cell("assembly", 7, "bump")), ScriptedTeacher(cell)
    )
    assert session.run().succeeded
    assert [
        each.kind for each in run(session.task, open_cell("assembly", 7, "bump")).recoveries
    ] == ["bump"]

    teacher = ScriptedTeacher(cell := open_cell("assembly", 7, "bump"))
    teacher.answer = lambda question: Answer("fine")
    session = Session(Executor(task, cell), teacher)
    assert session.run().succeeded
    assert not run(session.task, open_cell("assembly", 7, "bump")).anomalies


@pytest.mark.slow("learns a task or a lesson")
def test_an_empty_place_is_noticed_and_a_retry_takes_the_next():
    task, cell = written({"pick": "motor"}), open_cell("assembly", 101)
    teacher = ScriptedTeacher(cell)
    teacher.answer = lambda question: Answer("retry", "no motor", "1 approach motor")
    result = Session(Executor(task, cell), teacher).run()
    assert result.anomalies[0].message == "the gripper holds nothing"
    assert result.succeeded and cell.pose_of("motor1").z > 0.08


def test_a_storage_that_turns_out_empty_stops_the_run_before_the_step():
    executor = Executor(task := written({"pick": "motor"}), FreeRobot(dry_start(task)))
    executor.cycle.state.anchors.stock.holds["rack"][:] = [""] * 4
    result = executor.run()
    assert (result.outcome, result.ticks) == ("1 approach motor: rack holds no motor", 1)


def test_a_composed_task_needs_nothing_but_its_folder(assembly, tmp_path):
    save_task(assembly, tmp_path / "task")
    before = contents(tmp_path / "task")
    assert not save_task(rebuild(load_task(tmp_path / "task", models=False)), tmp_path / "task")
    assert contents(tmp_path / "task") == before


@pytest.mark.slow("learns a task or a lesson")
def test_taught_skills_come_with_their_ways_out(taught_pick_place):
    task = compose(
        {"steps": [{"skill": "cube"}, {"move": {"by": [0, 0, 0.05]}}]},
        parts={"cube": taught_pick_place},
    )
    result = run(task, cell := open_cell("pick-place", 50, "wall"))
    assert result.succeeded and cell.goal_met and result.recoveries[0].kind == "wall"


class Counting(Leaf):
    def __init__(self, cycle, up_to):
        super().__init__(cycle)
        self.left = up_to

    def update(self):
        self.left -= 1
        return Status.RUNNING if self.left else Status.SUCCESS


def test_own_behaviours_are_passed_in():
    task = written({"behaviour": {"name": "count", "with": {"up_to": 30}}}, {"behaviour": "check"})
    assert dry(task, behaviours={"count": Counting, "check": Success("check")})[0].ticks == 30
    result, _ = dry(task, behaviours={"count": Counting, "check": Failure("camera")})
    assert result.outcome.startswith("2 check: camera failed")
    with pytest.raises(KinetreeError, match=r"count cannot be made .*up_to"):
        dry(task, behaviours={"count": lambda cycle: Success("count"), "check": Counting})


def test_own_behaviours_are_registered_and_never_imported_by_name(tmp_path, monkeypatch):
    (tmp_path / "beeper.py").write_text(
        "from py_trees.behaviours import Success\nbeep = lambda cycle: Success('beep')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("beeper", "beeper:beep", "beeper.beep"):
        task = written({"behaviour": name})
        assert name in show(task)
        with pytest.raises(KinetreeError, match="needs the behaviour"):
            dry(task)
    assert "beeper" not in sys.modules

    (info := tmp_path / "site" / "beeper-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: beeper\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[kinetree.behaviours]\nbeep = beeper:beep\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert dry(written({"behaviour": "beep"}))[0].succeeded


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("- place: housings", "line 2: This step needs something in the gripper"),
        ("- pick: motor\n- gripper: open\n- insert: housings", "line 4: This step needs something"),
        ("- pick: motor\n- pick: motor", "line 3: The gripper holds motor already"),
        ("- pick: motor\n- place: rack/2", "line 3: By then rack/2 holds a motor"),
        ("- pick: motor\n- place: housings\n" * 3, "line 7: By then housings has no free place"),
        ("- pick: {type: motor, from: housings}", "By then housings holds no motor"),
        ("- pick: motor\n- place: housings/3", "Choose housings/1 to housings/2"),
        ("- pick: moter", "Did you mean motor"),
        ("- mvoe: [0, 0, 1]", "no step 'mvoe'. Did you mean move"),
        ("- move: {to: [0, 0, 1], sped: 1}", "Did you mean speed"),
        ("- move: [400, 0, 300]", "Give metres"),
        ("- move: [0.4, 0, 0.3, 0, 0, 0, 0]", "quaternion's length is 0"),
        ("- move: [0.4, .nan, 0.3]", "give x, y, z"),
        ("- move: {to: [0, 0, 1], by: [0, 0, 1]}", "either `to` or `by`"),
        ("- wait: -1", "line 2: Expected `float` > 0"),
        ("- wait: 1\n  move: [0, 0, 1]", "A step is one word"),
        ("- wait: 1\nsteps:\n- wait: 2", "line 3: steps is given twice"),
        ("- &a {wait: 1}\n- *b", "line 3: an alias of nothing"),
        ("- !!python/object/apply:os.getcwd []", "line 2: could not determine a constructor"),
        ("\t- wait: 1", "line 2: .* indented with spaces"),
        ("- skill: nowhere", "line 2: .*nowhere is not a task"),
        ("  []", "either `steps`"),
    ],
)
def test_what_cannot_work_is_refused_with_its_line(tmp_path, steps, message):
    (tmp_path / "task.yaml").write_text(f"steps:\n{steps}\n{yaml.safe_dump(WORLD)}")
    with pytest.raises(TaskError, match=message):
        compose(tmp_path / "task.yaml")


WORDS = ["move", "gripper", "wait", "touch", "pick", "place", "insert", "skill", "behaviour"]
KEYS = [
    "to",
    "by",
    "frame",
    "in",
    "shown",
    "type",
    "from",
    "into",
    "force",
    "name",
    "with",
    "only",
    "task",
]
VALUES = st.sampled_from(
    [
        "motor",
        "rack",
        "rack/2",
        "rack/x",
        "housings",
        "open",
        "",
        0,
        0.5,
        1e300,
        None,
        True,
        [],
        [0, 0, 0.1],
        [0, 0, 0],
    ]
)


@pytest.mark.slow("tries many generated inputs")
@settings(max_examples=300)
@given(
    st.lists(
        st.dictionaries(
            st.sampled_from(WORDS),
            VALUES | st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2),
            min_size=1,
            max_size=1,
        ),
        max_size=2,
    ),
    st.sampled_from([None, "motor"]),
)
def test_any_steps_give_a_task_that_ticks_or_our_own_error(steps, holding):
    try:
        result, _ = dry(written(*steps, holding=holding), listeners=[Executor.stop])
        assert result.ticks == 1
    except KinetreeError as error:
        assert str(error)
