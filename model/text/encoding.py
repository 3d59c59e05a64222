"""Decodes text from outside, and escapes its control characters for display."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def marked_encoding(content: bytes) -> str | None:
    """The encoding that the bytes themselves reveal, or None.

    It is told by a byte order mark, or by the zeros that most second bytes of UTF-16 are.
    """
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    even, odd = (content[first:4096:2].count(0) for first in (0, 1))
    if marked is None and max(even, odd) > 0.4 * min(len(content), 4096) > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return marked


def decoded(content: bytes, stated: str | None = None) -> tuple[str, str | None]:
    """The text, and the encoding that was guessed, or None if no guess was needed.

    The content's own marked encoding comes first, then the `stated` one, then UTF-8.
    """
    marked = marked_encoding(content)
    try:
        return content.decode(marked or stated or "utf-8").lstrip("\ufeff"), None
    except UnicodeError:
        # Numbers and keys read the same in every legacy code page.
        guess = marked or "cp1252"
        return content.decode(guess, errors="replace").lstrip("\ufeff"), guess


def printable(text: str) -> str:
    """The text on one line, with its control characters spelled out, such as `\\n` and `\\x1b`."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
