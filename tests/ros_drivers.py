"""Models of the drivers and controllers behind the presets, for a `ros_graph.Graph`.

Each follows the equations, topics and parameters of the version that its preset names. All move
the joints of an FR3, whatever arm the real one drives.
"""

from collections import deque
from functools import cache
from types import SimpleNamespace as Fields

import numpy as np
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rigs import pose_in, wrench_in
from ros_graph import STEP_S, LBRState, SafetyMode
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String

from kinetree.model import Pose
from kinetree.recordings.arms.kinematics import Kinematics
from kinetree.recordings.arms.urdf import Urdf
from kinetree.ros.messages import fill_pose, fill_wrench
from kinetree.sim.fr3 import READY_RAD, assets

AS_AN_FR3 = {"base_frame": "base", "joints__link": "fr3_link8"}
NO_GRIPPER = {"gripper__state_topic": "", "gripper__command_action": ""}
REPORT_STEPS = 4
PSEUDOINVERSE_DAMPING = 0.2
"""That of Franka's and Mayr's nullspace projectors, and of the LBR's force estimate."""


@cache
def fr3_urdf():
    return (assets() / "fr3.urdf").read_text()


def damped_pseudoinverse(jacobian):
    """(6, joints) the map from joint torques to a wrench at the tool."""
    return np.linalg.solve(jacobian @ jacobian.T + PSEUDOINVERSE_DAMPING**2 * np.eye(6), jacobian)


class Driver:
    """An arm's joints and its broadcasters, which stamp every cycle anew whatever they read."""

    def __init__(self, graph, config, urdf=None):
        self.graph, self.config = graph, config
        self.kinematics = Kinematics(Urdf.read(fr3_urdf()).path_to("fr3_link8"))
        self.joints, self.force = READY_RAD.copy(), np.zeros(3)
        """`force` is what the surroundings exert on the tool, in N in the base frame."""
        self.pose, self.jacobian = self.kinematics.pose_and_jacobian(self.joints)
        self.noise_n, self.frozen, self.silent = 0.0, False, False
        self.places, self._random = [], np.random.default_rng(0)
        description = String(data=urdf or fr3_urdf())
        graph.publish(config.joints.description_topic, description, latched=True)
        graph.models.append(self._step)

    def control(self):
        """Moves the joints by one step."""

    def measure(self):
        felt = np.array([*self.pose.inverse().rotated(self.force), 0, 0, 0])
        sign = 1 if self.config.wrench.sign == "on_tool" else -1
        return sign * felt + self._random.normal(0, self.noise_n, 6)

    def _step(self):
        self.control()
        self.pose, self.jacobian = self.kinematics.pose_and_jacobian(self.joints)
        self.places.append(self.pose.position)
        if self.graph.steps % REPORT_STEPS == 0:
            self._report()

    def _report(self):
        config, graph, stamp = self.config, self.graph, self.graph.stamp()
        pose, wrench = PoseStamped(), WrenchStamped()
        pose.header.frame_id, wrench.header.frame_id = config.base_frame, config.wrench.frame_id
        self.reported = self.pose
        graph.publish(config.pose_topic, fill_pose(pose, self.pose, stamp))
        if config.joints.link:
            names = [joint.name for joint in self.kinematics.driven]
            state = JointState(name=names, position=self.joints.tolist())
            state.header.stamp = stamp
            graph.publish(config.joints.state_topic, state)
        if not self.frozen:
            self.reading = self.measure()
        if not self.silent:
            graph.publish(config.wrench.topic, fill_wrench(wrench, self.reading, stamp))


class ImpedanceController(Driver):
    """A Cartesian spring, and a nullspace spring to the posture in which it was activated.

    The arm bears its own weight. `hand` is where a person pulls the tool to, or None.
    """

    INERTIA_KG_M2, FRICTION_NM_S = np.array([1.5, 1.5, 1.0, 1.0, 0.3, 0.3, 0.2]), 1.0
    HAND_N_M, HAND_N_S_M = 600.0, 60.0
    FILTER = 1.0
    """The share of the way to a new target or stiffness that one step covers."""

    def __init__(self, graph, config, node, stiffness):
        super().__init__(graph, config)
        self.wanted_gains = np.array(stiffness, float)
        """(7,) the six Cartesian stiffnesses, and that of the nullspace."""
        self.gains, self.speeds = self.wanted_gains.copy(), np.zeros(7)
        self.wanted = self.target = self.pose
        self.overlay, self.hand, self.load_n = np.zeros(6), None, 0.0
        graph.add_controller(node)
        graph.listen(node, config.target.pose_topic, lambda m: setattr(self, "wanted", pose_in(m)))

    def control(self):
        self.gains += self.FILTER * (self.wanted_gains - self.gains)
        self.target = self.target.moved(self.FILTER * np.array(self.target.step_to(self.wanted)))
        jacobian, gains, dampings = self.jacobian, self.gains, 2 * np.sqrt(self.gains)
        twist = jacobian @ self.speeds
        wrench = gains[:6] * self.pose.step_to(self.target) - dampings[:6] * twist + self.overlay
        posture = gains[6] * (READY_RAD - self.joints) - dampings[6] * self.speeds
        self.force = np.array([0.0, 0.0, -self.load_n])
        if self.hand is not None:
            stretch_m = self.hand - self.pose.position
            self.force += self.HAND_N_M * stretch_m - self.HAND_N_S_M * twist[:3]
        wrench[:3] += self.force
        torques = posture + jacobian.T @ (wrench - damped_pseudoinverse(jacobian) @ posture)
        self.speeds += STEP_S * (torques - self.FRICTION_NM_S * self.speeds) / self.INERTIA_KG_M2
        self.joints = self.joints + STEP_S * self.speeds


class FrankaExample(ImpedanceController):
    """franka_ros2's example controller. Of its parameters, only the nullspace's acts at once."""

    NODE, FILTER = "/cartesian_impedance_example_controller", 0.005

    def __init__(self, graph, config):
        super().__init__(graph, config, self.NODE, [150] * 3 + [10] * 3 + [20])
        self.parameters = {
            "translational_stiffness": 150.0,
            "rotational_stiffness": 10.0,
            "nullspace_stiffness": 20.0,
        }
        graph.add_node(self.NODE, self.parameters, self._apply_parameters)
        graph.services[f"{self.NODE}/set_cartesian_stiffness"] = self._set_stiffness

    def _apply_parameters(self):
        self.wanted_gains[6] = self.parameters["nullspace_stiffness"]

    def _set_stiffness(self, request):
        self.wanted_gains[:6] = request.cartesian_stiffness
        return Fields(success=True)


class Mayr(ImpedanceController):
    """Mayr's controller with its filters off. A change of any parameter acts in the next cycle,
    where it overwrites all seven stiffnesses if `stiffness.update_stiffness` is on."""

    NODE = "/cartesian_impedance_controller"
    GAINS = (
        *(f"stiffness.{part}.{axis}" for part in ("translation", "rotation") for axis in "xyz"),
        "stiffness.nullspace_stiffness",
    )

    def __init__(self, graph, config):
        super().__init__(graph, config, self.NODE, [200] * 3 + [20] * 3 + [10])
        self.parameters = {
            **dict(zip(self.GAINS, self.gains.tolist(), strict=True)),
            **{f"filtering.{name}": 1.0 for name in ("pose", "stiffness", "wrench")},
            "stiffness.update_stiffness": False,
        }
        self._changed = False
        graph.add_node(self.NODE, self.parameters, lambda: setattr(self, "_changed", True))
        graph.listen(self.NODE, f"{self.NODE}/set_cartesian_stiffness", self._set_stiffness)
        graph.listen(self.NODE, f"{self.NODE}/set_cartesian_wrench", self._set_wrench)

    def control(self):
        if self._changed and self.parameters["stiffness.update_stiffness"]:
            self.wanted_gains[:] = [self.parameters[name] for name in self.GAINS]
        self._changed = False
        super().control()

    def _set_stiffness(self, message):
        self.wanted_gains[:6] = wrench_in(message)

    def _set_wrench(self, message):
        self.overlay = np.array(wrench_in(message))


class Fzi(Driver):
    """FZI's compliance controller in free space. It adds the target wrench, along the end
    effector's axes, to the sensor's wrench about `compliance_ref_link`."""

    NODE = "/cartesian_compliance_controller"
    LINKS_M = (("tool0", 0.0), ("sensor_link", -0.1))
    """Where each link lies along the end effector's z axis."""

    def __init__(self, graph, config, compliance_ref_link="tool0"):
        super().__init__(graph, config)
        self.targets, self.wrenches = [], []
        self.parameters = {
            **dict.fromkeys(config.controller.stiffness_parameters, 500.0),
            "hand_frame_control": True,
            "end_effector_link": "tool0",
            "compliance_ref_link": compliance_ref_link,
        }
        graph.add_controller(self.NODE)
        graph.add_node(self.NODE, self.parameters)
        graph.listen(self.NODE, config.target.pose_topic, lambda m: self.targets.append(pose_in(m)))
        graph.listen(
            self.NODE, config.target.wrench_topic, lambda m: self.wrenches.append(wrench_in(m))
        )

    def control(self):
        if self.targets:
            step = self.pose.step_to(self.targets[-1])
            self.joints = self.joints + 0.05 * np.linalg.pinv(self.jacobian) @ step

    def exerted(self):
        """(6,) the wrench about the end effector at which a blocked tool comes to rest."""
        force, torque = np.reshape(self.wrenches[-1], (2, 3))
        lever = 0, 0, dict(self.LINKS_M)[self.parameters["compliance_ref_link"]]
        return np.array([*force, *(torque + np.cross(lever, force))])


class PositionDriver(Driver):
    """Joints that lag their set points, behind a forward_position_controller.

    A `stopped` arm stands still and goes on publishing. The controller subscribes even when it is
    inactive.
    """

    LAG_S = 0.03

    def __init__(self, graph, config, urdf=None, node="/forward_position_controller"):
        super().__init__(graph, config, urdf)
        self.node, self.set_points, self.stopped = node, self.joints, False
        graph.add_controller(node)
        graph.listen(node, f"{node}/commands", self._take)

    @property
    def ahead_m(self):
        """How far the set points are from the tool."""
        return Pose(*self.kinematics.poses(self.set_points[None])[0]).distance_to(self.pose)

    def control(self):
        if not self.stopped and self.graph.controllers[self.node] == "active":
            self.joints = self.joints + STEP_S / self.LAG_S * (self.set_points - self.joints)

    def _take(self, message):
        self.set_points = np.array(message.data)


class Ur(PositionDriver):
    """Its status topics are latched, and published only as they change."""

    def __init__(self, graph, config, urdf=None):
        super().__init__(graph, config, urdf)
        self.set_status()

    def set_status(self, mode=SafetyMode.NORMAL, running=True):
        self.stopped = mode > SafetyMode.REDUCED or not running
        for topic, message, kind in (
            ("safety_mode", SafetyMode(mode=mode), "ur_dashboard_msgs/msg/SafetyMode"),
            ("robot_program_running", Bool(data=running), "std_msgs/msg/Bool"),
        ):
            self.graph.publish(f"/io_and_status_controller/{topic}", message, kind, latched=True)


class Lbr(PositionDriver):
    """Its wrench is estimated from the joints' torques, less a dead band."""

    DEAD_BAND = np.array([2.0] * 3 + [0.5] * 3)

    def __init__(self, graph, config):
        super().__init__(graph, config, node="/lbr/forward_position_controller")

    @classmethod
    def estimate(cls, jacobian, force):
        """(6,) the wrench that it reports for a (3,) force, both along the base's axes."""
        raw = damped_pseudoinverse(jacobian) @ jacobian[:3].T @ force
        return raw - np.clip(raw, -cls.DEAD_BAND, cls.DEAD_BAND)

    def measure(self):
        state = LBRState(session_state=4, safety_state=int(self.stopped))
        self.graph.publish("/lbr/state", state, "lbr_fri_idl/msg/LBRState")
        halves = self.estimate(self.jacobian, self.force).reshape(2, 3)
        return np.ravel([self.pose.inverse().rotated(half) for half in halves])


class Servo(PositionDriver):
    """MoveIt Servo. It adds each twist to its own last command if it sends trajectories, which
    act `latency_s` later. If it sends arrays, it adds each to the measured joints."""

    NODE, PERIOD_S, TIMEOUT_S = "/servo_node", 0.004, 0.1
    ARRAYS, TRAJECTORIES = "std_msgs/Float64MultiArray", "trajectory_msgs/JointTrajectory"

    def __init__(self, graph, config, sends, latency_s=0.03):
        kind = "joint_trajectory" if sends == self.TRAJECTORIES else "forward_position"
        super().__init__(graph, config, node=f"/{kind}_controller")
        self._sends, self.twist, self.twist_at = sends, np.zeros(6), 0.0
        self._queued = deque([self.joints], maxlen=round(latency_s / self.PERIOD_S))
        settings = {"command_in_type": "speed_units", "command_out_type": sends}
        settings["max_expected_latency"] = latency_s
        graph.add_node(self.NODE, {f"moveit_servo.{k}": v for k, v in settings.items()})
        graph.services[f"{self.NODE}/switch_command_type"] = lambda _: Fields(success=True)
        graph.listen(self.NODE, f"{self.NODE}/delta_twist_cmds", self._take_twist)

    def control(self):
        if self.graph.steps % round(self.PERIOD_S / STEP_S) == 0:
            twist = self.twist * (self.graph.time() - self.twist_at < self.TIMEOUT_S)
            start = self._queued[-1] if self._sends == self.TRAJECTORIES else self.joints
            jacobian = self.kinematics.pose_and_jacobian(start)[1]
            self._queued.append(start + self.PERIOD_S * np.linalg.pinv(jacobian) @ twist)
            self.set_points = self._queued[0 if self._sends == self.TRAJECTORIES else -1]
        super().control()

    def _take_twist(self, message):
        v, w = message.twist.linear, message.twist.angular
        self.twist, self.twist_at = np.array([v.x, v.y, v.z, w.x, w.y, w.z]), self.graph.time()
