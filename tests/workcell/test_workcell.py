import math
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from kinetree.engine import Executor, FreeRobot, Limits, run
from kinetree.learning import Session, compose, edit
from kinetree.model import KinetreeError, Observation, Pose, RobotError
from kinetree.recordings import from_observations
from kinetree.sim import ScriptedTeacher, open_cell
from kinetree.workcell.description import read_workcell

slow = pytest.mark.slow("plays whole runs")
START, BALL = Pose(0.4, -0.25, 0.1, 0.0, 1.0), {"tool": {"sphere": 0.02}}
HAND = {"tool": open_cell("kitting").workcell["shapes"]["tool"]}


def crossing(shapes, *stops, listeners=(), robot=None, **more):
    """The result and the (N, 3) positions of written moves from START to y = 0.25."""
    task = compose({"steps": [{"move": each} for each in (*stops, [0.4, 0.25, 0.1])]})
    robot, seen = robot or FreeRobot(from_observations([Observation(0.0, START)], "start")), []
    listeners = [lambda e: seen.append(e.cycle.observation.pose.position), *listeners]
    executor = Executor(
        task, robot, workcell={"shapes": BALL | shapes}, listeners=listeners, **more
    )
    return executor.run(), np.array(seen)


def fixed(at, **shape):
    return {"with": "base", "at": at, **shape}


def gap_m(positions, centre, lengths):
    """The least distance from the ball to an upright box."""
    outside = (np.abs(positions - centre) - np.divide(lengths, 2)).clip(0)
    return np.linalg.norm(outside, axis=1).min() - 0.02


def test_a_clear_path_is_kept():
    result, positions = crossing({"post": fixed([0.5, 0, 0.1], cylinder=[0.03, 0.2])})
    assert result.succeeded and np.ptp(positions[:, [0, 2]], axis=0).max() < 1e-6


def test_a_wall_is_passed_over_the_top_smoothly():
    result, positions = crossing({"wall": fixed([0.4, 0, 0.1], box=[0.5, 0.01, 0.2])})
    assert result.succeeded and not result.anomalies and not result.unfamiliar
    assert 0.015 < gap_m(positions, [0.4, 0, 0.1], [0.5, 0.01, 0.2]) < 0.06
    assert np.ptp(positions[:, 0]) < 1e-6 and positions[-1] == pytest.approx(
        [0.4, 0.25, 0.1], abs=0.003
    )
    assert np.linalg.norm(np.diff(positions, 2, axis=0), axis=1).max() / 0.01**2 < 1.0


def test_a_tall_post_is_passed_sideways():
    pytest.importorskip("ompl")
    result, positions = crossing({"post": fixed([0.4, 0, 0], box=[0.1, 0.1, 3])})
    assert result.succeeded and gap_m(positions, [0.4, 0, 0], [0.1, 0.1, 3]) > 0.012
    assert positions[:, 2].min() > 0.099


@slow
def test_a_learned_skill_that_ends_in_a_wall_hands_over_above_it(pick_place):
    span = (carry := next(s for s in pick_place.flow if "carry" in s.name)).spans[0]
    task = edit(pick_place, "split", carry.id, at_s=0.6 * span.start_s + 0.4 * span.end_s)
    Executor(task, cell := open_cell("pick-place", 100), listeners=[ends := Ends()]).run()
    x, y, _ = ends[carry.id]
    cell, seen = open_cell("pick-place", 100), []
    shapes = HAND | {"wall": fixed([x, y, 0.1], box=[0.6, 0.01, 0.2])}
    listeners = [lambda _: seen.append(cell.tool.position)]
    result = Executor(task, cell, workcell={"shapes": shapes}, listeners=listeners).run()
    assert result.succeeded and cell.goal_met, result.outcome
    assert gap_m(np.array(seen), [x, y, 0.1], [0.6, 0.01, 0.2]) > 0


class Ends(dict):
    """A listener that keeps where the tool last was in each skill."""

    def __call__(self, executor):
        if skill := executor.cycle.gate.skill:
            self[skill.id] = executor.cycle.observation.pose.position


def test_a_mesh_counts_as_its_hull(tmp_path):
    corners = "v -300 -10 0\nv 300 -10 0\nv 0 20 0\nv 0 0 250\n"
    (tmp_path / "peak.obj").write_text(corners + "f 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n")
    result, positions = crossing(
        {"peak": fixed([0.4, 0, 0], mesh=str(tmp_path / "peak.obj"), scale=0.001)}
    )
    assert result.succeeded and 0.28 < positions[:, 2].max() < 0.35


@pytest.mark.parametrize(
    ("shapes", "limits", "reason"),
    [
        ({"crate": fixed([0.4, 0.25, 0.1], sphere=0.05)}, None, "the tool would hit crate"),
        ({}, Limits(workspace_m=((0, -1, 0), (1, 0.2, 1))), "it leaves the workspace"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_first_move(shapes, limits, reason):
    result, positions = crossing(shapes, [0.4, -0.1, 0.1], limits=limits)
    assert result.outcome.startswith("1 move: 2 move cannot be done: at x = 0.40, y = 0.2")
    assert result.outcome.endswith(reason) and np.ptp(positions, axis=0).max() == 0


def test_an_obstacle_that_moves_into_the_way_is_planned_around():
    robot = FreeRobot(from_observations([Observation(0.0, START)], "start"))
    read = robot.read

    def with_a_cart():
        seen = read()
        return replace(
            seen, objects={"cart": Pose(np.interp(seen.t, [0.5, 1.2], [0.8, 0.4]), 0.1, 0.1)}
        )

    robot.read = with_a_cart
    result, positions = crossing({"cart": {"box": [0.2, 0.05, 0.1]}}, robot=robot)
    assert result.succeeded and "clear of cart" in [event.message for event in result.decisions]
    assert gap_m(positions, [0.4, 0.1, 0.1], [0.2, 0.05, 0.1]) > 0.01


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "shapes:\n  tool: {sphere: 1}\n  wall: {boks: [1, 1, 1]}",
            "line 3, wall: .*Choose box",
        ),
        ("shapes:\n  tool: {box: [1, -1, 1]}", "line 2, tool: .*> 0"),
        ("shapes:\n  tool: {box: [1, 1, .nan]}", "line 2, tool"),
        ("shapes:\n  tool: {at: [0, 0, 1]}", "line 2, tool: Give one of box"),
        ("shapes:\n  tool: {sphere: 1, at: [1]}", "line 2, tool: at: give x, y, z"),
        ("shapes:\n  tool: {mesh: cell.yaml}", "line 2, tool: .*Give a solid"),
        ("shapes:\n  wall: {sphere: 1}", "line 1, shapes: Nothing is called tool"),
        ("\narm: {urdf: none.urdf, joints: [0]}", "line 2, arm: .*cannot be read as a URDF"),
        ("\nmargin: 20", "line 2, margin: .*<= 0.5"),
        ("shapes: [", "line 2"),
        ("", "docs/workcell.md"),
    ],
)
def test_a_bad_file_gets_its_line_and_the_way_out(text, message, tmp_path):
    (tmp_path / "cell.yaml").write_text(text + "\n")
    with pytest.raises(KinetreeError, match=message):
        read_workcell(tmp_path / "cell.yaml")


@slow
def test_a_shape_of_nothing_that_is_reported_is_refused(pick_place):
    with pytest.raises(RobotError, match="a shape for wall, which the robot does not report"):
        run(
            pick_place, open_cell("pick-place"), workcell={"shapes": HAND | {"wall": {"sphere": 1}}}
        )


@slow
def test_a_place_out_of_reach_is_refused_with_the_gripper_empty(kitting):
    cell = open_cell("kitting", 100, arm="fr3")
    cell.place("tray", Pose(0.9, 0.4))
    start, result = cell.tool, run(kitting, cell)
    assert (
        "carry part to tray cannot be done: at x = 0." in result.outcome
        and "reach" in result.outcome
    )
    assert cell.tool.distance_to(start) < 0.005 and not cell.squeezing


@slow
def test_the_load_keeps_clear_too(pick_place):
    def lowest_crossing_m(cube):
        cell, heights_m = open_cell("pick-place", 100), []
        shapes = HAND | {"cube": cube, "wall": fixed([0.5, 0, 0.1], box=[0.6, 0.01, 0.2])}

        def note(_):
            heights_m.extend([cell.tool.z] * (abs(cell.tool.y) < 0.01 and cell.grasping))

        assert (
            Executor(pick_place, cell, workcell={"shapes": shapes}, listeners=[note])
            .run()
            .succeeded
        )
        assert cell.goal_met
        return min(heights_m)

    assert (
        0.235
        < lowest_crossing_m({"box": [0.04] * 3})
        < 0.29
        < lowest_crossing_m({"box": [0.04, 0.04, 0.16]})
    )


@slow
def test_fingers_go_down_and_up_the_sides_of_a_tall_part_as_was_shown(pick_place):
    shapes = HAND | {"cube": {"box": [0.04, 0.04, 0.16]}}
    result = run(pick_place, open_cell("pick-place", 100), workcell={"shapes": shapes})
    assert result.succeeded
    assert not [event.skill for event in result.events if "clear of" in event.message]


@slow
def test_a_symmetric_object_is_taken_by_a_side_that_is_free(pick_place):
    def four_fold(skill):
        if skill.frame.object != "cube":
            return skill
        return replace(skill, frame=replace(skill.frame, oriented=True, symmetry=(4, 0.0)))

    cell = open_cell("pick-place", 100)
    post = fixed(list((cell.tracked("cube") @ Pose(y=0.05)).position), cylinder=[0.005, 0.04])
    workcell, headings = {"shapes": HAND | {"post": post}}, []
    assert "would hit post" in run(pick_place, cell, workcell=workcell).outcome

    def note(_):
        headings.extend([cell.tool.rotated((0, 1, 0))] * cell.grasping)

    across = cell.tracked("cube").rotated((1, 0, 0))
    task = replace(pick_place, skills=tuple(map(four_fold, pick_place.skills)))
    Executor(task, cell, workcell=workcell, listeners=[note]).run()
    assert abs(np.dot(headings[0], across)) > math.cos(0.15)


@slow
def test_a_retry_does_not_go_back_through_what_has_come_since(pick_place):
    cell = open_cell("pick-place", 101, "drop")
    read = cell.read
    start = cell.tool
    cell.read = lambda: replace(
        seen := read(),
        objects={**seen.objects, **({"cart": start} if cell.fault_began_s else {})},
    )
    executor = Executor(pick_place, cell, workcell={"shapes": HAND | {"cart*": {"sphere": 0.01}}})
    result = Session(executor, ScriptedTeacher(cell)).run()
    assert any("cart is in the way back" in alarm.message for alarm in result.anomalies), [
        a.message for a in result.anomalies
    ]


@pytest.mark.slow("starts Python")
def test_no_geometry_is_imported_without_a_workcell():
    code = "import sys, kinetree.engine; print([m for m in sys.modules if 'workcell' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
