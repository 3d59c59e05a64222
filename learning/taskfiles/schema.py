"""What a task file may say."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from msgspec import Meta, field

from ...model import TaskError
from ...model.limits import LONGEST_STEP_S, SLOWEST_M_S
from ...model.skills.written import Argument
from ...model.text.sections import Section, one_of, parsed
from ...model.text.yamlfile import read_yaml

SEE_THE_MANUAL = "See docs/task-files.md in kinetree's source."
Numbers = tuple[float, ...]
Newtons = Annotated[float, Meta(gt=0, le=1000)]
Speed = Annotated[float, Meta(ge=SLOWEST_M_S, le=2)]
Size = Annotated[float, Meta(gt=0, le=10)]
Opening = Annotated[float, Meta(ge=-1e6, le=1e6)]
Name = Annotated[str, Meta(pattern=r"^[^/\n]+\Z", max_length=40)]


class TypeSection(Section, frozen=True):
    """An entry under `types`: how to approach and grasp a type of object, and its mass in kg."""

    grasp: Numbers
    approach: Numbers | None = None
    opening: Opening | None = None
    mass: Annotated[float, Meta(ge=0, le=100)] = 0.0


class Grid(Section, frozen=True):
    """A storage's places as so many along x, y and perhaps z, `pitch` m apart from the `first`."""

    count: Annotated[
        tuple[Annotated[int, Meta(ge=1, le=100)], ...], Meta(min_length=1, max_length=3)
    ]
    pitch: Numbers
    first: Numbers = (0.0, 0.0, 0.0)


class StorageSection(Section, frozen=True):
    """An entry under `storages`: its pose, its places, and the types that they hold at first."""

    places: tuple[Numbers, ...] = ()
    grid: Grid | None = None
    pose: Numbers = (0.0, 0.0, 0.0)
    holds: str | tuple[str | None, ...] | None = None
    tracked: bool = False


class Move(Section, frozen=True):
    """The `move` step: `to` a pose or `by` a displacement. Speed is in m/s and force in N."""

    to: Numbers | None = None
    by: Numbers | None = None
    frame: str = ""
    speed: Speed = 0.15
    force: Newtons = 15.0


class Touch(Section, frozen=True):
    """The `touch` step: a guarded move, written with `by` or demonstrated in the file `shown`."""

    by: Numbers | None = None
    frame: str = ""
    name: Name | None = None
    speed: Speed = 0.03
    force: Newtons = 4.0
    storage: str | None = field(default=None, name="in")
    shown: str | None = None


class Pick(Section, frozen=True):
    """The `pick` step: takes an object of a type from a storage."""

    type: str
    storage: str | None = field(default=None, name="from")


class Place(Section, frozen=True):
    """The `place` step: puts the held object into a storage."""

    into: str
    type: str | None = None


class Insert(Place, frozen=True):
    """The `insert` step: places with a force in N and a spiral search in m, or as demonstrated."""

    force: Newtons = 10.0
    search: Annotated[float, Meta(ge=0, le=0.02)] = 0.002
    shown: str | None = None
    shown_into: str | None = None


class Use(Section, frozen=True):
    """The `skill` step: reuses the skills of a learned task, or `only` some of them. The objects
    must end `within` and at a `height` within so many m, and `turned` by at most so many rad."""

    task: str
    only: int | str | tuple[int | str, ...] = ()
    within: Size | None = None
    height: Size | None = None
    turned: Size | None = None
    objects: dict[Name, Name] = field(default_factory=dict)
    into: str | None = None
    shown_into: str | None = None
    source: str | None = field(default=None, name="from")
    shown_from: str | None = None


class ForEach(Section, frozen=True):
    """The `for_each` step: repeats its `steps` for matching objects, or a storage's places."""

    for_each: Name
    steps: Annotated[tuple[Any, ...], Meta(min_length=1)]
    on_failure: Literal["stop", "skip"] = "stop"
    until: Literal["full"] | None = None


class Wait(Section, frozen=True):
    """The `wait` step: for some seconds, or until a condition holds, for `timeout` s at most."""

    seconds: Annotated[float, Meta(gt=0, le=LONGEST_STEP_S)] | None = None
    signal: Name | None = None
    level: bool = field(default=True, name="is")
    arrives: Name | None = None
    leaves: Name | None = None
    timeout: Annotated[float, Meta(ge=0, le=1e9)] = 0.0


class Call(Section, frozen=True):
    """The `behaviour` step: runs one of the user's own behaviours."""

    name: Name
    arguments: dict[str, Argument] = field(default_factory=dict, name="with")
    force: Newtons = 15.0


Gripper = Literal["open", "close"] | Opening
Outputs = Annotated[dict[Name, bool | Opening], Meta(min_length=1)]
STEPS: dict[str, tuple[Any, str]] = {
    "move": (Move, "to"),
    "gripper": (Gripper, ""),
    "wait": (Wait, "seconds"),
    "set": (Outputs, ""),
    "touch": (Touch, "by"),
    "pick": (Pick, "type"),
    "place": (Place, "into"),
    "insert": (Insert, "into"),
    "skill": (Use, "task"),
    "behaviour": (Call, "name"),
}
"""Each step's settings, and the one that a bare value stands for."""


class TaskFile(Section, frozen=True):
    """The top level of a task file. Types, storages and steps are parsed one by one later."""

    name: Name | None = None
    opening: Opening = 0.08
    types: dict[Name, Any] = field(default_factory=dict)
    storages: dict[Name, Any] = field(default_factory=dict)
    holding: str | None = None
    gravity: tuple[float, float, float] | None = None
    steps: tuple[Any, ...] = ()
    repertoire: tuple[str, ...] = ()
    goal: str | tuple[str, ...] = ()
    repeat: Any = 1


def parsed_step(entry: object) -> tuple[str, Any]:
    """The word and the checked settings of one entry under `steps`."""
    if isinstance(entry, Mapping) and "for_each" in entry:
        return "for_each", parsed(entry, ForEach)
    if not (isinstance(entry, Mapping) and len(entry) == 1):
        raise TaskError(
            "A step is one word with its settings, as in `- wait: 2`. Check the indentation."
        )
    ((word, settings),) = entry.items()
    kind, main = STEPS[one_of(str(word), [*STEPS, "for_each"], "step")]
    if word == "gripper" and isinstance(settings, str) and settings.isalpha():
        one_of(settings, ("open", "close"), "gripper step")
    return word, parsed(
        {main: settings} if main and not isinstance(settings, Mapping) else settings, kind
    )


def read(path: Path) -> tuple[Any, list[int]]:
    """A task file's content, and the line number of each step, those within loops included."""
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
    return data, _lines(root)


def _lines(node: yaml.Node, depth: int = 0) -> list[int]:
    pairs = node.value if isinstance(node, yaml.MappingNode) and depth < 2 else []
    steps = next((value for key, value in pairs if key.value == "steps"), None)
    listed = steps.value if isinstance(steps, yaml.SequenceNode) else []
    return [n for each in listed for n in (each.start_mark.line + 1, *_lines(each, depth + 1))]
