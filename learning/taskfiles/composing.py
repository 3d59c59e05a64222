"""From a task file to a task (Eiband, ch. 8)."""

import math
from collections.abc import Mapping
from itertools import product
from operator import mul
from pathlib import Path
from typing import Any

from ...engine.requirements import goals_for
from ...model import Goal, Pose, Recording, Task, TaskError
from ...model.files import StrPath
from ...model.frozen import Progress, no_progress
from ...model.measurements.tool import gravity_direction
from ...model.objects.world import FREE, LAST, SOMETHING, ObjectType, Storage, World
from ...model.tasks.lessons import Composition
from ...model.text.sections import at, one_of, parsed, plain
from ..pipeline import apply
from .reusing import Library
from .schema import (
    ForEach,
    StorageSection,
    TaskFile,
    TypeSection,
    Use,
    parsed_step,
    read,
)
from .script import Script

APPROACH_M = 0.08
"""How far above the grasp an approach lies, if the object's type gives none."""
MOST_PLACES = 2000


def compose(
    source: StrPath | Mapping[str, Any],
    *,
    parts: Mapping[str, Task | Recording] | None = None,
    name: str | None = None,
    progress: Progress = no_progress,
) -> Task:
    """Makes a task of a task file, or of a dict that says the same.

    The tasks and recordings that it names are taken from `parts`, or else from beside the file. The
    result holds copies of them. A sequence that cannot work is refused.
    """
    path = None if isinstance(source, Mapping) else Path(source)
    content, lines = (plain(source), []) if path is None else read(path)
    where = str(path or "The task")
    with at(where):
        file = parsed(content, TaskFile)
        if bool(file.steps) == bool(file.repertoire):
            raise TaskError("Give either `steps`, or a `repertoire` of skills to plan with.")
        world = _world(file)
        library = Library(path.parent if path else Path(), parts or {})
        script = Script(world, library, file.opening, file.holding)
        goals = tuple(map(Goal.parse, [file.goal] if isinstance(file.goal, str) else file.goal))
        for each in file.repertoire:
            script.offer(Use(each))
    numbers = iter(lines)

    def place(step: str) -> str:
        return f"{where}, line {line}" if (line := next(numbers, 0)) else f"{where}, step {step}"

    for index, entry in enumerate(file.steps, 1):
        with at(here := place(str(index))):
            word, settings = parsed_step(entry)
            script.add(word, settings)
        if isinstance(settings, ForEach):
            for inner, each in enumerate(settings.steps, 1):
                with at(place(f"{index}.{inner}")):
                    script.add(*parsed_step(each))
            with at(here):
                script.end_loop()

    with at(where):
        rounds = _rounds(file.repeat)
        if rounds != 1 and not file.repertoire:
            script.require_same_grip(file.holding)
    called = name or file.name or (path.stem if path else "task")
    lesson = Composition(
        tuple(script.steps), world, goals, bool(file.repertoire), rounds, library.classifier
    )
    recoveries = library.recoveries(len(script.steps))
    task = apply(Task(called, 0, tuple(library.takes), (), (), ()), lesson, progress)
    with at(where):
        if goals:
            goals_for(task, goals)
    for recovery in recoveries:
        task = apply(task, recovery, progress)
    return task


def _rounds(repeat: object) -> int:
    """The number of rounds that `repeat` asks for, or 0 for forever."""
    if repeat != "forever" and not (type(repeat) is int and repeat > 0):
        raise TaskError(f"repeat is {repeat!r}. Give the number of rounds, or forever.")
    return repeat if isinstance(repeat, int) else 0


def _world(file: TaskFile) -> World:
    """The object types and storages that the task file declares, checked."""
    types, storages = {}, {}
    for name, entry in file.types.items():
        with at(f"type {name}"):
            if name in (FREE, LAST) or name.isdecimal():
                raise TaskError("That names a place. Choose another name.")
            kind = parsed(entry, TypeSection)
            grasp = Pose.checked(kind.grasp, "grasp")
            if len(kind.grasp) == 3:
                raise TaskError("grasp needs the tool's orientation. Add qw, qx, qy, qz.")
            approach = Pose(z=APPROACH_M) @ grasp
            if kind.approach is not None:
                approach = Pose.checked(
                    (*kind.approach, *grasp.quat_wxyz * (len(kind.approach) == 3)), "approach"
                )
            opening = file.opening if kind.opening is None else kind.opening
            types[name] = ObjectType(grasp, approach, opening, kind.mass)
    for name, entry in file.storages.items():
        with at(f"storage {name}"):
            storage = parsed(entry, StorageSection)
            places = _places(storage)
            holds = (
                storage.holds if isinstance(storage.holds, tuple) else [storage.holds] * len(places)
            )
            if len(holds) != len(places):
                raise TaskError(
                    f"It has {len(places)} places. Under holds, give one type, or one for each."
                )
            storages[name] = Storage(
                Pose.checked(storage.pose, "pose"),
                places,
                tuple(
                    e if e == SOMETHING else one_of(e, types, "type") if e else "" for e in holds
                ),
                storage.tracked,
            )
    return World(types, storages, file.gravity and gravity_direction(file.gravity))


def _places(storage: StorageSection) -> tuple[Pose, ...]:
    """The places as listed, or those of the grid with x running fastest."""
    if bool(storage.places) == bool(grid := storage.grid):
        raise TaskError("Give either its `places`, or a `grid`.")
    if grid is None:
        return tuple(Pose.checked(place, "places") for place in storage.places)
    if len(grid.pitch) != len(grid.count) or math.prod(grid.count) > MOST_PLACES:
        raise TaskError(f"Give the grid a pitch for each count, and at most {MOST_PLACES} places.")
    first, counts = Pose.checked(grid.first, "first"), product(*map(range, grid.count[::-1]))
    offsets = ([*map(mul, each[::-1], grid.pitch), 0, 0][:3] for each in counts)
    return tuple(Pose.checked(offset, "pitch") @ first for offset in offsets)
