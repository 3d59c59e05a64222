"""naming contacts, on simulated and real recordings"""

import time
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from scipy.optimize import linear_sum_assignment

from kinetree.learning import Named, Recogniser, Recognition, recognise
from kinetree.model import Recording
from kinetree.recordings.sampling.observations import as_recorded
from kinetree.recordings.sampling.signals import resample
from kinetree.sim.contacts import shown
from kinetree.sim.stations import STATIONS
from kinetree.sim.workbench import GRIPPING

from .figures import UNSEEN, Figure, data, on_all_cores, out_of, real

TOLERANCE_S, SHOWN_EVERY_S = 0.2, 0.2


def named(name: str, seed: int) -> str:
    """The longest contact that is found."""
    contacts = [each for each in recognise(shown([name], seed, novel=True)) if each.ranking]
    return max(contacts, key=lambda each: each.end_s - each.start_s).name if contacts else "none"


def sequence(seed: int) -> Recording:
    random = np.random.default_rng(seed)
    work = [*random.choice(list(STATIONS), 4), random.choice(GRIPPING)]
    return shown(random.permutation(work).tolist(), seed, novel=True)


def sequence_scores(found: list[Named], recording: Recording) -> list[int]:
    """Boundaries that match, boundaries on both sides together, right samples and all samples."""
    truth = np.array(recording.ground_truth["label"])
    t = recording.t
    true_s, found_s = t[1:][truth[1:] != truth[:-1]], np.array([s.end_s for s in found[:-1]])
    near = np.abs(true_s[:, None] - found_s) <= TOLERANCE_S + 1e-6
    labels = np.array([each.name for each in found])[found_s.searchsorted(t, "right")]
    matched = near[linear_sum_assignment(near, maximize=True)].sum()
    return [matched, len(true_s) + len(found_s), np.sum(labels == truth), len(t)]


def scored(seed: int) -> list[int]:
    return sequence_scores(recognise(recording := sequence(seed)), recording)


def tally(names: list[str]) -> str:
    return ", ".join(f"{name} {count}" for name, count in Counter(names).most_common())


def figures(first_seed: int = UNSEEN) -> Iterator[Figure]:
    trials = [(name, first_seed + i) for i, name in enumerate(list(STATIONS) * 40)]
    found = on_all_cores(named, trials)
    wrong = [
        f"{name} as {said}" for (name, _), said in zip(trials, found, strict=True) if name != said
    ]
    yield Figure(
        f"{len(trials)} simulated contacts, new tools, shapes and sizes: accuracy",
        f"{100 - 100 * len(wrong) / len(trials):.1f}%",
        "96%",
    )
    yield Figure("    the mistakes", tally(wrong))
    matched, boundaries, right, samples = np.sum(
        on_all_cores(scored, [(first_seed + seed,) for seed in range(40)]), axis=0
    )
    yield Figure("40 sequences: boundary F1 at ±0.2 s", f"{2 * matched / boundaries:.3f}", "0.93")
    yield Figure("    samples right", f"{100 * right / samples:.1f}%", "92%")
    yield from _online(resample(sequence(first_seed), 1000.0))
    yield from _real()


def _online(recording: Recording) -> Iterator[Figure]:
    offline, observations = recognise(recording), list(as_recorded(recording))
    recognition, began = Recognition(), time.process_time()
    for _, same in groupby(observations, lambda seen: seen.t // SHOWN_EVERY_S):
        for observation in same:
            recognition.hear(observation)
        recognition.skills()
    online = recognition.finish()
    share = (time.process_time() - began) / recording.duration_s
    yield Figure("online at 1 kHz: share of one core", f"{100 * share:.1f}%", "20%")
    yield Figure("    the same as offline", str(online == offline), "True")


def _real() -> Iterator[Figure]:
    files = {
        (file.parent.name, file.stem[0], file.stem): real(
            f"kuleuven_contact/{file.parent.name}/{file.stem}"
        )
        for file in sorted(data("kuleuven_contact").glob("*/*.csv"))
    }
    halves = [
        {key for key in files if (key[1] in ("abc" if key[0] == "contour" else "a")) == first}
        for first in (True, False)
    ]
    for simulated in (True, False):
        right = []
        for taught, others in (halves, halves[::-1]):
            recogniser = Recogniser(simulated=simulated)
            for key in sorted(taught):
                recogniser = recogniser.taught(files[key], key[0])
            right += [recogniser.name(files[key]).name == key[0] for key in others]
        beside = "beside the simulated ones" if simulated else "alone"
        yield Figure(f"KU Leuven, from other tool configurations, {beside}", out_of(right), "90%")
    for skill in ("contour", "peg"):
        verdicts = [Recogniser().name(file) for key, file in files.items() if key[0] == skill]
        yield Figure(f"the starting recogniser on {skill}", tally([each.name for each in verdicts]))
        yield Figure("    its likeliest name", tally([each.ranking[0][0] for each in verdicts]))
    wiping = [
        real(f"lasa_wiping/{file.stem}") for file in sorted(data("lasa_wiping").glob("*.csv"))
    ]
    contacts = [s for each in wiping if each.has("fx") for s in recognise(each) if s.ranking]
    yield Figure("the starting recogniser on the wiping", tally([each.name for each in contacts]))
    yield Figure("    its likeliest name", tally([each.ranking[0][0] for each in contacts]))
