"""Checking what a task file or a workcell file says, with errors that say where."""

import contextlib
import difflib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np

from ..errors import KinetreeError, TaskError

T = TypeVar("T")


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A mapping in such a file, in which an unknown key is an error."""


def plain(value: Any) -> Any:
    """The value with NumPy's numbers and arrays turned into Python's, at any depth."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def parsed(value: object, kind: type[T], manual: str = "docs/task-files.md") -> T:
    """The value checked and converted to `kind`. Numbers may be text, as YAML reads 1e-3 so."""
    if isinstance(value, Mapping) and isinstance(kind, type) and issubclass(kind, Section):
        for key in value:
            one_of(str(key), kind.__struct_encode_fields__, "setting")
    try:
        return msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        words = str(error).replace("$.", "")
        raise TaskError(f"{words}. See {manual} in kinetree's source.") from None


def one_of(name: str, names: Any, what: str) -> str:
    """Returns `name` if it is among `names`, and otherwise raises with a suggestion."""
    if name in names:
        return name
    remedy = f"Choose {', '.join(names)}." if names else "Define it first."
    if close := difflib.get_close_matches(name, list(names), 1):
        remedy = f"Did you mean {close[0]}?"
    raise TaskError(f"There is no {what} {name!r}. {remedy}")


@contextlib.contextmanager
def at(place: str, kind: type[KinetreeError] = TaskError) -> Iterator[None]:
    """Raises any error from within as one of that `kind`, prefixed with the place in the file."""
    try:
        yield
    except KinetreeError as error:
        raise kind(f"{place}: {error}") from None
