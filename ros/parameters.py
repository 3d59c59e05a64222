"""Reads and sets the parameters of another node."""

from collections.abc import Iterable, Mapping
from typing import Any

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from ..model import RobotError
from .services import DISCOVERY_TIMEOUT_S, call


class Parameters:
    """A client of the parameter services of the node named `owner`."""

    def __init__(self, node: Node, owner: str) -> None:
        self.owner = owner
        self._get = node.create_client(GetParameters, f"{owner}/get_parameters")
        self._set = node.create_client(
            SetParametersAtomically, f"{owner}/set_parameters_atomically"
        )

    def get(self, names: Iterable[str]) -> dict[str, Any]:
        """The values of those of `names` that the node has. Empty if there is no such node."""
        # A node answers with nothing at all if it lacks any one of the names.
        requests = {name: GetParameters.Request(names=[name]) for name in names}
        if not requests or not self._get.wait_for_service(DISCOVERY_TIMEOUT_S):
            return {}
        answers = {k: call(self._get, each, "tell its parameters") for k, each in requests.items()}
        values = {k: parameter_value_to_python(a.values[0]) for k, a in answers.items() if a.values}
        return {name: value for name, value in values.items() if value is not None}

    def set(self, values: Mapping[str, Any]) -> None:
        """Sets all of `values` at once, or none of them and raises `RobotError`."""
        if not values:
            return
        changes = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        request = SetParametersAtomically.Request(parameters=changes)
        if not (result := call(self._set, request, "set the parameters").result).successful:
            raise RobotError(f"{self.owner} did not take {', '.join(values)}: {result.reason}.")
