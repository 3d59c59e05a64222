"""The insertion's leaf, against a small contact model."""

import math

import numpy as np
import pytest
from msgspec.structs import replace
from py_trees.common import Status

from kinetree.engine import Answer, Executor, FreeRobot, Robot, Teacher, run
from kinetree.engine.free import dry_start
from kinetree.learning import Session, compose
from kinetree.leaves import Insert
from kinetree.leaves.testing import LeafBench, Socket, example
from kinetree.model import Command, Observation, Pose
from kinetree.model.channels import ZERO

PLACE = Pose(0.5, 0.1, 0.02)
WAYS = {"down": (0.0, 0.0, -1.0), "sideways": (1.0, 0.0, 0.0), "aslant": (0.0, 0.6, -0.8)}


def written(axis=WAYS["down"], **settings):
    kind = {"grasp": [0, 0, 0, 1, 0, 0, 0], "approach": [-0.035 * each for each in axis]}
    return compose(
        {
            "types": {"pin": kind},
            "storages": {"hole": {"pose": PLACE.position, "places": [[0, 0, 0]]}},
            "holding": "pin",
            "steps": [{"insert": {"into": "hole/1", "search": 0.003, **settings}}],
        }
    )


class Arm(Robot):
    """Holds a pin over a socket that is `off_m` from its place, towards `heading`."""

    realtime = False

    def __init__(self, off_m=0.0, heading=1.0, axis=WAYS["down"], period_s=0.01, **options):
        across = np.linalg.svd([axis])[2][1:].T @ (math.cos(heading), math.sin(heading))
        self.feels, self.period_s = options.pop("feels", True), period_s
        self.socket = Socket(PLACE.moved((*off_m * across, 0, 0, 0)), axis, **options)
        start = PLACE.moved((*np.multiply(axis, -0.04), 0, 0, 0))
        self.seen, self.command = Observation(0.0, start, ZERO, ZERO, 0.02, 1.0), Command(start)
        self.noise, self.released_at = np.random.default_rng(0), None

    def read(self):
        assert self.seen.t < 100, "the run does not end"
        seen = self.seen = self.socket.respond(self.seen, self.command, self.period_s)
        wrench = tuple(seen.wrench + self.noise.normal(0, [0.1] * 3 + [0.003] * 3))
        return replace(seen, wrench=wrench if self.feels else None)

    def send(self, command):
        self.command = command
        if command.gripper is not None:
            self.seen = replace(self.seen, gripper=command.gripper, grasp=float(command.grasp))
            self.released_at = self.released_at or (None if command.grasp else self.seen.pose)

    def hold(self):
        self.command = Command(self.seen.pose)

    @property
    def is_seated(self):
        return (
            self.released_at is not None and self.released_at.distance_to(self.socket.seat) < 5e-4
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"axis": WAYS["sideways"]},
        {"axis": WAYS["aslant"]},
        {"stiffness_n_m": 400.0},
        {"stiffness_n_m": 6000.0},
        {"period_s": 0.002},
        {"period_s": 0.04},
        {"opening_m": 0.0005},
        {"feels": False},
    ],
    ids=str,
)
def test_a_part_is_seated_gently_whatever_the_way_the_arm_and_the_rate(options):
    task = written(options.get("axis", WAYS["down"]))
    for off_m, heading in ((0.0, 0.0), (0.002, 1.0), (0.0045, 4.0)):
        result = run(task, arm := Arm(off_m, heading, **options))
        assert result.succeeded and arm.is_seated and not result.anomalies, result.outcome
        assert arm.socket.hardest_n < (18 if arm.feels else 30)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"opening_m": 0.0}, "it found no opening within 6 mm, and lies 20 mm short"),
        ({"off_m": 0.012}, "it found no opening"),
        ({"blocked_m": 0.006}, "it is jammed 6 mm short of its seat"),
        ({"off_m": 0.002, "blocked_m": 0.006}, "it is jammed 6 mm short of its seat"),
        ({"blocked_m": -0.05}, "nothing stopped it"),
    ],
    ids=str,
)
def test_what_is_not_seated_is_kept_hold_of_and_the_alarm_says_why(options, words):
    result = run(written(), arm := Arm(**options))
    assert words in result.outcome and arm.released_at is None and result.duration_s < 60
    assert arm.socket.hardest_n < 20


def test_a_wider_search_costs_nothing_where_a_narrow_one_does():
    times_s = [run(written(search=each), Arm(0.002)).duration_s for each in (0.002, 0.01)]
    assert times_s[0] == pytest.approx(times_s[1], abs=0.1)


def test_a_dry_run_takes_the_part_for_seated():
    task = written()
    assert run(task, FreeRobot(dry_start(task))).succeeded


def test_a_pause_in_the_search_loses_nothing():
    def pause(executor):
        executor.paused = 250 < executor.ticks < 300

    result = Executor(written(), arm := Arm(0.004), listeners=[pause]).run()
    assert result.succeeded and arm.is_seated


class Nobody(Teacher):
    def answer(self, question):
        return Answer("abort")


@pytest.mark.slow("learns twenty lessons")
def test_a_constant_error_is_remembered_and_the_search_is_halved():
    task, random, searches_s = written(), np.random.default_rng(1), []
    for _ in range(20):
        arm, searching = Arm(0.004 + random.normal(0, 0.0005), random.normal(1, 0.15)), []

        def note(executor, searching=searching):
            searching += [0.01 for each in executor.visited if each.feedback_message == "searching"]

        session = Session(Executor(task, arm, listeners=[note]), Nobody(), improve=True)
        assert session.run().succeeded
        task = session.task
        searches_s.append(sum(searching))
    assert max(searches_s[-5:]) < searches_s[0] / 2


def test_the_bench_runs_a_taught_insertion_against_a_socket(insert):
    (skill,) = (each for each in insert.flow if each.motion_name == "insert")
    taught = example(insert, skill.id)
    start, bench = replace(taught.demo[0], wrench=ZERO), LeafBench(Insert, taught)
    seat = skill.motion.seat.placed(start.objects["fixture"])

    def ends(**options):
        socket = Socket(seat.pose.moved((0.003, 0, 0, 0, 0, 0)), seat.axis, **options)
        return bench.drive(start, 60, into=socket)

    assert ends() is Status.SUCCESS
    # The rim was felt, so a part that stands 2 mm proud is told from a tracker that is 2 mm off.
    assert ends(blocked_m=0.002) is Status.FAILURE and "jammed" in bench.leaf.feedback_message
