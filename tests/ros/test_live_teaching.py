"""The whole story, between `sim-node` and kinetree's other commands."""

import importlib.util
import json
import sys
import time
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from manual import PRELUDE, blocks
from rigs import PATIENT, finish, until
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from kinetree.model import load_task, save_task
from kinetree.recordings import write_recording
from kinetree.ros.messages import LATCHED, RECENT
from kinetree.sim import demonstrate, open_cell

pytestmark = pytest.mark.ros

ROS = ("--robot", "ros", "--config")


def reset(lab, seed, fault=""):
    lab.set("cell", seed=seed, fault=fault)
    assert lab.call("/cell/reset").success


def teach_the_way_out(lab, kind):
    questions = lab.listen(String, "/kinetree/question", LATCHED)
    question = json.loads(until(lambda: questions)[0][1].data)
    lab.set("kinetree", answer__kind=kind)
    assert lab.call("/kinetree/answer/known").message.startswith("Choose retry, show")
    assert lab.call("/kinetree/answer/show").success
    time.sleep(3)  # Whoever pulled lets go, and the teacher walks over.
    until(lambda: lab.call("/kinetree/start_demonstration").success)
    return question


def test_record_learn_run_fail_teach_and_recover_alone(lab):
    lab.start("sim-node", "box-lock")
    write_recording(demonstrate(open_cell("box-lock", 2)), lab.folder / "2.csv")
    for seed, teacher in enumerate(("terminal", "services")):
        reset(lab, seed)
        recorder = lab.start(
            "record", "-o", f"{seed}.csv", "--teacher", teacher, *ROS, "sim", *PATIENT
        )
        if teacher == "terminal":
            print(file=recorder.stdin, flush=True)
        else:
            until(lambda: lab.call("/kinetree/start_demonstration").success)
        assert recorder.wait(60) == 0, recorder.stderr.read()
        assert lab.call("/cell/goal_met").success
    assert finish(lab.start("learn", "0.csv", "1.csv", "2.csv", "-o", "task"))[0] == 0

    def run(seed, fault, *options):
        reset(lab, seed, fault)
        return lab.start("run", "task", "--json", *options, *ROS, "sim", *PATIENT)

    process = run(21, "pull", "--teacher", "services")
    assert teach_the_way_out(lab, "pull")["kind"] == "unknown"
    status, result, _ = finish(process)
    assert (status, len(result["taught"])) == (0, 1) and lab.call("/cell/goal_met").success
    task = load_task(lab.folder / "task")
    assert task.diagnoser.kinds == ("pull",)

    events = lab.listen(String, "/kinetree/events", RECENT)
    markers = lab.listen(MarkerArray, "/kinetree/markers")
    diagnostics = lab.listen(DiagnosticArray, "/diagnostics")
    status, result, err = finish(run(31, "pull"))
    assert (status, [each["kind"] for each in result["recoveries"]]) == (0, ["pull"])
    assert lab.call("/cell/goal_met").success
    assert ("py-trees-tree-watcher" in err) == (importlib.util.find_spec("py_trees_ros") is None)
    heard = [json.loads(message.data) for _, message in events]
    started = [event["skill"] for event in heard if event["what"] == "started"]
    assert started == [each["skill"] for each in result["skills"]]
    assert {f"running {started[0]}", "success"} <= {
        each.status[0].message for _, each in diagnostics
    }
    assert sum(marker.ns == "subgoals" for marker in markers[-1][1].markers) == len(task.flow)


def test_the_tutorial_works_the_gripper_through_its_topics(lab, pick_place):
    save_task(pick_place, lab.folder / "my-task")
    start, run, end = blocks("docs/tutorials/2-ros.md", "sh")
    run = f"{run.strip()} {' '.join(PATIENT)}"
    script = "\n".join([PRELUDE, "trap 'kill $cell || true' EXIT", start, run, "read || true", end])
    process = lab.start("-ec", script, program="bash")
    try:
        assert not lab.call("/cell/goal_met").success
        until(lambda: lab.call("/cell/goal_met").success, seconds=60)
    finally:
        status, out, err = finish(process)
    assert status == 0 and "success" in out, err
    assert (lab.folder / "run.html").exists()


@pytest.mark.skipif(
    importlib.util.find_spec("py_trees_ros") is None, reason="py_trees_ros comes with ROS only"
)
def test_py_trees_ros_shows_the_tree_live_also_after_a_swap(lab, box_lock):
    from py_trees_ros_interfaces.msg import BehaviourTree
    from py_trees_ros_interfaces.srv import OpenSnapshotStream

    save_task(box_lock, lab.folder / "task")
    lab.start("sim-node", "box-lock")
    reset(lab, 21, "pull")
    process = lab.start("run", "task", "--teacher", "services", *ROS, "sim", *PATIENT)
    request = OpenSnapshotStream.Request()
    request.parameters.snapshot_period = 1.0
    stream = lab.call("/kinetree/snapshot_streams/open", request, OpenSnapshotStream).topic_name
    snapshots = lab.listen(BehaviourTree, stream, LATCHED)
    teach_the_way_out(lab, "pull")
    assert finish(process)[0] == 0
    names = [{node.name for node in message.behaviours} for _, message in snapshots]
    active = {
        node.name for _, message in snapshots for node in message.behaviours if node.is_active
    }
    assert "pull" not in names[0] and "pull" in names[-1]
    assert {"ask the teacher", *(skill.name for skill in box_lock.skills)} <= active

    reset(lab, 22)
    example = Path(__file__).parents[2] / "examples" / "own_tree.py"
    assert finish(lab.start(example, "task", "sim", *PATIENT, program=sys.executable))[0] == 0
    assert lab.call("/cell/goal_met").success
