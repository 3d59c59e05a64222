"""Random graphs, with alarms, answers, swaps and stops at random moments."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from py_trees.common import Status
from sketches import sketch

from kinetree.engine import Executor, FreeRobot
from kinetree.learning import learn
from kinetree.leaves import Leaf
from kinetree.model.errors import Halt
from kinetree.model.tasks.task import Edge

KINDS = ("a", "b")
START = sketch({}, {"x": 0.02}, seconds=0.6)
MOST_TICKS = 20_000


@pytest.fixture(scope="module")
def seed_task():
    task = learn([START])
    skill = task.skills[0]
    return replace(
        task, skills=(replace(skill, envelope=replace(skill.envelope, margin_m=1.0)),), edges=()
    )


def grown(task, random, answering):
    """With one more chain of skills, or one more retry."""
    source, kind = random.choice(task.skills), random.choice(KINDS)
    if answering and random.random() < 0.5:
        retry = Edge("retry", source.id, random.choice(task.leading_to(source)).id, kind)
        return replace(task, edges=(*task.edges, retry))
    first = len(task.skills) + 1
    ids = range(first, first + random.randint(1, 3))
    edges = [
        Edge("recovery", source.id, first, kind) if answering else Edge("next", first - 1, first)
    ]
    edges += [Edge("next", number, number + 1) for number in ids[:-1]]
    skills = [replace(task.skills[0], id=number, name=f"{number} move") for number in ids]
    return replace(task, skills=(*task.skills, *skills), edges=(*task.edges, *edges))


class Guesser:
    def __init__(self, random):
        self.random = random

    def diagnose(self, window):
        return self.random.choice([*KINDS, *KINDS, None])


class Counting(FreeRobot):
    reads = sends = holds = 0

    def read(self):
        self.reads += 1
        assert self.reads < MOST_TICKS, "the run does not end"
        assert self.sends == self.reads - 1
        return super().read()

    def send(self, command):
        self.sends += 1
        super().send(command)

    def hold(self):
        self.holds += 1


def spy_on(node, begun):
    initialise, terminate = node.initialise, node.terminate

    def spied_initialise():
        assert not begun[node], f"{node.name} began twice without ending"
        begun[node] = True
        initialise()

    def spied_terminate(status):
        begun[node] = False
        terminate(status)

    node.initialise, node.terminate = spied_initialise, spied_terminate


@given(st.randoms(use_true_random=True), st.sampled_from([0.002, 0.02, 0.3]), st.booleans())
def test_leaves_are_paired_one_command_goes_out_per_cycle_and_every_run_ends(
    seed_task, random, alarms, attended
):
    task = grown(replace(seed_task, diagnoser=Guesser(random)), random, answering=False)
    for _ in range(random.randint(0, 8)):
        task = grown(task, random, answering=True)
    executor, begun, patience = Executor(task, robot := Counting(START)), Counter(), iter(range(8))
    cycle = executor.cycle

    def spy(*roots):
        for node in (node for root in roots for node in root.iterate() if isinstance(node, Leaf)):
            spy_on(node, begun)

    def meddle(_):
        assert (
            sum(node.status is Status.RUNNING and node.name.startswith("Move") for node in begun)
            <= 1
        )
        if random.random() < alarms:
            executor.flag()
        if random.random() < 0.0005:
            executor.stop()

    def answer(alarm):
        if next(patience, None) is None:
            raise Halt("aborted")
        if random.random() < 0.3:
            return cycle.gate.resume()
        skill = executor.task.skill(alarm.skill)
        edge = Edge("retry", skill.id, random.choice(executor.task.leading_to(skill)).id, "a")
        spy(*executor.adopt(replace(executor.task, edges=(*executor.task.edges, edge))))
        cycle.gate.recover(executor.task.skill(skill.id), "a")
        return None

    spy(executor.root)
    executor.listeners.append(meddle)
    executor.on_question = answer if attended else None
    result = executor.run()
    assert robot.sends == robot.reads == result.ticks
    assert robot.holds >= 1
    assert begun and not any(begun.values())
    if result.succeeded:
        reached = [event.skill for event in result.events if event.what == "reached"]
        assert reached[-1] == task.flow[-1].name
