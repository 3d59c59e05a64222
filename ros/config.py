"""The settings that describe a robot behind ROS. `presets/sim.yaml` explains each one."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

from ..control.compliant import DELAY_S, STIFFNESS
from ..engine import Limits
from ..model import Pose, RobotError
from ..model.files import StrPath
from ..model.measurements.tool import DOWN, ToolWeight, gravity_direction
from ..model.text.yamlfile import read_yaml

PRESETS = {file.stem: file for file in sorted(Path(__file__).with_name("presets").glob("*.yaml"))}

Positive = Annotated[float, Meta(gt=0)]
Offset = tuple[float, float, float, float, float, float, float]
"""A pose as x, y, z in m and a quaternion qw, qx, qy, qz."""
NO_OFFSET: Offset = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
Axes = Literal["own", "base", "base_origin"]


class _Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Sensor(_Section, frozen=True):
    """The section `wrench`: the force sensor's topic, frame and sign, and the tool's weight."""

    topic: str = ""
    frame_id: str = ""
    axes: Axes = "own"
    sign: Literal["on_tool", "by_tool"] = "on_tool"
    offset: Offset = NO_OFFSET
    largest_bias_n: Positive = 10.0
    mass_kg: float = 0.0
    centre_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    gravity: tuple[float, float, float] = DOWN

    @property
    def weight(self) -> ToolWeight:
        return ToolWeight(self.mass_kg, self.centre_m, gravity_direction(self.gravity))


class Target(_Section, frozen=True):
    """The section `target`: the topics that take commands, and how a commanded force is sent."""

    pose_topic: str = ""
    wrench_topic: str = ""
    wrench_frame_id: str = ""
    wrench_axes: Axes = "own"
    stiffness: tuple[Positive, Positive] | None = None
    yields_to_sensor: bool = False
    twist_topic: str = ""
    joints_topic: str = ""


class AdmittanceSettings(_Section, frozen=True):
    """The section `admittance`, which makes a stiff arm yield."""

    enabled: bool = False
    stiffness: tuple[Positive, Positive] = STIFFNESS
    delay_s: Annotated[float, Meta(gt=0, lt=1)] = DELAY_S


class JointSettings(_Section, frozen=True):
    """The section `joints`: where the arm's joint states and URDF come from."""

    link: str = ""
    state_topic: str = "/joint_states"
    description_topic: str = "/robot_description"
    urdf: str = ""
    names: tuple[str, ...] = ()


class ControllerSettings(_Section, frozen=True):
    """The section `controller`: what to check of it, and how its stiffness is set."""

    node: str = ""
    expected: tuple[str, ...] = ()
    overrides: tuple[str, ...] = ()
    active: tuple[str, ...] = ()
    status: tuple[str, ...] = ()
    stiffness_parameters: tuple[str, ...] = ()
    stiffness: tuple[Positive, Positive] | None = None
    stiffness_topic: str = ""
    stiffness_service: str = ""
    servo_service: str = ""


class Gripper(_Section, frozen=True):
    """The section `gripper`: the gripper's state topics, and its command topic or action."""

    state_topic: str = ""
    joint: str = ""
    scale: float = 1.0
    opening_at_zero: float = 0.0
    grasp_topic: str = ""
    command_topic: str = ""
    command_action: str = ""
    action_type: Literal["gripper_command", "parallel", "franka"] = "gripper_command"
    effort: float = 20.0


class Named(_Section, frozen=True):
    """The section `objects`, `extras` or `outputs`: names, and a topic for each."""

    names: tuple[str, ...] = ()
    topics: tuple[str, ...] = ()


class Config(_Section, frozen=True):
    """All the settings of a robot."""

    base_frame: str = ""
    pose_topic: str = ""
    rate_hz: Positive = 100.0
    tool_offset: Offset = NO_OFFSET
    guiding_service: str = ""
    wrench: Sensor = field(default_factory=Sensor)
    target: Target = field(default_factory=Target)
    admittance: AdmittanceSettings = field(default_factory=AdmittanceSettings)
    joints: JointSettings = field(default_factory=JointSettings)
    controller: ControllerSettings = field(default_factory=ControllerSettings)
    gripper: Gripper = field(default_factory=Gripper)
    objects: Named = field(default_factory=Named)
    extras: Named = field(default_factory=Named)
    outputs: Named = field(default_factory=Named)
    limits: Limits = field(default_factory=Limits)

    @property
    def tool_in_end_effector(self) -> Pose:
        return Pose(*self.tool_offset)


def assignments(entries: Iterable[str]) -> dict[str, str]:
    """The names and values of settings that are written as NAME=VALUE."""
    return dict(entry.partition("=")[::2] for entry in entries)


def read_parameters(config: StrPath) -> dict[str, Any]:
    """The dotted names and values in a ROS parameter file, or in a preset."""
    path = Path(config) if Path(config).is_file() else PRESETS.get(str(config), Path(config))
    try:
        (node,) = read_yaml(path, RobotError).content.values()
        pairs = list(_flatten(node["ros__parameters"]))
    except OSError as error:
        raise RobotError(
            f"{path}: {error.strerror}. Give a YAML file, or one of {', '.join(PRESETS)}."
        ) from None
    except (AttributeError, KeyError, TypeError, ValueError):
        raise RobotError(
            f"{path} is not a ROS parameter file for one node. Begin it with `/**:` and "
            "`ros__parameters:`, as `kinetree preset sim` shows."
        ) from None
    # `limits.force_n` is the same parameter as `force_n` under `limits`.
    if twice := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        raise RobotError(f"{path}: {twice[0]} is given twice. Keep one.")
    return dict(pairs)


def parameters_of(config: Config) -> dict[str, Any]:
    """The settings as ROS parameters, by dotted names."""
    return dict(_flatten(msgspec.to_builtins(config)))


def default_parameters() -> dict[str, Any]:
    return parameters_of(Config())


def configured(parameters: Mapping[str, Any], source: str, *, topics: bool = True) -> Config:
    """Builds and validates a `Config` from dotted parameters. `source` names them in errors.

    With `topics=False` the checks across settings are skipped, for a robot that is not behind ROS.
    """
    nested: dict[str, Any] = {}
    sections = {name.rpartition(".")[0] for name in (*default_parameters(), *parameters)}
    for name, value in parameters.items():
        section, _, key = name.rpartition(".")
        if value is not None:
            if name in sections:
                raise RobotError(
                    f"{source}: {name} is {value!r}, but it is a group of settings. Indent each "
                    "under it, as `kinetree preset sim` shows."
                )
            (nested.setdefault(section, {}) if section else nested)[key] = value
    # A ROS parameter cannot be a list of lists.
    if isinstance(box := nested.get("limits", {}).get("workspace_m"), list | tuple):
        nested["limits"]["workspace_m"] = box[:3], box[3:]
    try:
        config = msgspec.convert(nested, Config, strict=False)
    except msgspec.ValidationError as error:
        raise RobotError(f"{source}: {error}. `kinetree preset sim` shows every setting.") from None
    if problems := list(_problems(config)) if topics else []:
        raise RobotError(f"{source}: {' '.join(problems)}")
    return config


def _problems(config: Config) -> Iterator[str]:
    """A sentence for each setting that is missing or that conflicts with another."""
    target, controller, stiff = config.target, config.controller, config.admittance.enabled
    outputs = [target.pose_topic, target.twist_topic, target.joints_topic]
    needed = {
        "base_frame": config.base_frame,
        "pose_topic": config.pose_topic or config.joints.link,
        "target.pose_topic": any(outputs),
        "admittance.enabled, since twists and joints are followed stiffly": stiff
        or not any(outputs[1:]),
        "wrench.topic, which admittance control needs": config.wrench.topic or not stiff,
        "joints.link, the link that the joints move": config.joints.link or not target.joints_topic,
        "target.wrench_topic, for target.yields_to_sensor": target.wrench_topic
        or not target.yields_to_sensor,
        "controller.stiffness": controller.stiffness
        or not (controller.stiffness_topic or controller.stiffness_service),
        "controller.node": controller.node
        or not (controller.expected or controller.overrides or controller.stiffness_parameters),
    }
    yield from (f"Set {name}." for name, value in needed.items() if not value)
    if sum(map(bool, outputs)) > 1:
        yield "Set only one of target.pose_topic, target.twist_topic and target.joints_topic."
    if stiff and (target.wrench_topic or target.stiffness):
        yield "With admittance.enabled, leave out target.wrench_topic and target.stiffness."
    for name, entries in (("expected", controller.expected), ("overrides", controller.overrides)):
        if not all("=" in entry for entry in entries):
            yield f"Give each of controller.{name} as NAME=VALUE."
    if not all(re.fullmatch(r"[\w/~]+\.\w+=.+", entry) for entry in controller.status):
        yield "Give each of controller.status as TOPIC.FIELD=VALUE, or with VALUE|VALUE."
    if not all(name.startswith("/") for name in controller.active):
        yield "Give each of controller.active as the name of its node, beginning with /."
    for name, pose in (
        ("tool_offset", config.tool_offset),
        ("wrench.offset", config.wrench.offset),
    ):
        if abs(sum(part * part for part in pose[3:]) - 1) > 0.01:
            yield f"Give {name} as x, y, z and a unit quaternion qw, qx, qy, qz."
    for section in ("objects", "extras", "outputs"):
        named = getattr(config, section)
        if len(named.names) != len(named.topics):
            yield f"Give one of {section}.topics for each of {section}.names."
    if config.gripper.scale == 0:
        yield "gripper.scale cannot be zero."


def _flatten(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
