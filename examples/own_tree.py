"""A taught task inside a py_trees_ros tree of your own.

python own_tree.py TASK robot.yaml [--ros-args ...]
"""

import sys
import time

import py_trees_ros
from py_trees.common import Status
from py_trees.composites import Sequence
from py_trees.timers import Timer

from kinetree.engine import Executor
from kinetree.model import load_task
from kinetree.ros import connect


def main(folder: str, config: str, *ros_args: str) -> int:
    task = load_task(folder)
    with connect(config, ros_args) as link:
        link.check(task)
        executor = Executor(task, link.robot, limits=link.config.limits)
        executor.root = Sequence(
            "shift", memory=True, children=[Timer("stand clear", 1.0), executor.root]
        )

        tree = py_trees_ros.trees.BehaviourTree(executor.root)
        tree.setup(node=link.node)
        # Each tick becomes a cycle: read the robot before it, and send one command after it.
        tree.pre_tick_handlers.insert(0, lambda _: executor.sense())
        tree.post_tick_handlers.insert(0, lambda _: executor.act())
        try:
            while tree.root.status not in (Status.SUCCESS, Status.FAILURE):
                tree.tick()
                time.sleep(link.robot.period_s)
        finally:
            executor.halt()
        return 0 if tree.root.status is Status.SUCCESS else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
