"""Keeps names and labels from running as formulas when a spreadsheet opens a CSV file."""

import re

_FORMULA = re.compile(r"'*\s*[-=+@](?![\d.]+$)")


def guarded(text: str) -> str:
    """The text, with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Removes the apostrophe that `guarded` added, if it added one."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
