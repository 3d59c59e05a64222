"""A ROS graph inside the test's own thread, on a clock that only the test advances.

It stands in for rclpy's node and transport, and for the message packages that only ROS installs.
"""

import contextlib
import copy
import importlib
import sys
from collections import defaultdict, deque
from concurrent.futures import Future
from types import SimpleNamespace as Fields

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from kinetree.ros.config import configured, read_parameters
from kinetree.ros.link import Link

STEP_S, EPOCH_S = 0.001, 1000.0


class SafetyMode(Fields):
    NORMAL, REDUCED, PROTECTIVE_STOP, SAFEGUARD_STOP = 1, 2, 3, 5


class LBRState(Fields):
    pass


class TFMessage(Fields):
    pass


_SERVICE = Fields(Request=Fields)
PACKAGES = {
    "controller_manager_msgs.srv": Fields(ListControllers=_SERVICE),
    "franka_msgs.srv": Fields(SetCartesianStiffness=_SERVICE),
    "moveit_msgs.srv": Fields(ServoCommandType=_SERVICE),
    "control_msgs.action": Fields(
        ParallelGripperCommand=Fields(Goal=lambda: Fields(command=Fields(effort=[])))
    ),
    "ur_dashboard_msgs.msg": Fields(SafetyMode=SafetyMode),
    "lbr_fri_idl.msg": Fields(LBRState=LBRState),
    "tf2_msgs.msg": Fields(TFMessage=TFMessage),
}


class Queue(contextlib.nullcontext):
    """A subscription's handle."""

    def __init__(self, depth):
        super().__init__()
        self.waiting = deque(maxlen=depth)

    def take_message(self, *_):
        return self.waiting.popleft() if self.waiting else None


class Graph:
    """kinetree's node, the other nodes, and the `time` module of `kinetree.ros`.

    `sleep` advances the clock, and calls each of `models` once in every `STEP_S`.
    """

    def __init__(self, monkeypatch):
        self.steps, self.models, self.warnings = 0, [], []
        self.services, self.controllers = {}, {}
        self._queues, self._listeners = defaultdict(list), defaultdict(list)
        self._published, self._latched = {}, {}
        for name, package in PACKAGES.items():
            monkeypatch.setitem(sys.modules, name, package)
        importlib.import_module("kinetree.ros.joints")
        for name, module in list(sys.modules.items()):
            if name.startswith(("kinetree.ros.", "kinetree.control.")) and hasattr(module, "time"):
                monkeypatch.setattr(module, "time", self)

    def connect(self, preset, **settings):
        """The link that `kinetree.ros.connect` would give, with this graph for its node."""
        changes = {name.replace("__", "."): value for name, value in settings.items()}
        link = object.__new__(Link)
        link.node, link.config = self, configured(read_parameters(preset) | changes, preset)
        return link

    # The clock.

    def time(self):
        return EPOCH_S + self.steps * STEP_S

    monotonic = time

    def sleep(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.steps += 1
            for model in self.models:
                model()

    def stamp(self, ago_s=0.0):
        return Time(seconds=self.time() - ago_s).to_msg()

    # The other nodes.

    def publish(self, topic, message, kind="", latched=False):
        self._published[topic] = kind
        taken = message, {"received_timestamp": 1e9 * self.time()}
        if latched:
            self._latched[topic] = taken
        for queue in self._queues[topic]:
            queue.waiting.append(taken)

    def listen(self, node, topic, callback):
        self._listeners[topic].append((node, callback))

    def add_node(self, node, parameters, on_change=lambda: None):
        """Serves the dictionary `parameters` as those of `node`."""

        def get(request):
            known = all(name in parameters for name in request.names)
            values = [Parameter(n, value=parameters[n]) for n in request.names if known]
            return GetParameters.Response(values=[each.get_parameter_value() for each in values])

        def set_all(request):
            new = {each.name: parameter_value_to_python(each.value) for each in request.parameters}
            response = SetParametersAtomically.Response()
            if all(type(value) is type(parameters.get(name)) for name, value in new.items()):
                parameters.update(new)
                on_change()
                response.result.successful = True
            return response

        self.services[f"{node}/get_parameters"] = get
        self.services[f"{node}/set_parameters_atomically"] = set_all

    def add_controller(self, node):
        """Lists `node` as active with the controller manager of its namespace."""

        def listing(_):
            states = [(name.rpartition("/")[2], state) for name, state in self.controllers.items()]
            return Fields(controller=[Fields(name=name, state=state) for name, state in states])

        self.controllers[node] = "active"
        self.services[f"{node.rpartition('/')[0]}/controller_manager/list_controllers"] = listing

    # kinetree's node.

    def get_clock(self):
        return Fields(now=lambda: Time(seconds=self.time()))

    def get_logger(self):
        return Fields(warning=self.warnings.append)

    def create_subscription(self, kind, topic, callback, qos, callback_group):
        self._queues[topic].append(queue := Queue(qos.depth))
        if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL and topic in self._latched:
            queue.waiting.append(self._latched[topic])
        return Fields(topic_name=topic, handle=queue)

    def create_publisher(self, kind, topic, qos):
        def publish(message):
            for _, callback in self._listeners[topic]:
                callback(copy.deepcopy(message))

        return Fields(
            topic_name=topic,
            publish=publish,
            get_subscription_count=lambda: len(self._listeners[topic]),
            wait_for_all_acked=lambda _: True,
        )

    def create_client(self, kind, name):
        def call_async(request):
            (future := Future()).set_result(self.services[name](request))
            return future

        def is_ready(timeout_s=0.0):
            self.sleep(0.0 if name in self.services else timeout_s)
            return name in self.services

        return Fields(
            srv_type=kind,
            srv_name=name,
            call_async=call_async,
            wait_for_service=is_ready,
            service_is_ready=is_ready,
        )

    def destroy_client(self, client):
        client.call_async = None

    def count_publishers(self, topic):
        return 1

    def get_service_names_and_types(self):
        return [(name, []) for name in self.services]

    def get_topic_names_and_types(self):
        return [(topic, [kind]) for topic, kind in self._published.items()]

    def get_publishers_info_by_topic(self, topic):
        durability = DurabilityPolicy["TRANSIENT_LOCAL" if topic in self._latched else "VOLATILE"]
        qos = QoSProfile(depth=1, durability=durability)
        published = topic in self._published
        return [Fields(topic_type=self._published[topic], qos_profile=qos)] if published else []

    def get_subscriptions_info_by_topic(self, topic):
        nodes = [node.rpartition("/") for node, _ in self._listeners[topic]]
        return [Fields(node_namespace=space or "/", node_name=name) for space, _, name in nodes]
