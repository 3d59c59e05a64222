"""The description of a robot. The presets explain each setting."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

from ..engine import Limits
from ..model import Pose, RobotError
from ..model.files import StrPath
from ..model.yamlfile import read_yaml

PRESETS = {file.stem: file for file in sorted(Path(__file__).with_name("presets").glob("*.yaml"))}

Positive = Annotated[float, Meta(gt=0)]
Offset = tuple[float, float, float, float, float, float, float]
NO_OFFSET: Offset = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
Axes = Literal["own", "base", "base_origin"]


class _Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Sensor(_Section, frozen=True):
    topic: str = ""
    frame_id: str = ""
    axes: Axes = "own"
    sign: Literal["on_tool", "by_tool"] = "on_tool"
    offset: Offset = NO_OFFSET
    largest_bias_n: Positive = 10.0


class Target(_Section, frozen=True):
    pose_topic: str = ""
    wrench_topic: str = ""
    wrench_frame_id: str = ""
    wrench_axes: Axes = "own"
    stiffness: tuple[Positive, Positive] | None = None


class Gripper(_Section, frozen=True):
    state_topic: str = ""
    joint: str = ""
    scale: float = 1.0
    opening_at_zero: float = 0.0
    grasp_topic: str = ""
    command_topic: str = ""
    command_action: str = ""
    effort: float = 20.0


class Named(_Section, frozen=True):
    names: tuple[str, ...] = ()
    topics: tuple[str, ...] = ()


class Config(_Section, frozen=True):
    base_frame: str = ""
    pose_topic: str = ""
    rate_hz: Positive = 100.0
    tool_offset: Offset = NO_OFFSET
    guiding_service: str = ""
    wrench: Sensor = field(default_factory=Sensor)
    target: Target = field(default_factory=Target)
    gripper: Gripper = field(default_factory=Gripper)
    objects: Named = field(default_factory=Named)
    extras: Named = field(default_factory=Named)
    limits: Limits = field(default_factory=Limits)

    @property
    def tool_in_end_effector(self) -> Pose:
        return Pose(*self.tool_offset)


def read_parameters(config: StrPath) -> dict[str, Any]:
    """The dotted names and values in a ROS parameter file, or in a preset."""
    path = Path(config) if Path(config).is_file() else PRESETS.get(str(config), Path(config))
    try:
        (node,) = read_yaml(path, RobotError).content.values()
        pairs = list(_flat(node["ros__parameters"]))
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


def default_parameters() -> dict[str, Any]:
    return dict(_flat(msgspec.to_builtins(Config())))


def configured(parameters: Mapping[str, Any], source: str) -> Config:
    nested: dict[str, Any] = {}
    for name, value in parameters.items():
        section, _, key = name.rpartition(".")
        if value is not None:
            (nested.setdefault(section, {}) if section else nested)[key] = value
    # A ROS parameter cannot be a list of lists.
    if isinstance(box := nested.get("limits", {}).get("workspace_m"), list | tuple):
        nested["limits"]["workspace_m"] = box[:3], box[3:]
    try:
        config = msgspec.convert(nested, Config, strict=False)
    except msgspec.ValidationError as error:
        raise RobotError(f"{source}: {error}. `kinetree preset sim` shows every setting.") from None
    if problems := list(_problems(config)):
        raise RobotError(f"{source}: {' '.join(problems)}")
    return config


def _problems(config: Config) -> Iterator[str]:
    needed = {
        "base_frame": config.base_frame,
        "pose_topic": config.pose_topic,
        "target.pose_topic": config.target.pose_topic,
    }
    yield from (f"Set {name}." for name, value in needed.items() if not value)
    for name, pose in (
        ("tool_offset", config.tool_offset),
        ("wrench.offset", config.wrench.offset),
    ):
        if abs(sum(part * part for part in pose[3:]) - 1) > 0.01:
            yield f"Give {name} as x, y, z and a unit quaternion qw, qx, qy, qz."
    for section, named in (("objects", config.objects), ("extras", config.extras)):
        if len(named.names) != len(named.topics):
            yield f"Give one of {section}.topics for each of {section}.names."
    if config.gripper.scale == 0:
        yield "gripper.scale cannot be zero."


def _flat(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
