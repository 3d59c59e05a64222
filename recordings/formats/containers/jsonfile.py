"""Loads JSON, and logs with a line of JSON for each sample, such as libfranka prints."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ....model import RecordingError
from .contents import Budget, Contents, flattened, refusing_damage

MOST_JSON_BYTES = 2**27
"""Parsed, JSON takes up to thirty times its size in memory."""
LONGEST_TEXT = 200


def load_json(path: Path) -> Contents:
    """The numbers and texts of one JSON value, or of one in each line, as arrays by their paths."""
    if path.stat().st_size > MOST_JSON_BYTES:
        raise RecordingError(
            f"{path} is JSON of more than {MOST_JSON_BYTES >> 20} MiB. Split it, or save it as "
            "Parquet or HDF5."
        )
    with refusing_damage(path, "JSON"):
        values = _values(path.read_text(encoding="utf-8-sig"))
        nested = _nested(values[0] if len(values) == 1 else values, Budget(path), 0)
        return flattened(nested, "" if isinstance(nested, dict) else "data")


def _values(text: str) -> list[Any]:
    """The JSON values that follow each other in a text. A comma may come after each."""
    decoder, values, at = json.JSONDecoder(), [], 0
    while at < len(text):
        if text[at] in ", \t\r\n":
            at += 1
        else:
            value, at = decoder.raw_decode(text, at)
            values.append(value)
    return values


def _nested(value: Any, budget: Budget, depth: int) -> Any:
    """Converts lists of numbers or texts to arrays, and a list of samples to a dict of arrays."""
    budget.spend(depth=depth)
    if isinstance(value, dict) and _is_column(value):
        value = list(value.values())
    if isinstance(value, dict):
        return {key: _nested(each, budget, depth + 1) for key, each in value.items()}
    if not isinstance(value, list):
        return value[:LONGEST_TEXT] if isinstance(value, str) else value
    given = [each for each in value if each is not None]
    kinds = set(map(type, given))
    if kinds == {str}:
        texts = [(each or "")[:LONGEST_TEXT] for each in value]
        budget.spend(len(texts) * max(map(len, texts)) // 2)
        return np.array(texts)
    if kinds == {dict} and _are_samples(given, budget, depth):
        keys = dict.fromkeys(key for each in given for key in each)
        budget.spend(len(keys) * len(value))
        columns = {key: [(each or {}).get(key) for each in value] for key in keys}
        return _nested(columns, budget, depth)
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        return [_nested(each, budget, depth + 1) for each in value]
    budget.spend(len(value) * numbers[:1].size)
    filled = np.full((len(value), *numbers.shape[1:]), np.nan)
    filled[[each is not None for each in value]] = numbers
    return filled


def _is_column(values: dict[str, Any]) -> bool:
    """Whether a dict holds a column's cells under the numbers of their rows, as pandas writes."""
    return all(
        key.isdecimal() and not isinstance(each, dict | list) for key, each in values.items()
    )


def _are_samples(records: list[dict[str, Any]], budget: Budget, depth: int) -> bool:
    """Whether records are samples, not demonstrations: they outnumber the rows of their arrays."""
    first = flattened(_nested(records[0], budget, depth + 1))
    return all(max(array.shape, default=1) < len(records) for array in first.values())
