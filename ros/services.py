"""Calling a service from the control thread, while the node spins on another."""

import threading
from typing import TYPE_CHECKING, Any

from ..model import RobotError

if TYPE_CHECKING:
    from rclpy.client import Client
    from rclpy.node import Node

DISCOVERY_TIMEOUT_S, RESPONSE_TIMEOUT_S = 1.0, 5.0


def is_served(node: "Node", service: str) -> bool:
    return service in dict(node.get_service_names_and_types())


def call(client: "Client", request: Any, purpose: str) -> Any:
    """Calls a service and returns its response, or raises `RobotError` on a refusal or a
    timeout. `purpose` completes "SERVICE did not ..." in that error."""
    answered = threading.Event()
    answer = client.call_async(request)
    answer.add_done_callback(lambda _: answered.set())
    if not answered.wait(RESPONSE_TIMEOUT_S):
        why = "no answer"
    elif getattr(response := answer.result(), "success", True):
        return response
    else:
        why = getattr(response, "message", "") or getattr(response, "error", "") or "it refused"
    raise RobotError(f"{client.srv_name} did not {purpose}: {why}.")
