"""The running tree and its blackboard, for py_trees_ros' watchers and viewer."""

import time

import py_trees_ros
from rclpy.node import Node

from ..engine import Executor

SUBSCRIBE_GRACE_S = 2.0
"""How long a new blackboard view is left alone. py_trees_ros closes a view that nobody listens
to, and a watcher takes a moment to subscribe."""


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
        """Mirrors `executor` in place of the one before, since a node has only one such tree."""
        self._executor, self.tree.root = executor, executor.root
        self._published_task: object = None
        self._idle = True

    def update(self) -> None:
        """Publishes snapshots and blackboard views, if anyone has opened one."""
        tree, executor = self.tree, self._executor
        views = len(tree.blackboard_exchange.views)
        if views != self._views:
            self._views, self._views_changed_at = views, time.monotonic()
        if not (tree.snapshot_streams or views):
            return
        self._visit()
        snapshot, is_new, self._published_task = (
            tree.snapshot_visitor,
            self._published_task is not executor.task,
            executor.task,
        )
        idle = not executor.visited
        for stream in list(tree.snapshot_streams.values()):
            stream.publish(
                root=tree.root,
                changed=snapshot.changed or is_new or idle != self._idle,
                statistics=tree.statistics,
                visited_behaviour_ids={node.id for node in executor.visited},
                visited_blackboard_client_ids=snapshot.visited_blackboard_client_ids,
            )
        self._idle = idle
        if views and time.monotonic() - self._views_changed_at > SUBSCRIBE_GRACE_S:
            clients = snapshot.visited_blackboard_client_ids
            tree.blackboard_exchange.post_tick_handler(visited_client_ids=clients)

    def _visit(self) -> None:
        """Runs the tree's handlers and visitors over the nodes of the last tick."""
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
