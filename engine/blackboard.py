"""Publishes a run's skill, alarm, score, load and round on py_trees' blackboard."""

import re
import threading
import weakref
from itertools import count

from py_trees.blackboard import Blackboard, Client
from py_trees.common import Access

from ..leaves import Cycle

KEYS = "skill", "alarm", "holding", "held", "round", "each"
_registering = threading.RLock()


class RunBoard:
    """One run's blackboard values, in a namespace that no other tree has.

    The keys are unregistered when this object is garbage-collected.
    """

    def __init__(self, task_name: str, cycle: Cycle) -> None:
        stem = "/kinetree/" + (re.sub(r"\W+", "_", task_name).strip("_") or "task")
        with _registering:
            names = (stem if n == 1 else f"{stem}_{n}" for n in count(1))
            namespace = next(name for name in names if f"{name}/score" not in Blackboard.storage)
            self.client = Client(name=task_name, namespace=namespace)
            for key in (*KEYS, "score"):
                self.client.register_key(key, Access.EXCLUSIVE_WRITE)
            self.client.set("score", 0.0)
        weakref.finalize(self, self.client.unregister).atexit = False
        self._score_key, self._cycle = f"{namespace}/score", cycle
        self._published: tuple[object, ...] = ()
        self.update()

    def update(self) -> None:
        """Writes the anomaly score, and the other values if any of them has changed."""
        state, gate = self._cycle.state, self._cycle.gate
        skill = gate.skill or (gate.attempt.skill if gate.attempt else None)
        alarms, anchors, progress = state.alarms, state.anchors, state.progress
        # A client's write takes a quarter as long as a whole cycle, and the score changes in each.
        Blackboard.storage[self._score_key] = alarms.score
        now = skill, alarms.alarm, anchors.holding, anchors.held, progress.round, progress.each
        if now != self._published:
            self._published = now
            words = skill.name if skill else "", alarms.alarm.message if alarms.alarm else ""
            held = anchors.binding.real_name(anchors.held or "")
            values = *words, anchors.holding, held, progress.round, progress.each
            for key, value in zip(KEYS, values, strict=True):
                self.client.set(key, value)
