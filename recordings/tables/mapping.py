"""Parses and checks a mapping: what the user says about a file that the file does not say."""

import codecs
import math
import re
from collections.abc import Mapping as AnyMapping
from collections.abc import Sequence
from pathlib import Path

from ...model import RecordingError
from .units import UNITS, normalise_unit

Mapping = dict[str, str]

NONE = "none"
OVERRULES = "overrules"
"""The key of the settings that hold against a header. A flag always does. A task keeps only those
that had to, so that its units do not spoil a later file whose header is right."""
_CHOICES = {
    **{f"{quantity}_unit": tuple(units) for quantity, units in UNITS.items()},
    "wrench_frame": ("tool", "base"),
    "wrench_sign": ("on_tool", "by_tool"),
    "joint_unit": ("rad", "deg", "percent"),
    "objects": (NONE,),
}
_NUMBERS = ("rate", "gripper_scale", "gripper_offset")
_TEXTS = ("rotation", "columns", "sheet", "encoding", "messages", "urdf", "joints", "tcp_offset")
SETTINGS = (*_CHOICES, *_NUMBERS, *_TEXTS, OVERRULES)
"""The keys that are settings. Any other key names a channel, a group of channels or an object, and
its value says where in the file that is."""
NOT_KEPT = ("messages", "urdf")
"""Settings that a task does not keep: they are paths, and it reads nothing outside its folder."""

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*")
_ROTATION = re.compile(r"wxyz|xyzw|rotvec|rpy|rows|columns|euler-([xyz]{3}|[XYZ]{3})")


def checked(mapping: AnyMapping[str, object]) -> Mapping:
    """Validates a mapping, and returns it with every value as text and lists joined by commas."""
    texts = {
        str(key).strip(): ",".join(map(str, value))
        if isinstance(value, list | tuple)
        else str(NONE if value is None else value).strip()
        for key, value in mapping.items()
    }
    for key, value in texts.items():
        if remedy := _remedy(key, value):
            raise RecordingError(f"The mapping {key[:80]}={value[:200]} is impossible. {remedy}")
    return texts


def parse(entries: Sequence[str]) -> Mapping:
    """Builds a mapping from entries: KEY=VALUE, or YAML files of such pairs. Later ones win."""
    mapping: dict[str, object] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        mapping |= {key: value} if equals else _load(Path(entry))
    return checked(mapping)


def _load(file: Path) -> dict[str, object]:
    from ...model.text.yamlfile import read_yaml

    try:
        pairs = read_yaml(file, RecordingError, as_text=True).content
    except OSError as error:
        raise RecordingError(
            f"--map {file}: {error.strerror}. Give KEY=VALUE, or a YAML file of such pairs."
        ) from None
    if not isinstance(pairs, dict):
        raise RecordingError(f"{file} holds no mapping. Write a line `KEY: VALUE` for each entry.")
    return pairs


def _remedy(key: str, value: str) -> str | None:
    """What to give instead, if the entry is invalid. None if it is valid."""
    if not key or not value:
        return "Give KEY=VALUE."
    if key in _CHOICES:
        known = (normalise_unit(value) if key.endswith("_unit") else value) in _CHOICES[key]
        return None if known else f"Choose {', '.join(_CHOICES[key])}."
    if key == "rotation" and (not _ROTATION.fullmatch(value) or re.search(r"(.)\1", value)):
        return (
            "Choose wxyz, xyzw, rotvec, rpy, euler-xyz (about fixed axes, in any order), "
            "euler-ZYX (about moving ones), or for a matrix rows or columns."
        )
    if key == "tcp_offset":
        parts = value.split(",")
        fits = len(parts) in (3, 6) and all(
            _NUMBER.fullmatch(p) and abs(float(p)) < 10 for p in parts
        )
        return None if fits else "Give X,Y,Z in metres, and then a rotation vector if it is turned."
    try:
        if key == "encoding":
            codecs.encode("", value).decode(value)
        if key in _NUMBERS and not abs(float(value)) < 1e12:
            return "Give a finite number."
    except (LookupError, ValueError, TypeError, AttributeError):
        return "Give an encoding such as cp1251." if key == "encoding" else "Give a number."
    if key == "rate" and not 1 < float(value) < math.inf:
        return "Give the samples per second of a motion."
    return None
