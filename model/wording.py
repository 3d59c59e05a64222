"""Names, and counts in words."""

from .errors import TaskError

LONGEST_NAME = 80


def check_name(name: str) -> None:
    if not name.isprintable() or name.isdigit() or not 0 < len(name) <= LONGEST_NAME:
        raise TaskError(
            f"A name is a line of up to {LONGEST_NAME} characters, and not just a number."
        )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
