"""Franka's own library against franky-sim, which speaks the real protocol."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sketches import sketch

from kinetree.engine import Limits, run
from kinetree.franka import connect
from kinetree.learning import learn
from kinetree.model import Command, RobotError, save_task
from kinetree.recordings import read_recording

pytestmark = pytest.mark.franka

KINETREE = str(Path(sys.executable).with_name("kinetree"))
PATIENT = Limits(stale_s=1.0)


def start(folder, franka, *arguments):
    (folder / "robot.yaml").write_text("/**: {ros__parameters: {limits: {stale_s: 1.0}}}")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    robot = "--robot", f"franka:{franka.address}", "--config", "robot.yaml"
    return subprocess.Popen([KINETREE, *arguments, *robot], cwd=folder, text=True, **pipes)


def test_record_learn_and_run(franka, tmp_path):
    def enter(line=""):
        print(line, file=recording.stdin, flush=True)

    recording = start(tmp_path, franka, "record", "-o", "shown.csv")
    enter()
    franka.until(lambda now: now["controlled"])
    franka.wait(0.5)
    home = franka.place
    franka.ask(lead=(goal := np.add(home, (0.06, 0.1, -0.05))).tolist())
    franka.wait(2.2)
    assert franka.ask()["pull_n"] < 8, "it is free"
    franka.ask(push=(0, 0, 0))
    enter("g")
    franka.until(lambda now: now["width"] < 0.005)
    franka.wait(0.5)
    enter()
    assert recording.wait(60) == 0, recording.communicate()
    recording.communicate()

    shown = read_recording(tmp_path / "shown.csv")
    assert_allclose(shown.poses()[-1, :3], goal, atol=0.015)
    task = learn([shown])
    assert task.hand_n, "the wrench drives the tool, so it has the right sign"
    with connect(franka.address, limits=PATIENT) as robot:
        here = robot.read().pose
        back = Command(here.moved((*(home - here.position), 0, 0, 0)), gripper=0.08)
        franka.wait(1.5, lambda: robot.send(back))
        result = run(task, robot, limits=PATIENT)
        assert result.succeeded, result.outcome
    assert_allclose(franka.place, shown.poses()[-1, :3], atol=0.01)
    assert franka.ask()["width"] < 0.005


def test_it_is_a_spring_that_holds_while_the_tree_is_silent(franka):
    with connect(franka.address, limits=PATIENT) as robot:
        assert not franka.ask()["controlled"], "it is left alone until it is commanded"
        home = robot.read().pose
        assert_allclose(home.position, franka.place, atol=1e-3)
        franka.ask(push=(0, 15, 0))
        franka.wait(1.0, lambda: robot.send(Command(home)))
        seen = robot.read()
        assert_allclose(seen.pose.rotated(seen.wrench[:3]), (0, 15, 0), atol=0.6)
        assert seen.pose.y - home.y == pytest.approx(15 / 1500, abs=0.003)

        franka.ask(push=(0, 0, 0))
        robot.send(Command(home.moved((0, 0.6, 0, 0, 0, 0))))
        franka.wait(0.8)
        held = franka.place
        franka.wait(0.5)
        assert franka.ask()["controlled"] and held[1] - home.y < 0.25
        assert_allclose(franka.place, held, atol=0.002)


def test_guiding_stiffens_when_the_tree_falls_silent(franka):
    with connect(franka.address, limits=PATIENT) as robot:
        robot.guide(True)
        franka.wait(0.3, robot.read)
        franka.wait(0.7)
        before = franka.place
        franka.ask(push=(0, 15, 0))
        franka.wait(0.7)
        assert np.linalg.norm(franka.place - before) < 0.015


@pytest.mark.parametrize(
    ("how", "outcome"),
    [
        (signal.SIGINT, "interrupted"),
        (signal.SIGTERM, "interrupted"),
        (signal.SIGKILL, None),
        ("reflex", "reflex stopped it (cartesian_reflex)"),
        ("silent", "no connection to the Franka"),
    ],
)
def test_every_way_of_stopping(franka, tmp_path, how, outcome):
    with connect(franka.address, limits=PATIENT) as robot:
        home = robot.read().pose
    first = dict(zip(("x", "y", "z", "qw", "qx", "qy", "qz"), home, strict=True))
    save_task(learn([sketch(first, {"y": home.y + 0.3}, seconds=10)]), tmp_path / "task")
    running = start(tmp_path, franka, "run", "task", "--json")
    franka.until(lambda now: now["place"][1] > home.y + 0.02 or running.poll() is not None)
    if isinstance(how, str):
        franka.ask(**{how: True})
    else:
        running.send_signal(how)
    stopped = franka.place
    out, err = running.communicate(timeout=60)
    assert running.returncode != 0 and "Traceback" not in err
    assert outcome is None or outcome in json.loads(out)["outcome"], err
    franka.ask(silent=False)
    franka.until(lambda now: not now["controlled"])
    franka.wait(0.2)
    assert np.linalg.norm(franka.place - stopped) < 0.03


def test_the_fingers_are_seen_to_move_while_the_hand_works(franka):
    with connect(franka.address, limits=PATIENT) as robot:
        home, errors_m = robot.read().pose, []

        def compare(now):
            robot.send(Command(home, gripper=0.0, grasp=True))
            if 0.01 < now["width"] < 0.06:
                errors_m.append(abs(robot.read().gripper - now["width"]))
            return now["width"] < 0.005

        franka.wait(1.2, lambda: robot.send(Command(home, gripper=0.08)))
        franka.until(compare)
    assert np.median(errors_m) < 0.01


def test_a_system_that_is_too_old_is_told_the_version_it_needs(franka):
    franka.ask(server_version=9)
    with pytest.raises(RobotError, match=r"5\.9\.0 or later \(server version: 9"):
        connect(franka.address)


def test_there_is_no_default_address_and_a_wrong_one_is_explained(franka):
    with pytest.raises(RobotError, match="Give the Franka's address"):
        connect("")
    franka.process.kill()
    franka.process.wait()
    with pytest.raises(RobotError, match=r"no connection to the Franka.*FCI is activated"):
        connect(franka.address)
