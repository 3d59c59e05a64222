"""Commands and helpers that name contacts, and train the user's recogniser."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..engine.timing import short_switch_interval
from ..model import KinetreeError
from ..model.text.encoding import printable
from ..model.text.wording import counted
from .options import Files, Json, Map, Rate, RecogniserFile, Review, Urdf
from .output import interval_json, print_json, print_table, say, tell
from .reading import Reader
from .terminal import ask

if TYPE_CHECKING:
    from ..learning import Named, Recogniser, Recognition

MAX_NAMES_OFFERED = 8
"""How many of a contact's likeliest names a review offers."""


def recognise(
    files: Files,
    whole: Annotated[
        bool, typer.Option("--whole", help="Each file is one contact, with its wrench zeroed.")
    ] = False,
    review: Review = False,
    recogniser: RecogniserFile = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
    as_json: Json = False,
) -> None:
    """Name the skills in recordings."""
    if review and (whole or as_json):
        raise KinetreeError("--review asks about each contact. Leave out --whole and --json.")
    recordings = Reader(rate, mapping, urdf).recordings(files)
    from ..learning import Named
    from ..learning.naming.recognition import hearing

    known = own_recogniser(recogniser, may_be_new=review)
    described = []
    for recording in recordings:
        if whole:
            name, ranking = known.name(recording)
            skills = [Named(name, 0.0, recording.duration_s, ranking=ranking)]
        else:
            skills = (recognition := hearing(recording, known)).finish()
        segments = [{**interval_json(*each[:3]), "ranking": dict(each.ranking)} for each in skills]
        described.append({"file": recording.name, "segments": segments})
        if not as_json:
            say(recording.name, "bold")
            print_named(skills)
        if review:
            review_names(recognition, recogniser)
    if as_json:
        print_json({"recordings": described})


def train(
    files: Files,
    name: Annotated[
        str | None,
        typer.Option(help="Each file is one contact of this name, with its wrench zeroed."),
    ] = None,
    simulated: Annotated[
        bool | None,
        typer.Option("--simulated/--alone", help="Use the simulated examples too, or only yours."),
    ] = None,
    recogniser: RecogniserFile = None,
    rate: Rate = None,
    mapping: Map = None,
    urdf: Urdf = None,
) -> None:
    """Add labelled contacts to your own recogniser."""
    recordings = Reader(rate, mapping, urdf).recordings(files)
    from .. import learning
    from ..learning.naming.recogniser import amend

    def add(known: Recogniser) -> Recogniser:
        known = learning.Recogniser(
            known.examples, known.simulated if simulated is None else simulated
        )
        for each in recordings:
            known = learning.train(known, each) if name is None else known.taught(each, name)
        return known

    known = amend(file := recogniser_file(recogniser), add)
    say(f"{file} has {counted(len(known.examples), 'example')}. It names {', '.join(known.names)}.")


def recogniser_file(given: Path | None) -> Path:
    """The `given` file, or else the user's own recogniser file in the XDG data folder."""
    folder = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return given or folder / "kinetree" / "recogniser.json"


def own_recogniser(given: Path | None, *, may_be_new: bool = False) -> Recogniser:
    """Loads the `given` recogniser or the user's own. With no file, returns the built-in one.

    A `given` file that does not exist is an error, unless `may_be_new`.
    """
    from ..learning import Recogniser

    file = recogniser_file(given)
    return Recogniser.load(file) if file.exists() or (given and not may_be_new) else Recogniser()


@contextlib.contextmanager
def showing_names(recognition: Recognition) -> Iterator[None]:
    """Shows the recognised skills on a live line of the terminal, during a `with` block.

    The display's thread does the recognising, so that the recording keeps its rate.
    """

    def line() -> Text:
        names = (
            Text(printable(each.name), "green")
            if each.settled
            else Text(f"{printable(each.name)}?", "yellow")
            for each in recognition.skills()
        )
        return Text(" → ").join(names)

    console = Console(stderr=True)
    live = Live(console=console, get_renderable=line, refresh_per_second=5, transient=True)
    with short_switch_interval(), live if console.is_terminal else contextlib.nullcontext():
        yield


def print_named(skills: Sequence[Named]) -> None:
    print_table(
        ("skill", "from", "to", "likeliest"),
        (
            (s.name, f"{s.start_s:.2f} s", f"{s.end_s:.2f} s", _format_ranking(s.ranking[:3]))
            for s in skills
        ),
    )


def review_names(recognition: Recognition, given: Path | None) -> None:
    """Asks the user to accept or correct each contact's name, and saves each answer at once."""
    from ..learning.naming.recogniser import amend

    for skill in (each for each in recognition.finish() if each.ranking):
        names = [name for name, _ in skill.ranking[:MAX_NAMES_OFFERED]]
        tell(f"The contact from {skill.start_s:.1f} to {skill.end_s:.1f} s:", "bold")
        for number, (name, chance) in enumerate(skill.ranking[:MAX_NAMES_OFFERED], 1):
            tell(f"  {number} {name} ({chance:.0%})")
        while True:
            try:
                typed = ask(f"Enter for {names[0]}, a number or a name to correct it, or - to skip")
            except EOFError:
                return
            numbered = dict(
                zip(
                    ["", *map(str, range(1, MAX_NAMES_OFFERED + 1))],
                    [names[0], *names],
                    strict=False,
                )
            )
            try:
                if typed != "-":
                    amend(
                        recogniser_file(given),
                        recognition.lesson(skill, numbered.get(typed, typed)),
                    )
                break
            except KinetreeError as error:
                tell(str(error), "yellow")


def _format_ranking(ranking: Sequence[tuple[str, float]]) -> str:
    return ", ".join(f"{name} {chance:.0%}" for name, chance in ranking)
