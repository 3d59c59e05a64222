"""The running tree and its blackboard, for py_trees_ros' watchers and viewer."""

import time

import py_trees_ros
from rclpy.node import Node

from ..engine import Executor

SUBSCRIBING_S = 2.0
"""py_trees_ros closes a blackboard view that nobody listens to, and a watcher takes a moment."""


class Mirror:
    """Makes an executor's root that of a `py_trees_ros.trees.BehaviourTree`.

    That tree's own `tick` walks every node and builds messages, which takes milliseconds. So the
    control loop ticks the root alone, and `update` does the rest of a tick on another thread. It
    publishes by itself, as py_trees_ros would show nothing of a tree that has not been ticked yet.
    """

    def __init__(self, node: Node, executor: Executor) -> None:
        self.tree = py_trees_ros.trees.BehaviourTree(executor.root)
        self.tree.setup(node=node)
        self.tree.post_tick_handlers.remove(self.tree._snapshots_post_tick_handler)
        self._views, self._views_changed_at = 0, 0.0
        self.show(executor)

    def show(self, executor: Executor) -> None:
        """A node has only one such tree, so each run takes the place of the one before."""
        self._executor, self.tree.root = executor, executor.root
        self._shown: object = None

    def update(self) -> None:
        tree, executor = self.tree, self._executor
        views = len(tree.blackboard_exchange.views)
        if views != self._views:
            self._views, self._views_changed_at = views, time.monotonic()
        if not (tree.snapshot_streams or views):
            return
        self._visit()
        seen, is_new, self._shown = (
            tree.snapshot_visitor,
            self._shown is not executor.task,
            executor.task,
        )
        for stream in list(tree.snapshot_streams.values()):
            stream.publish(
                root=tree.root,
                changed=seen.changed or is_new,
                statistics=tree.statistics,
                visited_behaviour_ids=seen.visited.keys(),
                visited_blackboard_client_ids=seen.visited_blackboard_client_ids,
            )
        if views and time.monotonic() - self._views_changed_at > SUBSCRIBING_S:
            clients = seen.visited_blackboard_client_ids
            tree.blackboard_exchange.post_tick_handler(visited_client_ids=clients)

    def _visit(self) -> None:
        tree, executor = self.tree, self._executor
        tree.count = executor.ticks
        for handler in tree.pre_tick_handlers:
            handler(tree)
        for visitor in tree.visitors:
            visitor.initialise()
            for node in executor.visited or [tree.root]:
                node.visit(visitor)
            visitor.finalise()
        for handler in tree.post_tick_handlers:
            handler(tree)
