"""Quick demonstrations on an arm that lags, and success that goes by the objects."""

import math
from functools import cache

import numpy as np
import pytest
from bench import Table, carry, push, shown
from sketches import sketch

from kinetree.engine import Answer, Executor, FreeRobot, Limits, Teacher, check, run
from kinetree.fitting.fades import choose_fades
from kinetree.learning import Session, learn, rebuild
from kinetree.model import Pose, load_task, save_task
from kinetree.model.channels import TARGET_POSITION
from kinetree.recordings import read_recording, write_recording
from kinetree.sim import open_cell

STIFF = {"resistance_m": 0.05}


@cache
def taught(demonstrate, **options):
    return learn([demonstrate(seed, **options) for seed in range(3)])


def off_m(table):
    return math.dist(table.thing, table.goal)


def pushed_m(table):
    return table.thing[0] - table.start[0]


class Scripted(Teacher):
    answer = guide = approves = None

    def __init__(self, answer):
        self.answer = answer


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("options", [{}, {"commanded": True}, {"narrowed": 0.7}])
def test_a_grasp_that_was_begun_on_the_way_waits_for_its_place(options):
    task = taught(carry, **options)
    assert not task.forks and not task.extras and task.flow[-1].frame.object == "goal"
    for seed in range(10, 14):
        table = Table(seed)
        assert run(task, table).succeeded and off_m(table) < 0.01


def test_a_load_that_is_gripped_off_centre_is_aimed_itself():
    def shift(executor):
        if table.grip is not None and not table.grip[0] > 0.015:
            table.grip[0] += 0.001

    table = Table(10)
    assert Executor(taught(carry), table, listeners=[shift]).run().succeeded
    assert off_m(table) < 0.006 < 0.01 < math.dist(table.tool, table.goal)


def test_an_object_that_moves_while_it_is_approached_is_followed():
    def slide(executor):
        table.drift[1] = 0.05 * (table.t < 1.2)

    table = Table(10)
    assert Executor(taught(carry), table, listeners=[slide]).run().succeeded
    assert off_m(table) < 0.01


@pytest.mark.slow("learns a task or a lesson")
def test_a_trackers_first_pose_does_not_become_the_frame():
    def misread(recording):
        xs = recording.columns(["thing.x"]).copy()
        xs[0] = 0.1
        return recording.with_columns(["thing.x"], xs)

    table = Table(10)
    assert run(learn([misread(carry(seed)) for seed in range(3)]), table).succeeded
    assert off_m(table) < 0.01


def test_a_load_that_stays_behind_is_noticed_without_a_grasp_signal_and_fetched_again():
    def lose(executor):
        if table.grip is not None and not lost:
            lost.append(table.thing.copy())
        if lost and not asked:
            table.thing = lost[0]

    def answer(question):
        asked.append(question.alarm.message)
        table.grip, table.opening = None, 0.0
        return Answer("retry", "left behind", question.skills[0])

    table, lost, asked = Table(10), [], []
    read = table.read
    table.read = lambda: lose(None) or read()
    assert Session(Executor(taught(carry), table), Scripted(answer)).run().succeeded
    assert len(asked) == 1 and "from its place in the gripper" in asked[0] and off_m(table) < 0.01


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize("commanded", [True, False])
def test_a_stiff_thing_is_pushed_as_far_as_was_shown_by_fingers_that_hold_nothing(commanded):
    task, table = taught(push, commanded=commanded, **STIFF), Table(10, pushes=True, **STIFF)
    held = []
    result = Executor(
        task, table, listeners=[lambda e: held.append(e.cycle.state.anchors.holding)]
    ).run()
    assert result.succeeded and pushed_m(table) == pytest.approx(0.15, abs=0.01)
    assert not any(held) and not any(a.grasp for skill in task.skills for a in skill.gripper)


@pytest.mark.slow("learns a task or a lesson")
def test_what_was_commanded_says_how_hard_to_press(tmp_path):
    for seed in range(3):
        write_recording(push(seed, commanded=True, **STIFF), tmp_path / f"{seed}.csv")
    recordings = [read_recording(tmp_path / f"{seed}.csv") for seed in range(3)]
    assert recordings[0].has(*TARGET_POSITION)
    save_task(learn(recordings), tmp_path / "task")
    task, uncorrected = load_task(tmp_path / "task"), Limits(correction_m=1e-6)
    assert task.flow[-1].lead.lag_s == pytest.approx(0.11, abs=0.02)
    for each, works in ((task, True), (rebuild(task), True), (taught(push, **STIFF), False)):
        assert run(each, Table(10, pushes=True, **STIFF), limits=uncorrected).succeeded is works
    assert run(task, FreeRobot(recordings[0])).succeeded


def missing(table):
    """The tool does all that it should, and the thing gives way for 2 cm only."""

    def slip_off(executor):
        table.pushes &= pushed_m(table) < 0.02 or table.jams_at < np.inf

    return slip_off


def test_a_push_that_moves_nothing_is_no_success():
    table = Table(10, pushes=True)
    result = Executor(taught(push), table, listeners=[missing(table)]).run()
    assert result.outcome.endswith("thing moved 2 cm, and was shown to move 15")
    assert "thing.x" in result.anomalies[0].channels


def test_a_replay_reports_it_too():
    table, demonstration = Table(10, pushes=True), push(10)
    stuck = np.minimum(demonstration.columns(["thing.x"]), table.thing[0] + 0.02)
    assert not check(taught(push), demonstration).anomalies
    (alarm,) = check(taught(push), demonstration.with_columns(["thing.x"], stuck)).anomalies
    assert "thing moved 2 cm" in alarm.message


def test_a_failed_effect_is_retried_and_counts_from_where_the_thing_first_lay():
    def answer(question):
        table.pushes, table.jams_at = True, table.start[0] + 0.15
        return Answer("retry", "slipped", question.skills[0])

    table = Table(10, pushes=True)
    result = Session(
        Executor(taught(push), table, listeners=[missing(table)]), Scripted(answer)
    ).run()
    assert result.succeeded and len(result.anomalies) == 1
    assert pushed_m(table) == pytest.approx(0.15, abs=0.01)


def test_a_failed_effect_can_be_called_fine():
    table = Table(10, pushes=True)
    executor = Executor(taught(push), table, listeners=[missing(table)])
    session = Session(executor, Scripted(lambda question: Answer("fine")))
    assert session.run().succeeded
    table = Table(11, pushes=True)
    assert Executor(session.task, table, listeners=[missing(table)]).run().succeeded


@pytest.mark.slow("plays whole runs")
def test_an_object_that_is_taken_from_where_it_was_left_is_no_success(pick_place):
    def take(executor):
        if executor.cycle.attempt.skill is pick_place.flow[-1] and cell.tool.z > 0.1:
            cell.data.joint("cube").qpos[0] = cell.pose_of("tray").x + 0.15

    cell = open_cell("pick-place", 40)
    result = Executor(pick_place, cell, listeners=[take]).run()
    assert not cell.goal_met and "from where it was left" in result.outcome


def test_friction_is_overcome_and_a_wall_is_not_borne_into():
    table = Table(10, friction_m=0.015)
    assert run(taught(carry), table).succeeded and off_m(table) < 0.008
    table = Table(10, pushes=True)
    table.jams_at = table.start[0] + 0.03
    assert "no progress" in run(taught(push), table).outcome
    assert table.furthest_m < 0.08


@pytest.mark.slow("learns a task or a lesson")
def test_one_roundabout_demonstration_is_no_branch():
    def reach(seed, aside_m):
        table = Table(seed)
        legs = [((0.1, aside_m, 0.25), 1.0, 1.0), (table.goal, 2.0, 1.0), (table.goal, 0.5, 1.0)]
        return shown(table, legs)

    demonstrations = [reach(0, 0.0), reach(1, 0.02), reach(2, -0.5)]
    assert not learn(demonstrations).forks
    assert learn([*demonstrations, reach(3, -0.5)]).forks


def test_an_offset_is_kept_for_as_long_as_the_demonstrations_keep_it():
    def out_of_a_hole(x):
        corners = [(x, -0.1, -0.3), (x, -0.1, 0.0), (0.0, 0.0, 0.0)]
        return np.vstack([np.linspace(*corners[:2]), np.linspace(*corners[1:])])

    (begins, _), *others = choose_fades(
        [out_of_a_hole(x) for x in (-0.1, 0.02, 0.1)], approach=False
    )
    assert begins >= 0.5 and others == [None, None]


def test_an_offset_is_shed_in_one_sweep(pick_place):
    for path in (skill.path for skill in pick_place.flow):
        rates = -np.diff(path.funnel) / np.diff(path.travelled)
        fastest = rates.argmax()
        assert (np.diff(rates[: fastest + 1]) > -1e-6).all()
        assert (np.diff(rates[fastest:]) < 1e-6).all()


def test_a_square_thing_is_taken_by_the_side_that_needs_the_least_turn():
    def turned_to(lay_rad, x):
        least = math.remainder(lay_rad, math.pi / 2)
        lying = {"box.x": x, "box.y": 0.0, "box.z": 0.0, "box.qx": 0.0, "box.qy": 0.0}
        lying |= {"box.qw": math.cos(lay_rad / 2), "box.qz": math.sin(lay_rad / 2)}
        return sketch({"z": 0.2, "yaw": 0.0, **lying}, {"x": x, "z": 0.0, "yaw": least}, noise=1e-5)

    task = learn([turned_to(0.5, 0.3), turned_to(2.7, 0.35), turned_to(-1.4, 0.4)])
    assert task.flow[-1].frame_name == "box (4-fold)"
    robot = FreeRobot(turned_to(math.pi + 0.3, 0.32))
    assert run(task, robot).succeeded
    assert Pose().step_to(robot.read().pose)[5] == pytest.approx(0.3, abs=0.03)


def test_a_tool_that_is_held_up_for_good_ends_its_skill():
    """Without a force sensor it may be drawn back as a stopped arm, again and again."""

    def block(executor):
        assert table.t < 30
        table.tool[2] = max(table.tool[2], 0.06)

    table = Table(10)
    assert "no progress" in Executor(taught(carry), table, listeners=[block]).run().outcome
