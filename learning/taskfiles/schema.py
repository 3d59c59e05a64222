"""What a task file may say."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np
import yaml
from msgspec import Meta, field

from ...model import TaskError
from ...model.limits import LONGEST_STEP_S, SLOWEST_M_S
from ...model.written import Argument
from ...model.yamlfile import read_yaml

SEE_THE_MANUAL = "See docs/task-files.md in kinetree's source."
Numbers = tuple[float, ...]
Newtons = Annotated[float, Meta(gt=0, le=1000)]
Speed = Annotated[float, Meta(ge=SLOWEST_M_S, le=2)]
Opening = Annotated[float, Meta(ge=-1e6, le=1e6)]
Name = Annotated[str, Meta(pattern=r"^[^/\n]+\Z", max_length=40)]
T = TypeVar("T")


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class TypeSection(Section, frozen=True):
    grasp: Numbers
    approach: Numbers | None = None
    opening: Opening | None = None
    mass: Annotated[float, Meta(ge=0, le=100)] = 0.0


class StorageSection(Section, frozen=True):
    places: Annotated[tuple[Numbers, ...], Meta(min_length=1)]
    pose: Numbers = (0.0, 0.0, 0.0)
    holds: str | tuple[str | None, ...] | None = None


class Move(Section, frozen=True):
    to: Numbers | None = None
    by: Numbers | None = None
    frame: str = ""
    speed: Speed = 0.15
    force: Newtons = 15.0


class Touch(Section, frozen=True):
    by: Numbers | None = None
    frame: str = ""
    name: Name | None = None
    speed: Speed = 0.03
    force: Newtons = 4.0
    storage: str | None = field(default=None, name="in")
    shown: str | None = None


class Pick(Section, frozen=True):
    type: str
    storage: str | None = field(default=None, name="from")


class Place(Section, frozen=True):
    into: str
    type: str | None = None


class Insert(Place, frozen=True):
    force: Newtons = 10.0
    search: Annotated[float, Meta(ge=0, le=0.02)] = 0.002
    shown: str | None = None
    shown_into: str | None = None


class Use(Section, frozen=True):
    task: str
    only: int | str | tuple[int | str, ...] = ()


class Call(Section, frozen=True):
    name: Name
    arguments: dict[str, Argument] = field(default_factory=dict, name="with")
    force: Newtons = 15.0


Gripper = Literal["open", "close"] | Opening
Wait = Annotated[float, Meta(gt=0, le=LONGEST_STEP_S)]
STEPS: dict[str, tuple[Any, str]] = {
    "move": (Move, "to"),
    "gripper": (Gripper, ""),
    "wait": (Wait, ""),
    "touch": (Touch, "by"),
    "pick": (Pick, "type"),
    "place": (Place, "into"),
    "insert": (Insert, "into"),
    "skill": (Use, "task"),
    "behaviour": (Call, "name"),
}
"""Each step's settings, and the one that a bare value stands for."""


class TaskFile(Section, frozen=True):
    name: Name | None = None
    opening: Opening = 0.08
    types: dict[Name, Any] = field(default_factory=dict)
    storages: dict[Name, Any] = field(default_factory=dict)
    holding: str | None = None
    steps: tuple[Any, ...] = ()
    repertoire: tuple[str, ...] = ()
    goal: str | tuple[str, ...] = ()
    repeat: Any = 1


def plain(value: Any) -> Any:
    """With NumPy's numbers and arrays as Python's."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def parsed(value: object, kind: type[T]) -> T:
    """Numbers may be text, since YAML takes 1e-3 for that."""
    if isinstance(value, Mapping) and isinstance(kind, type) and issubclass(kind, Section):
        for key in value:
            one_of(str(key), kind.__struct_encode_fields__, "setting")
    try:
        return msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        raise TaskError(f"{str(error).replace('$.', '')}. {SEE_THE_MANUAL}") from None


def parsed_step(entry: object) -> tuple[str, Any]:
    if not (isinstance(entry, Mapping) and len(entry) == 1):
        raise TaskError(
            "A step is one word with its settings, as in `- wait: 2`. Check the indentation."
        )
    ((word, settings),) = entry.items()
    kind, main = STEPS[one_of(str(word), STEPS, "step")]
    if word == "gripper" and isinstance(settings, str) and settings.isalpha():
        one_of(settings, ("open", "close"), "gripper step")
    return word, parsed(
        {main: settings} if main and not isinstance(settings, Mapping) else settings, kind
    )


def one_of(name: str, names: Any, what: str) -> str:
    if name in names:
        return name
    remedy = f"Choose {', '.join(names)}." if names else "Define it first."
    if close := difflib.get_close_matches(name, list(names), 1):
        remedy = f"Did you mean {close[0]}?"
    raise TaskError(f"There is no {what} {name!r}. {remedy}")


def read(path: Path) -> tuple[Any, list[int]]:
    """Its content, and the line of each step."""
    try:
        if not path.is_file():
            raise TaskError(f"{path} is no file. Give a task file in YAML.")
        data, root = read_yaml(path, TaskError)
    except OSError as error:
        raise TaskError(
            f"{path} cannot be read: {error.strerror}. Give a task file in YAML."
        ) from None
    if not isinstance(root, yaml.MappingNode):
        raise TaskError(f"{path} has no `steps:`. {SEE_THE_MANUAL}")
    steps = next((value for key, value in root.value if key.value == "steps"), None)
    listed = steps.value if isinstance(steps, yaml.SequenceNode) else []
    return data, [each.start_mark.line + 1 for each in listed]
