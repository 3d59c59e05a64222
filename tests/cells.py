"""Simulated cells that are watched, interfered with and stopped half-way."""

from msgspec.structs import replace

from benchmarks.witness import Witness
from kinetree.engine import Executor
from kinetree.sim import open_cell


def watched(scene, seed=20, fault=None, tracker=None):
    """It raises if a load is dropped or the target jumps."""
    robot = Witness(open_cell(scene, seed, fault))
    robot.tracker = tracker or robot.tracker
    return robot


def rest(robot, seconds=1.0):
    for _ in range(round(seconds / robot.period_s)):
        robot.read()


def is_in(executor, skill, share=0.5):
    """Whether the run has come that far along the skill."""
    attempt = executor.cycle.attempt
    there = attempt is not None and attempt.skill.id == skill
    return there and attempt.progress_s >= share * attempt.skill.path.duration_s


def stopped_in(task, robot, skill, share=0.5):
    def stop(executor):
        if is_in(executor, skill, share):
            executor.stop()

    assert Executor(task, robot, listeners=[stop]).run().outcome == "stopped"
    rest(robot)
    return robot


def between(start_s, end_s, **fields):
    """A tracker that gives other values in that time. Each may be a function of the observation."""

    def tracker(seen):
        changed = {name: each(seen) if callable(each) else each for name, each in fields.items()}
        return replace(seen, **changed) if start_s <= seen.t < end_s else seen

    return tracker
