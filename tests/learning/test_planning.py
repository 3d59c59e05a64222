import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from sketches import corner, dry_run, real, sketch

from kinetree.cython_ext import manifold, rigid
from kinetree.engine import Executor, FreeRobot, check, run
from kinetree.learning import Session, compose, learn, rebuild
from kinetree.leaves import Ready
from kinetree.leaves.testing import LeafBench, example
from kinetree.model import Goal, KinetreeError, Pose, save_task
from kinetree.model.channels import LEVER_M
from kinetree.model.objects.anchors import Anchors
from kinetree.model.objects.frame import Frame
from kinetree.model.skills.written import WrittenStep
from kinetree.model.statistics.gaussians import log_map
from kinetree.model.tasks.lessons import Composition, Step
from kinetree.motions.hsmm.planning import plan
from kinetree.motions.hsmm.tracking import EFFORT, targets
from kinetree.motions.trajectory import Trajectory, following
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell

STANDING, LYING = 300, 301


def variants(result):
    return [f"{event.skill[2:]} {event.kind}" for event in result.events if event.what == "started"]


def in_order(cap, *numbers):
    """A task of the same skills, in a given sequence."""
    steps = [
        replace(cap.composition.steps[n - 1], name=f"{i} {cap.skill(n).name[2:]}")
        for i, n in enumerate(numbers, 1)
    ]
    return rebuild(
        replace(cap, lessons=(replace(cap.composition, steps=tuple(steps), unordered=False),))
    )


def test_ways_and_frames_are_found_in_the_demonstrations(cap):
    assert [skill.variants for skill in cap.flow] == [
        ["top", "side", "flat-left", "flat-right"],
        ["flat-left", "flat-right"],
        [],
        [],
    ]
    assert [skill.frame_name.split(" + ")[2:] for skill in cap.flow] == [
        ["cap"],
        [],
        ["peg"],
        ["bin"],
    ]
    assert (
        len({len(variant.components) for skill in cap.flow for variant in skill.motion.variants})
        > 1
    )


def test_a_lying_cap_is_stood_up_and_grasped_again(cap):
    result = run(cap, cell := open_cell("cap", LYING))
    assert result.succeeded and cell.goal_met
    assert variants(result) == [
        "grasp flat-left",
        "reorient flat-left",
        "grasp top",
        "attach way 1",
    ]


def test_the_goal_decides_the_way_of_an_earlier_skill(cap):
    result = run(cap, cell := open_cell("cap", STANDING), goals=[Goal("cap", frame="bin")])
    assert result.succeeded and variants(result) == ["grasp side", "drop way 1"]
    assert cell.pose_of("cap").distance_to(cell.pose_of("bin")) < 0.02


def test_a_given_sequence_is_planned_as_a_whole_or_refused_before_any_motion(cap):
    task = in_order(cap, 1, 3)
    result = run(task, cell := open_cell("cap", STANDING))
    assert cell.goal_met and variants(result)[0] == "grasp top"
    result = run(task, open_cell("cap", LYING))
    assert (
        result.ticks == 1 and "2 attach could not follow 1 grasp: cap is turned" in result.outcome
    )


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ("cap=0.9,0.9,0.5", r"would leave cap [\d.]+ cm from its goal"),
        ("cap=peg:0,0,0,0,1,0,0", r"cap turned 1\d\d° from"),
    ],
)
def test_an_unreachable_goal_is_refused_with_the_reason_before_any_motion(cap, goal, reason):
    result = run(cap, open_cell("cap", STANDING), goals=[Goal.parse(goal)])
    assert result.ticks == 1 and not result.skills and re.search(reason, result.outcome)


def test_a_run_that_was_stopped_just_after_letting_go_is_not_taken_for_finished(cap):
    def stop(executor):
        held.append(cell.grasping)
        if any(held) and not cell.grasping:
            executor.stop()

    cell, held = open_cell("cap", STANDING), []
    assert Executor(cap, cell, listeners=[stop]).run().outcome == "stopped"
    assert "the tool has not backed away from cap" in run(cap, cell).outcome


def test_a_goal_that_is_met_needs_no_skill(cap):
    cell = open_cell("cap", STANDING)
    result = run(cap, cell, goals=[Goal("cap", cell.pose_of("cap").position)])
    assert result.succeeded and not result.skills


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda seen: seen, ""),
        (lambda seen: replace(seen, grasp=0.0), "the gripper holds nothing"),
        (
            lambda seen: replace(seen, objects={**seen.objects, "peg": Pose(2.0)}),
            "cm from where it was shown",
        ),
        (
            lambda seen: replace(seen, pose=seen.pose @ Pose(x=0.06)),
            "the grip on cap is 6 cm from how",
        ),
    ],
)
def test_the_precondition_says_what_is_out_of_place(cap, change, message):
    attach = example(cap, "3 attach")
    bench = LeafBench(Ready, attach)
    assert bench.play(attach.demo.edited(change)).name == ("FAILURE" if message else "SUCCESS")
    assert message in bench.leaf.feedback_message


def test_each_skill_is_planned_from_where_things_are_by_then(cap):
    cell = open_cell("cap", STANDING)

    def move_the_peg(executor):
        if executor.ticks == 100:
            cell.place("peg", cell.pose_of("peg") @ Pose(0.05, -0.04))

    assert Executor(cap, cell, listeners=[move_the_peg]).run().succeeded and cell.goal_met


def test_a_planned_skill_is_watched_and_recovers(cap):
    session = Session(Executor(cap, cell := open_cell("cap", 303, "bump")), ScriptedTeacher(cell))
    assert session.run().succeeded and cell.goal_met
    result = run(session.task, cell := open_cell("cap", 306, "bump"))
    assert cell.goal_met and [each.kind for each in result.recoveries] == ["bump"]


@pytest.mark.parametrize(("seed", "variant"), [(400, "top"), (401, "side")])
def test_a_replay_follows_the_way_that_was_taken(cap, seed, variant):
    result = check(in_order(cap, 1).towards(()), demonstrate(open_cell("cap/grasp", seed)))
    assert result.succeeded and not result.anomalies and variants(result) == [f"grasp {variant}"]


def test_a_place_that_is_passed_twice_may_feel_like_either_pass(cap):
    heights = [0.1] * 40 + [*np.linspace(0.1, 0, 40), *np.linspace(0, 0.2, 20)]
    felt = np.zeros((100, 8))
    felt[80:, 6] = 1.0
    twice = Trajectory(np.array([Pose(z=z) for z in heights]), felt, felt * 0 + 0.03, (), 0.01)
    skill = following(cap.flow[0], twice, may_return=True)
    regressor = skill.envelope.mixture.regressor()
    regressor.query(skill.path.states[0], np.array([0.0] * 6 + [*felt[-1]]))
    assert max(regressor.distances) < skill.envelope.thresholds["gripper"]


@pytest.mark.slow("learns a task or a lesson")
def test_a_way_that_was_shown_twice_is_a_warning():
    shown = [demonstrate(open_cell("cap/grasp", seed)) for seed in (0, 4, 8, 1, 5)]
    (warning,) = learn(shown, motion="hsmm", skills=1).flow[0].warnings
    assert warning.startswith("fewer than three demonstrations show side,")


def test_the_way_is_chosen_for_a_skill_beyond_a_written_step(cap):
    grasp, _, attach, drop = cap.composition.steps
    wait = Step("2 wait", Frame(), WrittenStep(wait_s=0.2))
    for last, variant in ((attach, "top"), (drop, "side")):
        written = Composition((grasp, wait, last))
        result = run(rebuild(replace(cap, lessons=(written,))), open_cell("cap", STANDING))
        assert result.succeeded and variants(result)[0] == f"grasp {variant}"


def test_a_pause_in_the_middle_of_a_plan_goes_on_with_it(cap):
    def pause(executor):
        executor.paused = 7.0 < executor.cycle.t < 8.0

    result = Executor(cap, cell := open_cell("cap", STANDING), listeners=[pause]).run()
    assert cell.goal_met and not result.anomalies and len(result.skills) == 2


def test_it_is_rebuilt_exactly(cap, tmp_path):
    save_task(cap, tmp_path / "task")
    assert not save_task(rebuild(cap), tmp_path / "task")


@settings(max_examples=15)
@given(st.tuples(*[st.floats(-3, 3)] * 6))
def test_moving_all_frames_rigidly_moves_the_plan_alike(cap, step):
    situation, frame = Anchors().situation(open_cell("cap", LYING).read()), Pose().moved(step)
    ((_, variant, origins, stays),) = plan(cap.flow[:1], situation, ())
    here, there = (
        manifold.track(
            by @ situation.tool,
            np.zeros(6),
            *targets(variant, stays, rigid.compositions(by, origins)),
            LEVER_M,
            EFFORT,
            0.04,
        )
        for by in (Pose(), frame)
    )
    np.testing.assert_allclose(log_map(rigid.compositions(frame, here), there), 0, atol=1e-7)


def between_two(a_x, b_y, seed=0):
    """It ends at the x of one object and the y of another."""
    objects = {"a.x": a_x, "a.y": 0.6 - 0.7 * b_y, "a.z": 0, "b.x": 1.1 - a_x, "b.y": b_y, "b.z": 0}
    return sketch({"z": 0.3, **objects}, {"x": a_x, "y": b_y, "z": 0.05}, seconds=3, seed=seed)


def test_learn_picks_it_where_no_single_frame_explains_a_skill(pick_place):
    shown = [
        between_two(x, y)
        for x, y in ((0.4, 0.0), (0.45, 0.04), (0.43, -0.04), (0.48, -0.01), (0.39, 0.05))
    ]
    task = learn(shown, skills=1, solutions=1)
    assert task.flow[0].motion_name == "hsmm" and not any(
        skill.motion.plans for skill in pick_place.flow
    )
    result, did, _ = dry_run(task, between_two(0.47, 0.06))
    assert result.succeeded and np.linalg.norm(did.poses()[-1, :2] - (0.47, 0.06)) < 0.01


def test_the_speed_is_carried_from_one_skill_into_the_next():
    shown = [sketch({"z": 0.3}, {"x": 0.6}, seconds=5, seed=seed) for seed in range(3)]
    labelled = [
        replace(each, ground_truth={"label": tuple("ab"[int(t > 2.5)] for t in each.t)})
        for each in shown
    ]
    result, did, _ = dry_run(learn(labelled, use_labels=True, motion="hsmm"), shown[0])
    around = did.between(result.skills[1].start_s - 0.3, result.skills[1].start_s + 0.3)
    assert result.succeeded and (np.diff(around.column("x")) * 100).min() > 0.06


@pytest.mark.slow("works through real recordings")
def test_real_motions_arrive_from_unseen_starts():
    demos = [real(f"robottasks9/openbox/demo_{number}") for number in range(1, 7)]
    task = learn(demos[:3], motion="hsmm")
    for demo in demos[3:]:
        result, did, _ = dry_run(task, demo)
        assert (
            result.succeeded and np.linalg.norm(did.poses()[-1, :3] - demo.poses()[-1, :3]) < 0.01
        )


def test_what_cannot_be_planned_says_why(cap, corner_task):
    for attempt, message in (
        (lambda: learn([corner()], motion="hsmm"), "two or more"),
        (
            lambda: compose({"repertoire": ["corner"]}, parts={"corner": corner_task}),
            "Learn it with --motion hsmm",
        ),
        (
            lambda: run(corner_task, FreeRobot(corner()), goals=[Goal("cap")]),
            "No skill of corner is planned",
        ),
        (lambda: run(cap, open_cell("cap"), goals=[Goal("lid")]), "Name bin, cap, peg"),
        (lambda: run(cap, open_cell("cap"), goals=[Goal("cap", frame="pg")]), "the pose of pg"),
        (lambda: Goal.parse("cap=1,2"), "is no goal"),
    ):
        with pytest.raises(KinetreeError, match=message):
            attempt()
