"""Our composites beside py_trees' own, under the same random ticks, stops and edits."""

import random

import pytest
from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.behaviours import Success
from py_trees.common import ParallelPolicy, Status
from py_trees.trees import BehaviourTree

from kinetree.engine import Executor, FreeRobot
from kinetree.engine.composites import FirstOf, Series, Together
from kinetree.engine.stream import EventStream
from kinetree.leaves import Cycle
from kinetree.recordings.logs.runlog import Statuses

OURS = (
    lambda name, children: Series(name, Cycle().gate, children),
    FirstOf,
    Together,
)
STOCK = (
    lambda name, children: composites.Sequence(name, True, children),
    lambda name, children: composites.Selector(name, True, children),
    lambda name, children: composites.Parallel(name, ParallelPolicy.SuccessOnOne(), children),
)


class Scripted(Behaviour):
    def __init__(self, name, calls):
        super().__init__(name)
        self._random, self._calls = random.Random(name), calls

    def initialise(self):
        self._calls.append((self.name, "initialise"))

    def update(self):
        return self._random.choices([Status.RUNNING, Status.SUCCESS, Status.FAILURE], (6, 3, 1))[0]

    def terminate(self, new_status):
        self._calls.append((self.name, new_status))


def history(kinds, seed):
    """All that can be seen of a random tree after each of some random steps."""
    chance, calls, seen = random.Random(seed), [], []

    def grown(depth):
        name = f"{seed} {chance.random()}"
        if not depth:
            return Scripted(name, calls)
        children = [grown(chance.randrange(depth)) for _ in range(chance.randint(1, 4))]
        return chance.choice(kinds)(name, children)

    root = grown(3)
    for _ in range(60):
        step, ticked = (
            chance.choices(["tick", "stop", "insert", "prune", "replace"], (9, 1, 1, 1, 1))[0],
            [],
        )
        parent = chance.choice([n for n in root.iterate() if isinstance(n, composites.Composite)])
        child = chance.choice(parent.children or [None])
        if step == "tick":
            try:
                ticked = [node.name for node in root.tick()]
            except AssertionError:  # A stock selector cannot go on without its running child.
                return [*seen, "refused"]
        elif step == "stop":
            root.stop(Status.INVALID)
        elif step == "insert" or child is None:
            parent.insert_child(grown(chance.randrange(2)), chance.randint(0, len(parent.children)))
        elif step == "prune":
            parent.remove_child(child)
        else:
            parent.replace_child(child, grown(chance.randrange(2)))
        tip = root.tip() if step == "tick" else None
        seen.append((step, ticked, [n.status for n in root.iterate()], tip and tip.name, [*calls]))
        calls.clear()
    return seen


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_they_tick_as_the_stock_ones_do(first):
    for seed in range(first, first + 100):
        assert history(OURS, seed) == history(STOCK, seed), seed


def edited_in_the_second_skill(task, edit):
    def once(executor):
        attempt = executor.cycle.attempt
        if edits and attempt.skill.id == 2 and attempt.index > 5:
            edits.pop()(BehaviourTree(executor.root))

    edits = [edit]
    result = Executor(task, FreeRobot(task.demonstrations[0]), listeners=[once]).run()
    return result, [task.skill(e.skill).id for e in result.events if e.what == "reached"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda tree: tree.prune_subtree(tree.root.children[0].id),
        lambda tree: tree.insert_subtree(Success("mine"), tree.root.id, 0),
        lambda tree: tree.insert_subtree(Success("mine"), tree.root.id, 2),
        lambda tree: tree.replace_subtree(tree.root.children[0].id, Success("mine")),
    ],
)
def test_a_run_goes_on_where_it_was_when_its_tree_is_edited(corner_task, edit):
    result, reached = edited_in_the_second_skill(corner_task, edit)
    assert result.succeeded and reached == [1, 2, 3]


def test_pruning_the_running_skill_stops_the_run(corner_task):
    result, reached = edited_in_the_second_skill(
        corner_task, lambda tree: tree.prune_subtree(tree.root.children[1].id)
    )
    assert result.outcome == "it cannot go on with 2 move left, which was pruned" and reached == [1]


def test_a_paused_or_stopped_tree_has_no_ticked_nodes(corner_task):
    def operate(executor):
        {20: executor.pause, 30: executor.resume, 40: executor.stop}.get(executor.ticks, int)()

    entries, robot = [], FreeRobot(corner_task.demonstrations[0])
    stream = EventStream(entries.append)
    executor = Executor(corner_task, robot, listeners=[stream, operate])
    executor.run()
    stream.catch_up()
    ticked = [bool(each.nodes) for each in entries if isinstance(each, Statuses)]
    assert [now for now, before in zip(ticked, [None, *ticked], strict=False) if now != before] == [
        True,
        False,
        True,
        False,
    ]
    assert Status.RUNNING not in {node.status for node in executor.root.iterate()}
