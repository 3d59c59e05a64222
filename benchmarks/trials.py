"""Runs the trials of the whole product on all cores, and prints each figure beside its baseline.

A trial is a script NAME_trial.py outside the repository. It prints one line of figures for each of
its parts, and its output is kept in build/trials.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

BUILD = Path(__file__).parents[1] / "build"
SHARES_PER_CORE = 2
"""A trial's parts are dealt out to this many processes for each core, so that none is left idle."""
NO_FIGURE = "–"


class Row(NamedTuple):
    """One line of the table."""

    what: str
    ours: str
    baseline: str


def counts(output: str) -> Counter[str]:
    """The sums over all lines such as "push-v3  runs 10 good 9"."""
    total = Counter[str]()
    for figures in re.findall(r"^\S+ +(runs +\d.*)", output, flags=re.MULTILINE):
        total.update({key: int(n) for key, n in re.findall(r"(\w+) +(\d+)(?![\d.])", figures)})
    return total


def of_runs(labels: dict[str, str], ours: str, baseline: str) -> Iterator[Row]:
    """A row for each count in `labels`, out of all runs."""
    sides = counts(ours), counts(baseline)
    for key, label in labels.items():
        yield Row(label, *(f"{c[key]}/{c['runs']}" if c["runs"] else NO_FIGURE for c in sides))


def success_rows(ours: str, baseline: str) -> Iterator[Row]:
    return of_runs({"good": "good runs", "false": "false successes"}, ours, baseline)


def lesson_rows(ours: str, baseline: str) -> Iterator[Row]:
    labels = {"before": "good before", "after": "good after", "false": "false successes after"}
    yield from of_runs(labels, ours, baseline)
    for key, label in (("lessons", "lessons"), ("worse", "tasks made worse")):
        yield Row(label, str(counts(ours)[key]), str(counts(baseline)[key]))


def workshop_rows(ours: str, baseline: str) -> Iterator[Row]:
    pattern = r"^(\S+) +runs +(\d+) +good +(\d+) +false +(\d+) +peak +([\d.]+)"
    own, replayed = (
        {
            job: f"{good}/{runs}, {false}, {float(peak_n):.0f} N"
            for job, runs, good, false, peak_n in re.findall(pattern, each, flags=re.MULTILINE)
        }
        for each in (ours, baseline)
    )
    for job in sorted(own):
        yield Row(f"{job}: good, false, peak", own[job], replayed.get(job, NO_FIGURE))


def recording_rows(ours: str, _: str) -> Iterator[Row]:
    labels = {
        "good pass": "good ones passed",
        "bad caught": "faults caught",
        "one way": "learned as one solution",
    }
    for key, label in labels.items():
        shares = re.findall(rf"{key} +(\d+)/(\d+)", ours)
        yield Row(
            label, "/".join(str(sum(map(int, n))) for n in zip(*shares, strict=True)), NO_FIGURE
        )


def experience_rows(ours: str, _: str) -> Iterator[Row]:
    for name, shown, rest in sorted(
        re.findall(r"^(\S+) +from ([ \d]\d): (.*)", ours, re.MULTILINE)
    ):
        for label, hits, runs, peer in re.findall(r"(\w+ \w+) (\d+)/(\d+) \(peer (\d+)", rest):
            yield Row(f"{name} from {int(shown)}: {label}", f"{hits}/{runs}", f"{peer}/{runs}")


class Trial(NamedTuple):
    """How to run a trial, and to read what it prints."""

    parts: str
    """An expression for the names of its parts, in the script's namespace."""
    rows: Callable[[str, str], Iterator[Row]]
    """Makes the table's rows of the outputs for kinetree and for the baseline."""
    replays: bool = False
    """Whether its baseline is a run of its own, with --replay."""
    simulator: str = ""
    """Its folder in build/worlds. These trials take --seeds."""


TRIALS = {
    "lessons": Trial("TASKS", lesson_rows, True, "metaworld"),
    "people": Trial(
        "sorted(p.name for p in DATA.iterdir() if p.is_dir())", success_rows, True, "robosuite"
    ),
    "metaworld": Trial("TASKS", success_rows, True, "metaworld"),
    "workshop": Trial("JOBS", workshop_rows, True),
    "experience": Trial("SETS", experience_rows),
    "recordings": Trial("SETS", recording_rows),
}
"""The longest first."""


class Job(NamedTuple):
    """One process: some parts of a trial, for kinetree or for the baseline."""

    trial: str
    baseline: bool
    number: int
    arguments: Sequence[str]


def python(trial: str, folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Runs Python on one core, with the trial's simulator and with `kinetree` on the PATH."""
    simulator = TRIALS[trial].simulator
    paths = [*[BUILD / "worlds" / simulator] * bool(simulator), folder]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "OMP_NUM_THREADS": "1",
        "NUMBA_CACHE_DIR": str(BUILD / "numba"),
    }
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False
    )


def jobs_for(choice: str, folder: Path, seeds: int | None, shares: int) -> list[Job]:
    """The processes for a choice such as "workshop" or "workshop:peg,lid"."""
    name, _, chosen = choice.partition(":")
    if (trial := TRIALS.get(name)) is None:
        sys.exit(f"There is no trial {name}. Choose from {', '.join(TRIALS)}.")
    listed = python(
        name, folder, "-c", f"from {name}_trial import *; print(); print(*{trial.parts})"
    )
    if listed.returncode:
        sys.exit(f"{folder / name}_trial.py cannot be loaded:\n{listed.stderr}")
    known = listed.stdout.splitlines()[-1].split()
    parts = chosen.split(",") if chosen else known
    if unknown := [part for part in parts if part.partition(":")[0] not in known]:
        sys.exit(f"{name} has no part {unknown[0]}. Choose from {', '.join(known)}.")
    options = ["--seeds", str(seeds)] if seeds and trial.simulator else []
    return [
        Job(name, baseline, number, [*parts[number::shares], *options, *["--replay"] * baseline])
        for baseline in (False, True)[: 1 + trial.replays]
        for number in range(min(shares, len(parts)))
    ]


def output_of(job: Job, folder: Path, logs: Path) -> str | None:
    """What the job prints, or None if it fails."""
    began = time.monotonic()
    done = python(job.trial, folder, str(folder / f"{job.trial}_trial.py"), *job.arguments)
    log = logs / f"{job.trial}{'-baseline' * job.baseline}-{job.number + 1}.log"
    log.write_text(done.stdout + done.stderr)
    ending = "FAILED" if done.returncode else "done"
    print(f"{ending} after {time.monotonic() - began:.0f} s: {log}", file=sys.stderr, flush=True)
    return None if done.returncode else done.stdout


def table(outputs: Sequence[tuple[Job, str | None]]) -> str:
    """The figures of all trials. One with a failed process has none, as they would mislead."""
    lines = [("trial", "figure", "kinetree", "baseline")]
    for name in dict.fromkeys(job.trial for job, _ in outputs):
        own = [(job.baseline, text) for job, text in outputs if job.trial == name]
        sides = ("".join(text or "" for b, text in own if b == side) for side in (False, True))
        failed = any(text is None for _, text in own)
        rows = [Row("FAILED", NO_FIGURE, NO_FIGURE)] if failed else TRIALS[name].rows(*sides)
        lines += [(name, *row) for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="TRIAL[:PART,...]", default=list(TRIALS))
    parser.add_argument("--folder", type=Path, default=BUILD.parents[1] / "shared" / "worlds")
    parser.add_argument("--logs", type=Path, default=BUILD / "trials")
    parser.add_argument("--seeds", type=int, help="layouts for each part, in outside simulators")
    options, cores = parser.parse_args(arguments), os.cpu_count() or 1
    if not (folder := options.folder.resolve()).is_dir():
        sys.exit(
            f"{folder} is missing. The trials are not part of this repository: put them there, or "
            "name their folder, as in `make trials TRIALS=path`."
        )
    shares = SHARES_PER_CORE * cores
    jobs = [job for each in options.only for job in jobs_for(each, folder, options.seeds, shares)]
    options.logs.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(cores) as pool:
        outputs = list(pool.map(lambda job: output_of(job, folder, options.logs), jobs))
    print(table(list(zip(jobs, outputs, strict=True))))
    return int(None in outputs)


if __name__ == "__main__":
    sys.exit(main())
