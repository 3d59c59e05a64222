"""Services by which other nodes ask for a task to be run, and hear how it went."""

import json
import queue
import re
import threading
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..engine import Executor
from ..model import KinetreeError
from .messages import LATCHED

CANCELLED = "cancelled"


class Requests:
    """The services that start and cancel runs. `~/run/NAME` answers once that task's run has ended,
    and `~/cancel` ends it early.

    One run is under way at a time. A request that comes meanwhile is refused, not queued: a robot
    should not set off long after it was asked to.
    """

    def __init__(self, node: Node, names: Iterable[str]) -> None:
        self._results = node.create_publisher(String, "~/result", LATCHED)
        self._waiting: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._lock, self._cancelled = threading.Lock(), False
        self._answer: Future | None = None
        self._executor: Executor | None = None
        self.services: dict[str, str] = {}
        """The name of the task that each service runs."""
        group = ReentrantCallbackGroup()
        for name in names:
            service = "~/run/" + re.sub(r"^(?=\d)", "task_", re.sub(r"[^A-Za-z0-9]+", "_", name))
            if self.services.setdefault(service, name) is not name:
                raise KinetreeError(f"Two tasks would be served as {service}. Rename one.")
            node.create_service(Trigger, service, self._runner(name), callback_group=group)
        node.create_service(Trigger, "~/cancel", self._cancel, callback_group=group)

    def next(self) -> str:
        """Waits for a request, and returns the name of its task."""
        return self._waiting.get()

    def begin(self, executor: Executor) -> None:
        """Registers the executor of the requested run, and stops it if that is already
        cancelled."""
        with self._lock:
            self._executor = executor
            if self._cancelled:
                executor.stop(CANCELLED)

    def finish(self, succeeded: bool, result: dict[str, object]) -> None:
        """Answers the request with `result` as JSON, and publishes that on `~/result`."""
        with self._lock:
            answer, self._answer, self._executor = self._answer, None, None
        self._results.publish(String(data=(text := json.dumps(result))))
        if answer is not None:
            answer.set_result((succeeded, text))

    def _runner(self, name: str) -> Callable[[Any, Any], Any]:
        async def run(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            with self._lock:
                if self._answer is not None:
                    response.message = json.dumps(
                        {"task": name, "outcome": "another run is under way"}
                    )
                    return response
                answer, self._cancelled = Future(), False
                self._answer = answer
            self._waiting.put(name)
            response.success, response.message = await answer
            return response

        return run

    def _cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self._lock:
            response.success = self._cancelled = self._answer is not None
            response.message = "" if response.success else "No run is under way."
            if self._executor is not None:
                self._executor.stop(CANCELLED)
        return response
