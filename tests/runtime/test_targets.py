"""No frame falls back on the base's origin or on the tool, and no target lies in the base."""

import math

import pytest
from msgspec.structs import replace
from sketches import sketch

from kinetree.engine import Executor, FreeRobot, run
from kinetree.learning import compose, learn
from kinetree.model import Observation, Pose, RobotError, TaskError, load_task, save_task
from kinetree.recordings import from_observations

HOME, TRAY = Pose(0.35, 0.0, 0.25, 0.0, 1.0), Pose(0.4, 0.1, 0.05)
ROW = [[0.03, 0, 0], [0.3, 0, 0]]
STEP_ASIDE = {"move": {"by": [0, 0.02, 0]}}


class Tracked(FreeRobot):
    """Reports the objects that `objects(t)` gives, and keeps its targets."""

    def __init__(self, objects=lambda t: {}, start=HOME):
        super().__init__(from_observations([Observation(0.0, start, gripper=0.08, grasp=0.0)], ""))
        self._objects, self.start, self.targets = objects, start, []

    def read(self):
        seen = super().read()
        return replace(seen, objects=self._objects(seen.t))

    def send(self, command):
        self.targets.append(command.pose)
        super().send(command)

    @property
    def moved_m(self):
        return max(each.distance_to(self.start) for each in self.targets)


def shelving(**tray):
    """Steps aside, and then goes over the second place of a tray."""
    steps = [STEP_ASIDE, {"move": {"to": [0, 0, 0.1], "frame": "tray/2"}}]
    return compose({"storages": {"tray": {"places": ROW, **tray}}, "steps": steps})


def test_a_storage_that_would_lie_in_the_base_must_be_reported_before_the_first_move():
    result = run(shelving(), robot := Tracked())
    assert "tray cannot be found" in result.outcome and "give it a pose" in result.outcome
    assert robot.moved_m < 1e-9
    assert run(shelving(), late := Tracked(lambda t: {"tray": TRAY} if t > 1 else {})).succeeded
    assert late.targets[-1].position == pytest.approx((0.7, 0.1, 0.15), abs=0.002)


@pytest.mark.parametrize(
    ("tray", "start", "end"),
    [
        ({"places": [[0.4, 0, 0], [0.3, 0, 0]]}, HOME, (0.3, 0, 0.1)),
        ({"pose": [0.3, 0.1, 0]}, HOME, (0.6, 0.1, 0.1)),
        ({"places": [[0.1, 0, 0], [0.12, 0, 0]]}, Pose(0.15, 0, 0.1), (0.12, 0, 0.1)),
        ({"places": [[0.1, 0, 0], [0, 0, -0.1]]}, Pose(), (0, 0, 0)),
    ],
    ids=["places in the base frame", "a pose", "a small arm", "a gantry"],
)
def test_a_storage_that_is_written_needs_no_tracker(tray, start, end):
    assert run(shelving(**tray), robot := Tracked(start=start)).succeeded
    assert robot.targets[-1].position == pytest.approx(end, abs=0.002)


def test_a_tracked_storage_never_goes_by_its_pose(tmp_path):
    save_task(shelving(tracked=True, pose=[0.3, 0.1, 0]), tmp_path)
    task = load_task(tmp_path)
    assert task.objects == {"tray"}
    with pytest.raises(RobotError, match="does not report the pose of tray"):
        run(task, Tracked())
    result = run(task, robot := Tracked(lambda t: {"tray": TRAY} if t < 0.2 else {}))
    assert result.outcome.startswith("2 move: tray cannot be found") and robot.moved_m < 0.025


@pytest.mark.parametrize("frame", ["", "tray", "jig"])
def test_a_written_target_in_the_base_is_refused_before_the_first_move(frame):
    steps = [STEP_ASIDE, {"move": {"to": [0.02, 0, 0.05], "frame": frame}}]
    task = compose({"storages": {"tray": {"places": [[0.5, 0, 0]]}}, "steps": steps})
    result = run(task, robot := Tracked(lambda t: {"jig": Pose()}))
    assert "the target of 2 move is in the robot's own base" in result.outcome
    assert robot.moved_m < 1e-9


def reaching(x):
    """Goes to 3 cm above a cup, which stands at `x`."""
    keys = (
        {"x": 0.35, "z": 0.25, "cup.x": x, "cup.y": 0.2, "cup.z": 0},
        {"x": x, "y": 0.2, "z": 0.03},
    )
    return sketch(*keys)


@pytest.fixture(scope="module")
def reach():
    return learn([reaching(x) for x in (0.3, 0.45, 0.6)])


def test_a_skill_does_not_follow_its_object_into_the_base(reach):
    robot = Tracked(lambda t: {"cup": Pose(0.01, 0.02, 0)}, Pose(0.35, 0, 0.25))
    result = Executor(reach, robot, supervised=True).run()
    assert "its path is in the robot's own base" in result.outcome and robot.moved_m < 1e-9


def test_supervision_does_not_let_the_tool_stand_in_for_an_object(reach):
    robot = Tracked(lambda t: {"cup": Pose(math.nan)}, Pose(0.35, 0, 0.25))
    result = Executor(reach, robot, supervised=True).run()
    assert "cup cannot be found" in result.outcome and robot.moved_m < 1e-9


def test_a_demonstration_must_say_where_a_tracked_storage_lay():
    start, pressing = {"x": 0.3, "z": 0.1, "fz": 0}, ({"z": 0.05}, {"fz": 10})
    file = {
        "types": {"pin": {"grasp": [0, 0, 0, 0, 1, 0, 0]}},
        "storages": {"rack": {"places": [[0, 0, 0]], "holds": "pin", "tracked": True}},
        "steps": [{"touch": {"in": "rack", "shown": "touch"}}],
    }
    with pytest.raises(TaskError, match="touch does not say where rack lay"):
        compose(file, parts={"touch": sketch(start, *pressing)})
    seen = sketch(start | {"rack.x": 0.3, "rack.y": 0, "rack.z": 0.03}, *pressing)
    effect = compose(file, parts={"touch": seen}).skills[0].effect
    assert effect.touched_at == pytest.approx((0, 0, 0.02), abs=0.003)
