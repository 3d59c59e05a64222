"""Recognises units in column headers, and gives their factors to SI."""

import math
import re

# The factor to SI. Keys are in lower case, and lack spaces, dots and dashes.
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0},
    "length": {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "um": 1e-6, "in": 0.0254},
    "angle": {"rad": 1.0, "deg": math.pi / 180},
    "force": {"n": 1.0, "kn": 1e3, "mn": 1e-3, "lbf": 4.4482216152605, "kgf": 9.80665},
    "torque": {"nm": 1.0, "nmm": 1e-3, "mnm": 1e-3, "ncm": 1e-2, "lbfin": 0.1129848290276167},
}
_LONG = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec micros microsecond microseconds",
    "ns": "nsec nanos nanosecond nanoseconds",
    "m": "metre metres meter meters",
    "mm": "millimetre millimetres millimeter millimeters",
    "in": "inch inches",
    "rad": "radian radians",
    "deg": "° degree degrees",
    "n": "newton newtons",
}
_SHORT = {word: short for short, words in _LONG.items() for word in words.split()}
_BRACKETED = re.compile(r"(.+?)[\s_]*[\[({]\s*(?!\d+[\])}])([^\[\](){}]*?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?: in |_in_|\s*/\s*|[\s_]+)([^\s_/]+)")


def normalise_unit(unit: str) -> str:
    """A unit as `UNITS` spells it: `Millimetres` becomes `mm`, and `N·m` becomes `nm`."""
    plain = re.sub(r"[\s.·⋅*-]", "", unit.lower().replace("µ", "u").replace("μ", "u"))
    return _SHORT.get(plain, plain)


def is_unit(cell: str) -> bool:
    """Whether a cell is a known unit, or marks the lack of one, as `-`, `1` and `%` do."""
    unit = normalise_unit(cell.strip("[]() ").partition("/")[0])
    return unit in ("", "1", "%") or any(unit in units for units in UNITS.values())


def split_unit(header: str) -> tuple[str, str]:
    """Splits a header into name and unit: `x [mm]`, `x (mm)`, `x_mm` and `x / mm` are x in mm."""
    if bracketed := _BRACKETED.fullmatch(header):
        return bracketed[1], normalise_unit(bracketed[2])
    suffixed = _SUFFIXED.fullmatch(header)
    # x_d is a desired position, not one in days.
    if (
        suffixed
        and is_unit(suffixed[2])
        and normalise_unit(suffixed[2]) not in ("", "1", "d", "h", "min")
    ):
        return suffixed[1], normalise_unit(suffixed[2])
    return header, ""
