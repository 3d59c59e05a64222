"""Spells names so that they come back from a CSV file, and do not run as formulas in a
spreadsheet."""

import re

from ...model.channels import POSITION, channels_of
from ..tables.names import ACTION
from .vectors import Vectors

_FORMULA = re.compile(r"'*\s*[-=+@](?![\d.]+$)")
_CODE = re.compile(r"&#(\d{1,7});")
_LOST_IN_A_CELL = re.compile(r"[^\S ]|[\x00-\x1f]|^ | $|(?<= ) |&(?=#)")
_MISREAD_IN_AN_OWNER = re.compile(r"[^\w .=+@'-]|^[ .]|[ ._-]$|(?<= ) ")


def escaped(name: str) -> str:
    """The name with each character that a header would lose as its code, such as `&#10;`."""
    return _LOST_IN_A_CELL.sub(_code, name)


def escaped_object(name: str) -> str:
    """An object's name for its columns. One that would be taken for something else, as `force` in
    `force.x` would, is all codes."""
    spelled = _MISREAD_IN_AN_OWNER.sub(_code, name)
    found = [pose.name for pose in Vectors(list(channels_of(spelled, POSITION))).poses()]
    is_read = found == [spelled] and name not in ACTION and not name.startswith("field.")
    return spelled if is_read else re.sub(".", _code, name, flags=re.DOTALL)


def unescaped(name: str) -> str:
    """The name with the characters for their codes."""
    return _CODE.sub(lambda found: chr(min(int(found[1]), 0x10FFFF)), name)


def _code(found: re.Match[str]) -> str:
    return f"&#{ord(found[0])};"


def guarded(text: str) -> str:
    """The text, with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Removes the apostrophe that `guarded` added, if it added one."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
