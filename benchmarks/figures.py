"""What the benchmarks share."""

import gc
import os
import timeit
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from kinetree.model import Recording
from kinetree.recordings import read_recording

DATA = Path(os.environ.get("KINETREE_DATA", Path(__file__).parents[2] / "shared" / "data"))
UNSEEN = 20_000
"""The first seed that is measured on. Teaching uses seeds from 0."""


class MissingData(Exception):
    pass


class Figure(NamedTuple):
    what: str
    value: str
    target: str = ""

    def __str__(self) -> str:
        return f"{self.what:<68} {self.value}" + (
            f"   (target: {self.target})" if self.target else ""
        )


def data(name: str) -> Path:
    if not (DATA / name).exists():
        raise MissingData(f"{DATA / name} is missing; set KINETREE_DATA to the recordings' folder")
    return DATA / name


def real(name: str) -> Recording:
    return read_recording(data(f"{name}.csv"), rate_hz=100)


def on_all_cores(function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
    return list(Parallel(n_jobs=-1)(delayed(function)(*each) for each in arguments))


def out_of(hits: Iterable[bool]) -> str:
    counted = list(hits)
    return f"{sum(counted)} of {len(counted)}"


def in_turns(*calls: Callable[[], object], rounds: int) -> np.ndarray:
    """(calls, rounds) seconds for each call. They take turns, so that all meet the same machine.

    Each is called first untimed, which pays for imports; quick ones are then timed in batches.
    """
    timers = [timeit.Timer(call, setup=gc.enable) for call in calls]
    counts = [max(round(0.02 / timer.timeit(1)), 1) for timer in timers]
    counts = [
        n if n == 1 else max(round(0.02 * n / timer.timeit(n)), 1)
        for timer, n in zip(timers, counts, strict=True)
    ]
    turns = [
        [timer.timeit(n) / n for timer, n in zip(timers, counts, strict=True)]
        for _ in range(rounds)
    ]
    return np.array(turns).T


def microseconds(*calls: Callable[[], object], rounds: int = 15) -> list[float]:
    """The median time of each call."""
    return (1e6 * np.median(in_turns(*calls, rounds=rounds), axis=1)).tolist()


def median_and_worst(values: Iterable[float]) -> str:
    """For values of which less is better."""
    listed = list(values)
    return f"{np.median(listed):.3g} (worst {max(listed):.3g})"
