"""Object poses that last, but that the object cannot have."""

import math

import pytest
from cells import between, watched

from kinetree.engine import Answer, Executor
from kinetree.learning import Session
from kinetree.model import Observation, Pose
from kinetree.model.objects.frame import Frame
from kinetree.runtime.doubts import Doubts
from kinetree.runtime.perception import Perception
from kinetree.sim import ScriptedTeacher

PART, ROUND = Pose(0.5, 0.0, 0.02), Frame("part", oriented=False)
NEAR, FAR = Pose(0.5, 0.0, 0.06), Pose(0.5, 0.0, 0.3)


def doubt_after(poses, tools, frame=Frame("part")):  # noqa: B008
    """The part has lain at `PART` for a second, is seen at `poses`, and then stays at the last."""
    poses = [PART] * 100 + poses + poses[-1:] * 100
    tools = [tools[0]] * 100 + tools + tools[-1:] * len(poses)
    perception = Perception(1.0, doubts=Doubts())
    for step, (pose, tool) in enumerate(zip(poses, tools, strict=False)):
        seen = perception.filtered(Observation(step / 100, tool, objects={"part": pose}))
    return perception.doubts.about("part", seen.objects["part"], frame)


def moved(x=0.0, tilt=0.0, yaw=0.0):
    return PART.moved((x, 0, 0, math.radians(tilt), 0, math.radians(yaw)))


@pytest.mark.parametrize("tool", [NEAR, FAR])
def test_a_sudden_tilt_is_doubted_sooner_than_a_gradual_one(tool):
    assert "tipped over by 15°" in doubt_after([moved(tilt=15)], [tool])
    assert doubt_after([moved(tilt=n) for n in range(16)], [tool]) is None
    assert "tipped over by 40°" in doubt_after([moved(tilt=n) for n in range(41)], [tool])


@pytest.mark.parametrize("pose", [moved(x=0.06), moved(yaw=180)])
def test_a_leap_is_doubted_until_the_tool_has_been_clear(pose):
    assert "leapt" in doubt_after([pose], [NEAR])
    assert doubt_after([pose], [FAR]) is None
    assert doubt_after([pose], [NEAR] * 70 + [FAR, NEAR]) is None


def test_a_turn_does_not_matter_to_a_frame_that_ignores_it():
    assert doubt_after([moved(tilt=180)], [NEAR], ROUND) is None
    assert doubt_after([moved(yaw=90)], [NEAR], Frame("part", symmetry=(4, 0.0))) is None


def test_what_rolls_away_or_goes_with_the_tool_has_not_leapt():
    assert doubt_after([moved(x=0.025 * n) for n in range(1, 4)], [NEAR]) is None
    assert doubt_after([PART, moved(x=0.04)], [NEAR, NEAR._replace(x=0.54)]) is None


def flipped(name, flip):
    return lambda seen: {**seen.objects, name: seen.objects[name] @ flip}


@pytest.mark.parametrize(
    ("name", "flip", "from_s", "words"),
    [
        ("cube", Pose(qw=0.0, qy=1.0), 0.0, "cube seems tipped over"),
        ("cube", Pose().moved((0, 0, 0, 0.3, 0, 0)), 1.5, "cube seems tipped over"),
        ("cube", Pose(x=0.05), 3.0, "cube seems to have leapt"),
        ("tray", Pose().moved((0, 0, 0, 0, 0.7, 0)), 2.0, "tray seems tipped over"),
    ],
)
def test_the_tool_stops_and_sweeps_through_nothing(pick_place, name, flip, from_s, words):
    forces = []
    robot = watched("pick-place", tracker=between(from_s, math.inf, objects=flipped(name, flip)))
    note = lambda _: forces.append(math.hypot(*robot.cell.load[:3]))  # noqa: E731
    assert words in Executor(pick_place, robot, listeners=[note]).run().outcome
    assert max(forces) < 15 and robot.cell.tool.rotated((0, 0, 1))[2] < -0.99


def test_a_teacher_can_say_that_it_really_stands_so(pick_place):
    class Trusting(ScriptedTeacher):
        def answer(self, question):
            self.questions.append(question)
            return Answer("fine" if len(self.questions) == 1 else "abort")

    tilted = between(0, math.inf, objects=flipped("cube", Pose().moved((0, 0, 0, 0.5, 0, 0))))
    teacher = Trusting((robot := watched("pick-place", tracker=tilted)).cell)
    Session(Executor(pick_place, robot), teacher).run()
    assert "tipped over" in teacher.questions[0].alarm.message
    assert robot.cell.tool.rotated((0, 0, 1))[2] > -0.95
