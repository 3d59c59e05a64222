"""Type checks for the API's arguments, which catch a path for a task, or one item for a list."""

import os
from collections.abc import Collection

from .errors import KinetreeError

_SOURCES = {
    "Task": "`load_task` opens a task's folder.",
    "Recording": "`read_recording` reads a file, `from_arrays` takes arrays, and a Run has its "
    "`recording`.",
    "Run": "`read_log` reads a run log, and `read_recording` any other file.",
    "Goal": "`Goal.parse` makes one of text.",
    "Robot": "Give a `FreeRobot`, a cell from `open_cell`, the `robot` of `connect`, or one of a "
    "subclass of your own.",
}


def expect(value: object, *kinds: type) -> None:
    """Raises KinetreeError, saying how to get one, unless `value` is of one of these types."""
    if not isinstance(value, kinds):
        raise KinetreeError(
            f"A {_named(kinds)} is needed, not {_described(value)}. {_SOURCES[kinds[-1].__name__]}"
        )


def expect_each(values: object, *kinds: type) -> None:
    """Raises KinetreeError unless `values` is a collection of items of these types."""
    if isinstance(values, (*kinds, str)) or not isinstance(values, Collection):
        raise KinetreeError(
            f"A list is needed, not {_described(values)}. Give [...] with each {_named(kinds)} "
            "in it, even if there is only one."
        )
    for value in values:
        expect(value, *kinds)


def _named(kinds: tuple[type, ...]) -> str:
    return " or ".join(kind.__name__ for kind in kinds)


def _described(value: object) -> str:
    return repr(str(value)) if isinstance(value, str | os.PathLike) else f"a {type(value).__name__}"
