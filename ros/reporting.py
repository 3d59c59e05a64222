"""Publishes a run's diagnostics, events and markers."""

import time

import msgspec
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from msgspec.structs import replace
from rclpy.node import Node
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from ..engine import Executor
from .markers import markers
from .messages import LATCHED, RECENT

SLOW_PERIOD_S = 1.0
"""How often diagnostics and markers are published while the run's state stays the same."""


class Reporter:
    """Reports on a run. `update` reads the executor from another thread, so the control loop
    pays for none of it."""

    def __init__(self, node: Node, base_frame: str) -> None:
        self._node, self._base_frame = node, base_frame
        self._events = node.create_publisher(String, "~/events", RECENT)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._markers = node.create_publisher(MarkerArray, "~/markers", LATCHED)

    def show(self, executor: Executor) -> None:
        """Reports on `executor` in place of the one before."""
        self._executor = executor
        self._events_sent, self._ticks, self._reported_at = 0, 0, time.monotonic()
        self._state = ""

    def update(self) -> None:
        """Publishes new events, and diagnostics and markers when they are due."""
        executor = self._executor
        events, self._events_sent = executor.cycle.state.events.since(self._events_sent)
        for event in events:
            self._events.publish(
                String(data=msgspec.json.encode(replace(event, evidence=())).decode())
            )
        level, state = self._condition()
        if (
            elapsed_s := time.monotonic() - self._reported_at
        ) < SLOW_PERIOD_S and state == self._state:
            return
        values = {
            "task": executor.task.name,
            "score": f"{executor.cycle.state.alarms.score:.2f}",
            "familiar": str(executor.cycle.state.alarms.familiar),
            "rate_hz": f"{(executor.ticks - self._ticks) / elapsed_s:.0f}",
            "sensor_age_s": f"{executor.cycle.observation.age_s:.3f}",
        }
        self._state, self._ticks, self._reported_at = state, executor.ticks, time.monotonic()
        status = DiagnosticStatus(level=level, name=self._node.get_name(), message=state)
        status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)
        if executor.ticks and self._markers.get_subscription_count():
            self._markers.publish(markers(executor.task, executor.cycle, self._base_frame))

    def _condition(self) -> tuple[bytes, str]:
        """The run's diagnostic level, and its state in words."""
        executor, cycle = self._executor, self._executor.cycle
        if (outcome := executor.outcome) is not None:
            return DiagnosticStatus.OK if outcome == "success" else DiagnosticStatus.ERROR, outcome
        if executor.guided:
            return DiagnosticStatus.OK, "guided by hand"
        if (alarm := cycle.alarm) is not None:
            return DiagnosticStatus.WARN, f"{alarm.skill}: {alarm.message}"
        if executor.paused or cycle.attempt is None:
            return DiagnosticStatus.OK, "paused"
        return DiagnosticStatus.OK, f"running {cycle.attempt.skill.name}"
