"""Naming contacts, from examples (Eiband, §4.2)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
from filelock import FileLock
from scipy.special import log_softmax

from ...fitting.statistics.svm import fit_svm
from ...fitting.symbols import CONTACT, GRIPPER_SKILLS, MOVE, SHORTEST_ROWS, STEP_S, Symbols
from ...model import KinetreeError, Recording, RecordingError
from ...model.arguments import expect
from ...model.files import StrPath, write_whole
from ...model.frozen import Array
from ...model.statistics.svm import Svm
from ...model.text.wording import check_name
from .features import N_FEATURES, features, window_features

FORMAT = 1
SIMULATED = Path(__file__).with_name("simulated.json")
"""The file of simulated examples, which `python -m kinetree.sim.contacts` writes."""
WINDOWS_KEPT = 3
"""How many windows of a contact an example stores."""
OWN_WEIGHT = 10.0
"""One of the user's examples counts as much as this many simulated ones."""
KERNEL_WIDTH = 1.3
"""The SVM kernel's width, in standard deviations of the examples times the root of the number of
features."""
NATS_PER_MARGIN = 2.0
"""The factor from an SVM margin to a log probability."""
SURE, ALIKE = 2.0, 0.55
"""A name is given only if it is `SURE` times as likely as the next, however many names there are,
and the kernel's similarity to some example is at least `ALIKE`."""

_Features = Annotated[
    tuple[Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)], ...],
    msgspec.Meta(min_length=N_FEATURES, max_length=N_FEATURES),
]
Ranking = tuple[tuple[str, float], ...]
"""Names with their probabilities, the likeliest first."""


class Example(msgspec.Struct, frozen=True):
    """A named contact, as the features of the whole and of a few of its windows."""

    name: Annotated[str, msgspec.Meta(pattern=r"^\S(.*\S)?\Z")]
    whole: _Features
    windows: Annotated[tuple[_Features, ...], msgspec.Meta(min_length=1)]

    @classmethod
    def of(cls, table: Array, name: str) -> Example:
        """The example for an (N, 13) table of poses and wrenches."""
        windows = window_features(table)
        kept = ((np.arange(WINDOWS_KEPT) + 0.5) * len(windows) / WINDOWS_KEPT).astype(int)
        whole, *some = np.vstack([features(table), windows[kept]]).round(2).tolist()
        return cls(name, tuple(whole), tuple(map(tuple, some)))


class _Stored(msgspec.Struct):
    format: int
    simulated: bool = True
    examples: tuple[Example, ...] = ()


class Verdict(NamedTuple):
    """The name that a recogniser gives to a contact, and its ranking of all names."""

    name: str
    """The likeliest name, or plain "contact" if none is sure."""
    ranking: Ranking


class Recogniser(msgspec.Struct, frozen=True, dict=True):
    """Names contacts. `Recogniser()` is the starting one, which knows only simulated contacts."""

    examples: tuple[Example, ...] = ()
    simulated: bool = True
    """Whether the simulated examples are used as well as `examples`."""

    def taught(self, contact: Recording, name: str) -> Recogniser:
        """A copy with one more example, from a recording of one contact with its wrench zeroed."""
        return self.with_example(_table_of(contact), name)

    def name(self, contact: Recording) -> Verdict:
        """Names a recording of one contact with its wrench zeroed."""
        return self.verdict([_table_of(contact)])

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(example.name for example in self._all))

    def save(self, path: StrPath) -> None:
        stored = _Stored(FORMAT, self.simulated, self.examples)
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            write_whole(Path(path), msgspec.json.encode(stored).replace(b'{"name"', b'\n{"name"'))
        except OSError as error:
            raise KinetreeError(
                f"{path} cannot be written: {error.strerror}. Choose another file."
            ) from None

    @classmethod
    def load(cls, path: StrPath) -> Recogniser:
        try:
            content = Path(path).read_text("utf-8-sig")
            if (version := msgspec.json.decode(content, type=_Version).format) > FORMAT:
                raise KinetreeError(f"{path} is in format {version}. Upgrade kinetree.")
            stored = msgspec.json.decode(content, type=_Stored)
        except (OSError, UnicodeError, msgspec.DecodeError, RecursionError) as error:
            raise KinetreeError(
                f"{path} cannot be read as a recogniser: {error}. Restore it, or move it away and "
                "train again."
            ) from None
        return cls(stored.examples, stored.simulated)

    def with_example(self, table: Array, name: str) -> Recogniser:
        """A copy with one more example, from an (N, 13) table of poses and wrenches."""
        check_name(name := name.strip())
        if name in (CONTACT, MOVE, *GRIPPER_SKILLS):
            raise KinetreeError(f"{name!r} is not for a recogniser to give. Choose another name.")
        # Naming the same contact again replaces its earlier example.
        example = Example.of(table, name)
        others = (each for each in self.examples if each.whole != example.whole)
        return Recogniser((*others, example), self.simulated)

    def verdict(self, tables: Sequence[Array]) -> Verdict:
        """Names one contact, from an (N, 13) table of poses and wrenches for each demonstration."""
        described = np.array([features(table) for table in tables])
        chances = np.exp(self.scores(described)).mean(axis=0)
        order = np.argsort(-chances, kind="stable").tolist()
        ranking = tuple((self.names[each], round(float(chances[each]), 3)) for each in order)
        alike = np.median(self._whole.kernel(described).max(axis=1))
        sure = (chances[order[0]] >= SURE * chances[order[1:]]).all() and alike >= ALIKE
        return Verdict(ranking[0][0] if sure else CONTACT, ranking)

    def scores(self, described: Array, *, windows: bool = False) -> Array:
        """(M, names) log probabilities for (M, 30) features of whole contacts, or of `windows`.

        A name is scored by its smallest margin against any other.
        """
        closest = (self._windows if windows else self._whole).margins(described).min(axis=2)
        return np.asarray(log_softmax(NATS_PER_MARGIN * np.minimum(closest, 1e3), axis=1))

    @cached_property
    def _all(self) -> tuple[Example, ...]:
        return (*(_simulated() if self.simulated or not self.examples else ()), *self.examples)

    @cached_property
    def _whole(self) -> Svm:
        return _fitted(self._all, len(self.examples), windows=False)

    @cached_property
    def _windows(self) -> Svm:
        return _fitted(self._all, len(self.examples), windows=True)


def amend(path: Path, change: Callable[[Recogniser], Recogniser]) -> Recogniser:
    """Changes the recogniser in a file, or creates one. A lock makes other processes wait."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            changed = change(Recogniser.load(path) if path.exists() else Recogniser())
            changed.save(path)
    except OSError as error:
        raise KinetreeError(
            f"{path} cannot be written: {error.strerror}. Choose another file."
        ) from None
    return changed


class _Version(msgspec.Struct):
    format: int


@cache
def _simulated() -> tuple[Example, ...]:
    return Recogniser.load(SIMULATED).examples


@lru_cache(maxsize=4)
def _fitted(examples: tuple[Example, ...], n_own: int, windows: bool) -> Svm:
    """The SVM for whole contacts or for `windows`. The last `n_own` examples are the user's."""
    rows = [
        (example.name, described, OWN_WEIGHT if index >= len(examples) - n_own else 1.0)
        for index, example in enumerate(examples)
        for described in (example.windows if windows else [example.whole])
    ]
    names, described, weights = zip(*rows, strict=True)
    # A few examples say little of a feature's spread, so the simulated ones always count there.
    everything = [e.windows[0] if windows else e.whole for e in (*_simulated(), *examples)]
    scales = KERNEL_WIDTH * np.sqrt(N_FEATURES) * (np.std(everything, axis=0) + 0.01)
    return fit_svm(np.array(described), names, scales, np.array(weights))


def _table_of(contact: Recording) -> Array:
    """The (N, 13) table of poses and wrenches of a recording that is one contact."""
    require_force(contact)
    symbols = Symbols.of(contact, zeroed=True)
    if len(symbols.rows) <= SHORTEST_ROWS:
        raise RecordingError(
            f"{contact.name} is too short for a contact. Give {SHORTEST_ROWS * STEP_S:g} s or more."
        )
    return symbols.table(0, len(symbols.rows))


def require_force(recording: Recording) -> None:
    """Raises unless the recording has position and force, which contacts are recognised by."""
    expect(recording, Recording)
    if lacking := {"position", "force"} - recording.measured:
        raise RecordingError(
            f"{recording.name} has no {' and no '.join(sorted(lacking))}, which contacts are "
            "recognised by. `kinetree inspect` shows what was read."
        )
