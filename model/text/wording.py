"""Checking names, and putting counts into words."""

from ..errors import TaskError

LONGEST_NAME = 80


def check_name(name: str) -> None:
    """Raises TaskError unless `name` is one short printable line, and not just a number."""
    if not name.isprintable() or name.isdigit() or not 0 < len(name) <= LONGEST_NAME:
        raise TaskError(
            f"A name is a line of up to {LONGEST_NAME} characters, and not just a number."
        )


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 skill" or "3 skills"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
