"""The running tree, for py_trees_ros' watcher and viewer."""

import py_trees_ros
from rclpy.node import Node

from ..engine import Executor


class Mirror:
    """Makes the executor's root that of a `py_trees_ros.trees.BehaviourTree`.

    That tree's own `tick` walks every node and builds messages, which takes milliseconds. So the
    control loop ticks the root alone, and `update` does the rest of a tick on another thread.
    """

    def __init__(self, node: Node, executor: Executor) -> None:
        self._executor, self._task = executor, executor.task
        self.tree = py_trees_ros.trees.BehaviourTree(executor.root)
        self.tree.setup(node=node)

    def update(self) -> None:
        tree, executor = self.tree, self._executor
        if executor.task is not self._task:
            self._task = executor.task
            tree.tree_update_handler()
        if not tree.snapshot_streams or tree.root.tip() is None:
            return
        tree.count = executor.ticks
        for handler in tree.pre_tick_handlers:
            handler(tree)
        for visitor in tree.visitors:
            visitor.initialise()
            for node in executor.visited:
                node.visit(visitor)
            visitor.finalise()
        for handler in tree.post_tick_handlers:
            handler(tree)
