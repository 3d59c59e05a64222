"""Gathers all that a file leaves open into one error, with the flags that would settle it."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...model import Recording, RecordingError
from .mapping import Mapping
from .table import Table


class Question(RecordingError):
    """Something that a file does not say, with the likeliest answer as entries of a mapping.

    A question is `settled` if the numbers make the answer certain. Then the answer is used, and the
    text becomes a note.
    """

    def __init__(self, text: str, answer: Mapping, *, settled: bool = False) -> None:
        super().__init__(text)
        self.answer, self.settled = answer, settled


def read_all(
    read: Callable[[Table, Mapping], Recording], tables: Sequence[Table], mapping: Mapping
) -> list[Recording]:
    """Reads each table as a recording, or raises one error that asks every open question.

    To find them all, reading goes on with the likeliest answer to each. If anything is asked, the
    flags that warnings would offer afterwards are asked for too.
    """
    asked: list[Question] = []
    answers: Mapping = {}
    recordings = []
    for table in tables:
        while True:
            try:
                recording = read(attempt := table.copy(), mapping | answers)
                for text, answer in attempt.offers.items() if asked else ():
                    if answer.keys().isdisjoint(mapping | answers):
                        raise Question(text, answer)
                recordings.append(recording)
                break
            except Question as question:
                known = table.hints | mapping | answers
                if question.answer.items() <= known.items() or question.answer.keys() & answers:
                    raise _combined_error(tables, [*asked, question], answers) from None
                if question.settled and question.answer.keys().isdisjoint(known):
                    hints, assumed = table.hints | question.answer, [*table.assumed, str(question)]
                    table = replace(table, hints=hints, assumed=assumed)
                else:
                    asked.append(question)
                    answers |= question.answer
            except RecordingError as error:
                raise (
                    _combined_error(tables, [*asked, error], answers) if asked else error
                ) from None
    if asked:
        raise _combined_error(tables, asked, answers)
    return recordings


def as_flags(entries: Mapping) -> str:
    """The entries of a mapping as command-line flags."""
    return " ".join(
        f"--rate {value}" if key == "rate" else f"--map {shlex.quote(f'{key}={value}')}"
        for key, value in entries.items()
    )


def _combined_error(
    tables: Sequence[Table], errors: Sequence[RecordingError], answers: Mapping
) -> RecordingError:
    among = f", the first of {len(tables)} demonstrations," if len(tables) > 1 else ""
    lines = [f"{tables[0].source}{among} leaves open how to read it. {tables[0].described}"]
    lines += [f"- {text}" for text in dict.fromkeys(map(str, errors))]
    lines += [f"These are the likeliest answers. Check them, and add: {as_flags(answers)}"] * bool(
        answers
    )
    return RecordingError("\n".join(lines))
