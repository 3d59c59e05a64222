"""Kinds and robots as a stranger would write them."""

import numpy as np
import pytest
from sketches import corner
from springs import Spring

from kinetree.doctor import check_kind, check_robot
from kinetree.engine import Answer, Executor, FreeRobot, Limits, Robot, Teacher, check
from kinetree.learning import Session, learn
from kinetree.model import Observation, Pose, RobotError, TaskError
from kinetree.model.skills import kinds
from kinetree.monitors import Monitor
from kinetree.motions import Motion


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(kinds, "_registered", dict(kinds._registered))


class Nearest(Motion, frozen=True, tag="nearest"):
    """It keeps whole numbers, overruns its path, gives lists, and has no wrench."""

    rows: np.ndarray
    count: int

    @classmethod
    def fit(cls, examples):
        return cls(rows := np.arange(len(examples.path.states)), rows.max())

    def start(self, skill, progress_s):
        return Pass(skill.path.states[self.rows], skill.path.duration_s, progress_s)


class Pass:
    def __init__(self, states, duration_s, progress_s):
        self.states, self.duration_s, self.progress_s = states, duration_s, progress_s

    def step(self, dt_s):
        self.progress_s += dt_s

    @property
    def state(self):
        times = np.linspace(0, self.duration_s, len(self.states))
        return [np.interp(self.progress_s, times, column) for column in self.states.T]


class Mute(Monitor, frozen=True, tag="mute"):
    @classmethod
    def fit(cls, skill, examples):
        return cls()

    def start(self, skill, progress_s):
        return self

    def score(self, sample):
        return np.float32(0.1)


class Wordy(Mute, frozen=True, tag="wordy"):
    def explain(self):
        return "it feels odd"


class Unseeded(Nearest, frozen=True, tag="unseeded"):
    @classmethod
    def fit(cls, examples):
        return cls(np.arange(len(examples.path.states)), np.random.default_rng().integers(10**9))


class Restarting(Nearest, frozen=True, tag="restarting"):
    def start(self, skill, progress_s):
        return super().start(skill, 0.0)


class Flat(Nearest, frozen=True, tag="flat"):
    def start(self, skill, progress_s):
        return Pass(skill.path.states[:, :3], skill.path.duration_s, progress_s)


class Jumpy(Mute, frozen=True, tag="jumpy"):
    def score(self, sample):
        return 2.0


@pytest.mark.parametrize("kind", [Nearest, Mute, Wordy])
def test_the_easy_way_to_write_a_kind_is_right(kind):
    check_kind(kind)


@pytest.mark.slow("learns a task or a lesson")
@pytest.mark.parametrize(
    ("base", "name"),
    [*((Motion, n) for n in ("gmr", "dmp", "path")), (Monitor, "gmr"), (Monitor, "hmm")],
)
def test_the_built_in_kinds_pass(base, name):
    check_kind(kinds.kind_named(base, name))


@pytest.mark.parametrize(
    ("kind", "words"),
    [(Unseeded, "Seed it"), (Restarting, "resumes"), (Flat, "six finite"), (Jumpy, "fails a demo")],
)
def test_a_faulty_kind_is_told_its_fault(kind, words):
    with pytest.raises(TaskError, match=words):
        check_kind(kind)


def test_a_plain_sentence_explains_an_alarm():
    kinds.register(Wordy)
    result = check(learn([corner()], monitor="wordy"), corner(), sensitivity=100)
    assert result.anomalies[0].message.startswith("it feels odd")


class Simulator(Robot):
    """As in the tutorial: `send` steps it, `read` only looks, and it has no `guide`."""

    realtime, simulated, period_s = False, True, 0.04

    def __init__(self, pose=None):
        self.t, self.pose = 0.0, pose or Pose(0.3, 0.0, 0.3)

    def read(self):
        return Observation(self.t, self.pose)

    def send(self, command):
        self.step(command.pose)

    def hold(self):
        pass

    def step(self, pose):
        self.t, self.pose = self.t + self.period_s, pose


class Relative(Simulator):
    def send(self, command):
        self.step(Pose(*np.add(self.pose[:3], command.pose[:3])))


class InMilliseconds(Simulator):
    def read(self):
        return Observation(1000 * self.t, self.pose)


class Unturned(Simulator):
    def read(self):
        return Observation(self.t, self.pose._replace(qw=0.0))


class Homing(Simulator):
    def hold(self):
        self.pose = Pose(0.3, 0.0, 0.3)


class Deaf(Simulator):
    def send(self, command):
        self.step(self.pose)


@pytest.mark.parametrize("make", [Simulator, lambda: FreeRobot(corner()), Spring])
def test_sound_robots_pass_and_end_where_they_began(make):
    start = (robot := make()).read().pose
    check_robot(robot)
    assert robot.read().pose.distance_to(start) < 0.002


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (Relative, "from where it began|absolute target"),
        (InMilliseconds, "period_s"),
        (Unturned, "unit quaternion"),
        (Homing, "`hold` must keep"),
        (Deaf, "absolute target"),
    ],
)
def test_a_faulty_robot_is_told_its_fault(make, words):
    with pytest.raises(RobotError, match=words):
        check_robot(make())


@pytest.mark.parametrize("choice", ["retry", "show"])
def test_the_tutorials_simulator_survives_a_lesson(corner_task, choice):
    robot = Simulator(Pose(*corner().poses()[0]))

    class Helper(Teacher):
        def answer(self, question):
            return Answer(choice, "snag")

        def guide(self):
            start = robot.pose
            for height_m in 0.05 * np.sin(np.linspace(0, np.pi, 60)) ** 2:
                robot.step(start._replace(z=start.z + height_m))
                yield

    def flag_once(executor):
        if executor.ticks == 20 and not executor.guided:
            executor.flag()

    # Any lesson takes longer than this, while the simulator's clock stands still.
    executor = Executor(corner_task, robot, limits=Limits(stale_s=0.002), listeners=[flag_once])
    result = Session(executor, Helper()).run()
    assert (result.outcome, len(result.taught)) == ("success", 1)
