"""The one YAML reader, for robot descriptions, mappings and task files."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import KinetreeError
from ..limits import MOST_NESTING
from .encoding import decoded

MOST_BYTES = 2**20
MOST_VALUES = 200_000
"""The most values in a file, counted with every alias expanded."""
_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+]?(\d[\d_]{0,99}|0x[\da-fA-F]{1,99})$")
_FLOAT = re.compile(
    r"([-+]?((\d[\d_]*\.[\d_]*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.(inf|Inf|INF))|\.(nan|NaN|NAN))$"
)
_Parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Document(NamedTuple):
    """A parsed YAML file."""

    content: Any
    root: yaml.Node | None
    """The file's tree of nodes, which gives the line of each value."""


class _Typed(_Parser):  # type: ignore[misc]
    """A loader of numbers as people mean them: `010` is ten, `1e-3` a number, and `1:30` text."""

    yaml_implicit_resolvers = {  # noqa: RUF012 (PyYAML's own table)
        first: [each for each in resolvers if each[0][len(_TAG) :] in ("bool", "null", "merge")]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value, 16 if "x" in node.value else 10)


_Typed.add_implicit_resolver(f"{_TAG}int", _INTEGER, list("-+0123456789"))
_Typed.add_implicit_resolver(f"{_TAG}float", _FLOAT, list("-+.0123456789"))
_Typed.add_constructor(f"{_TAG}int", _Typed.integer)


class _Text(_Parser):  # type: ignore[misc]
    """A loader that keeps every value as text, so that a column called `no` or `010` is found."""

    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012


class _Refused(yaml.MarkedYAMLError):
    def __init__(self, mark: Any, problem: str) -> None:
        super().__init__(problem=problem, problem_mark=mark)


def read_yaml(path: Path, error: type[KinetreeError], *, as_text: bool = False) -> Document:
    """Reads a YAML file. With `as_text`, every value stays a string.

    Raises `error` with the line and the remedy, or OSError if the file cannot be opened.
    """
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise error(f"{path} is larger than 1 MiB. Give a YAML file.")
    # Text that was copied from a page has non-breaking spaces, which YAML takes for letters.
    text = decoded(content)[0].rstrip("\x1a\0").replace("\xa0", " ")
    try:
        _check_size_and_keys(text)
        loader = (_Text if as_text else _Typed)(text)
        root = loader.get_single_node()
        return Document(None if root is None else loader.construct_document(root), root)
    except yaml.MarkedYAMLError as found:
        line = found.problem_mark.line + 1 if found.problem_mark else 1
        remedy = (
            "" if isinstance(found, _Refused) else ". Correct the YAML; it is indented with spaces"
        )
        raise error(f"{path}, line {line}: {str(found.problem)[:300]}{remedy}.") from None
    # A tag such as !!float or !!timestamp hands any text to Python's own conversions.
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as found:
        cause = " ".join(str(found).split())[:200]
        raise error(f"{path} is not YAML: {cause}. Save it as plain text.") from None


class _OpenCollection:
    """A list or a mapping whose end has not come yet."""

    def __init__(self, start: Any, values_before: int) -> None:
        self.anchor, self.values_before = start.anchor, values_before
        self.keys: set[str] | None = set() if isinstance(start, yaml.MappingStartEvent) else None
        self.children, self.height = 0, 1


def _check_size_and_keys(text: str) -> None:
    """Refuses repeated keys, and a document that is too large or deep with aliases expanded.

    YAML would keep the last of two equal keys, and aliases let a few bytes stand for gigabytes.
    """
    stack: list[_OpenCollection] = []
    anchored: dict[str | None, tuple[int, int, str | None]] = {}
    count = 0
    for event in yaml.parse(text, _Parser):
        if isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            anchored[done.anchor] = count - done.values_before, done.height, None
            for parent in stack[-1:]:
                parent.height = max(parent.height, done.height + 1)
        if not isinstance(event, yaml.NodeEvent):
            continue
        values, height, key = 1, 0, getattr(event, "value", None)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _Refused(
                    event.start_mark, "an alias of nothing that is complete. Write it out"
                )
            values, height, key = anchored[event.anchor]
        elif key is not None:
            values += len(key) // 16
            anchored[event.anchor] = values, 0, key
        for parent in stack[-1:]:
            if parent.keys is not None and parent.children % 2 == 0 and key is not None:
                if key.strip() in parent.keys:
                    raise _Refused(event.start_mark, f"{key} is given twice. Keep one")
                parent.keys.add(key.strip())
            parent.children, parent.height = parent.children + 1, max(parent.height, height + 1)
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_OpenCollection(event, count))
        count += values
        if count > MOST_VALUES or len(stack) + height > MOST_NESTING:
            raise _Refused(
                event.start_mark,
                f"with its aliases written out it has over {MOST_VALUES:,} values, or nests more "
                f"than {MOST_NESTING} deep. Write it out plainly",
            )
