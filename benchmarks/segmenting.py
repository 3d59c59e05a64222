"""segmentation beside its peers, on real and simulated demonstrations"""

import logging
import timeit
import tracemalloc
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
import ruptures
from hmmlearn.hmm import GaussianHMM
from msgspec.structs import replace
from scipy.spatial.transform import Rotation
from sklearn.mixture import BayesianGaussianMixture

from kinetree.fitting.takes import demonstration_takes
from kinetree.fitting.track import Track
from kinetree.learning import segment
from kinetree.learning.segmenting import bngirl
from kinetree.learning.segmenting.bngirl import bng_irl
from kinetree.model import Recording
from kinetree.model.channels import FORCE, POSE, channels_of
from kinetree.sim import demonstrate, open_cell

from .figures import UNSEEN, Figure, on_all_cores, real
from .scores import segmentation_scores

REAL = {
    "rim": [f"lasa_wiping/rim_{number}" for number in (1, 2, 3)],
    "grating": [f"lasa_grating/trial_0{number}" for number in (1, 5, 9)],
    "Baxter": [f"baxter_pick_place/0918_s0{number}" for number in (1, 2, 3)],
    "peeling": [f"lasa_peeling/trial_{number}" for number in (1, 2)],
    "cap": [f"stanford_cap/run_{number}" for number in (1, 2, 3)],
}
SETTINGS = [
    {"UNHURRIED_S": unhurried_s, "BRIEF_S": brief_s, "OBSERVATIONS_PER_S": rate}
    for unhurried_s, brief_s, rate in product((0.0, 18.0, 24.0), (4.0, 10.0), (3.5, 5.0))
]
"""Those of BNG-IRL's constants that decide the number of skills, and the values that were tried."""
SIMULATED, TRIPLES = ("pick-place", "box-lock", "box-push"), 5
STRIDE = 5

Recordings = Sequence[Recording]
Labels = list[np.ndarray]


def ours(recordings: Recordings, like: Recordings | None = None, **options: object) -> Labels:
    """A skill for each sample of `like`."""
    found = segment(recordings, **options).segments
    return [
        np.take([s.skill for s in own], np.searchsorted([s.end_s for s in own[:-1]], recording.t))
        for own, recording in zip(found, like or recordings, strict=True)
    ]


def ablation(recordings: Recordings, **parts: bool) -> Labels:
    tracks = [Track.of(take) for take in demonstration_takes(recordings)]
    return [
        track.even.t[[each.last_row for each in own[:-1]]].searchsorted(recording.t)
        for own, track, recording in zip(
            bng_irl(tracks, 0, **parts), tracks, recordings, strict=True
        )
    ]


def samples(recordings: Recordings) -> list[np.ndarray]:
    """The peers': standardised pose, velocity and force, every fifth sample."""
    rows = []
    for recording in recordings:
        poses = recording.poses()
        poses[:, 3:] *= np.sign(poses[:, 3:] @ recordings[0].poses()[0, 3:])[:, None]
        poses, forces = poses[::STRIDE], recording.columns(FORCE)[::STRIDE]
        rows.append(np.hstack([poses, np.gradient(poses[:, :3], axis=0), forces]))
    joined = np.concatenate(rows)
    varying = joined.std(axis=0) > 0
    return [(each - joined.mean(axis=0))[:, varying] / joined.std(axis=0)[varying] for each in rows]


def peer(recordings: Recordings, label: Callable[[list[np.ndarray], int], Labels]) -> Labels:
    count = len({each for recording in recordings for each in recording.ground_truth["label"]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = label(samples(recordings), count)
    return [each.repeat(STRIDE)[: len(r)] for each, r in zip(found, recordings, strict=True)]


def kernel_cpd(rows: list[np.ndarray], count: int, penalty: float | None = None) -> Labels:
    options = {"n_bkps": count - 1} if penalty is None else {"pen": penalty}
    ends = [ruptures.KernelCPD("rbf").fit(each).predict(**options) for each in rows]
    return [np.searchsorted(own, np.arange(own[-1]), side="right") for own in ends]


def equal_parts(rows: list[np.ndarray], count: int) -> Labels:
    return [np.arange(len(each)) * count // len(each) for each in rows]


def hmm(rows: list[np.ndarray], count: int) -> Labels:
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    model = GaussianHMM(count, "full", n_iter=50, random_state=0)
    model.fit(np.concatenate(rows), list(map(len, rows)))
    return list(map(model.predict, rows))


def mixture(rows: list[np.ndarray], count: int = 0) -> Labels:
    model = BayesianGaussianMixture(n_components=12, random_state=0).fit(np.concatenate(rows))
    return list(map(model.predict, rows))


METHODS: dict[str, Callable[[Recordings], Labels]] = {
    "kinetree": ours,
    "bng-irl": partial(ours, segmenter="bng-irl"),
    "    features only": partial(ablation, intention=False),
    "    intention only": partial(ablation, features=False),
    "bp-ar-hmm": partial(ours, segmenter="bp-ar-hmm"),
    "ruptures, told the number": partial(peer, label=kernel_cpd),
    "equal parts, told the number": partial(peer, label=equal_parts),
    "hmmlearn, told the number": partial(peer, label=hmm),
    "ruptures, penalty 10": partial(peer, label=partial(kernel_cpd, penalty=10)),
    "Dirichlet-process mixture": partial(peer, label=mixture),
}


def labelled(name: str) -> Recording:
    recording = real(name)
    return recording.rows(~np.isin(recording.ground_truth["label"], ["", "0"]))


def scores(method: Callable[[Recordings], Labels], recordings: Recordings) -> dict[str, float]:
    return segmentation_scores(
        method(recordings), [each.ground_truth["label"] for each in recordings]
    )


def moved(recording: Recording) -> Recording:
    turn, shift = Rotation.from_rotvec([0.4, -0.7, 1.9]), np.array([0.5, -0.3, 0.2])
    for of in (None, *recording.objects):
        poses = recording.poses(of)
        quat_xyzw = (turn * Rotation.from_quat(np.roll(poses[:, 3:], -1, axis=1))).as_quat()
        poses = np.hstack([turn.apply(poses[:, :3]) + shift, np.roll(quat_xyzw, 1, axis=1)])
        recording = recording.with_columns(POSE if of is None else channels_of(of), poses)
    return recording


def slowed(recording: Recording, times: int) -> Recording:
    """As many more samples, of the same motion done that many times over and back."""
    rows = np.concatenate([np.arange(len(recording))[:: (-1) ** i] for i in range(times)])
    t = np.arange(len(rows)) * recording.duration_s / len(recording)
    return replace(recording.rows(rows), t=t)


def cost(recordings: Recordings) -> tuple[float, int]:
    seconds = float(np.median(timeit.repeat(partial(segment, recordings), number=1, repeat=3)))
    tracemalloc.start()
    segment(recordings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def score_with(setting: dict[str, float], recordings: Recordings) -> float:
    with patch.multiple(bngirl, **setting):
        return scores(ours, recordings)["mean"]


def left_out(sets: Sequence[Recordings]) -> list[float]:
    """Each set's score with the setting that is best on the others. Ties are averaged."""
    table = on_all_cores(score_with, product(SETTINGS, sets))
    table = np.reshape(table, (len(SETTINGS), len(sets)))
    others = (table.sum(axis=1, keepdims=True) - table) / (len(sets) - 1)
    return [
        float(own[rest > rest.max() - 0.1].mean())
        for own, rest in zip(table.T, others.T, strict=True)
    ]


def figures() -> Iterator[Figure]:
    sets = {name: [[labelled(each) for each in files]] for name, files in REAL.items()}
    for scene in SIMULATED:
        seeds = UNSEEN + np.arange(3 * TRIPLES).reshape(-1, 3)
        sets[scene] = [
            [demonstrate(open_cell(scene, seed)) for seed in row] for row in seeds.tolist()
        ]
    yield Figure("Mean score; real mean; simulated, over five triples", "  ".join(sets))
    for name, method in METHODS.items():
        found = [on_all_cores(scores, [(method, each) for each in own]) for own in sets.values()]
        means = [np.mean([each["mean"] for each in own]) for own in found]
        means.insert(len(REAL), np.mean(means[: len(REAL)]))
        target = "72 real, 85 on the boxes" if name == "kinetree" else ""
        yield Figure(name, " ".join(f"{mean:5.1f}" for mean in means), target)
        for part in [*found[0][0]][:-1] if name == "kinetree" else ():
            means = [np.mean([each[part] for each in own]) for own in found]
            means.insert(len(REAL), np.mean(means[: len(REAL)]))
            yield Figure(f"    {part}", " ".join(f"{mean:5.1f}" for mean in means))

    means = left_out([sets[name][0] for name in REAL])
    means.append(np.mean(means))
    yield Figure(
        "kinetree, set by the other real sets",
        " ".join(f"{m:5.1f}" for m in means),
        "the best told peer",
    )

    for name in REAL:
        (recordings,) = sets[name]
        counts = Counter(
            len(np.unique(np.concatenate(ours(recordings, seed=seed)))) for seed in range(10)
        )
        yield Figure(
            f"{name}: number of skills over ten seeds",
            str(dict(counts)),
            "9 alike" * (name != "peeling"),
        )
        changed = (
            scores(
                partial(lambda all_: ours([r.rows(slice(None, None, 2)) for r in all_], all_)),
                recordings,
            ),
            scores(ours, recordings[::-1]),
            scores(ours, list(map(moved, recordings))),
        )
        usual = scores(ours, recordings)["mean"]
        moves = ", ".join(f"{each['mean'] - usual:+.1f}" for each in changed)
        yield Figure(
            "    score at half the rate, in reverse order, turned and shifted", moves, "under 3"
        )
        (seconds, peak), rows = cost(recordings), samples(recordings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = np.median(timeit.repeat(partial(mixture, rows), number=1, repeat=3))
        yield Figure(
            "    time against BayesianGaussianMixture",
            f"{seconds / theirs:.2f} times ({seconds:.2f} s)",
            "2",
        )
        more = [cost([*recordings] * 10), cost([slowed(each, 10) for each in recordings])]
        growth = "; ".join(f"{s / seconds:.1f} and {p / peak:.1f}" for s, p in more)
        yield Figure("    time and memory for ten times as many; as long", growth, "15")
