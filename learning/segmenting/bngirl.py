"""BNG-IRL (Willibald and Lee, §5.1): skills differ in their features and in where they head."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.special import log_softmax

from ...cython_ext.gibbs import Chain
from ...fitting.track import Track
from ...model.channels import LEVER_M, POSITION
from ...model.frozen import Array
from ...model.measurements.scale import Scale
from ...model.skills.path import arc_lengths
from ...recordings.sampling.signals import RATE_HZ, same_sign, smooth
from .cues import contact_changes, stops
from .features import Stretch, features_of, spread_of

SIZE_M, MOST_ENLARGED = 0.8, 3.0
"""Demonstrations are scaled to `SIZE_M` across, but enlarged by at most `MOST_ENLARGED`."""
MOST_SAMPLES = 200
"""The most samples per demonstration, which bounds the table of sample and subgoal pairs."""
FINEST_STEP_S = 0.08
SHORTEST_SKILL_S = 0.3

OBSERVATIONS_PER_S = 5.0
"""How many independent observations a second is worth; neighbouring samples are far from
independent. The demonstrations share them, as repeating a task adds precision, not skills."""
UNSEEN_DEMONSTRATIONS = 0.5
"""Imagined demonstrations that also take a share of the observations, since part of what a few have
in common is chance."""
UNHURRIED_S, MOST_SLOWING = 24.0, 3.0
"""Quicker demonstrations count as if slowed to `UNHURRIED_S`, by at most `MOST_SLOWING`, as they
have no fewer steps. A single one is not slowed: it cannot show which details are steps."""
PRIOR_STRENGTH = 5.0
"""How many observations the prior spread within a skill is worth."""
LOG_CONCENTRATION = -11.0
"""The log prior weight of each further skill, in nats."""
NATS_PER_FEATURE = 1.0
"""A refund on the cost of a skill, which every feature raises whether it is relevant or not."""
BRIEF_S, MOST_PAYING = 10.0, 3
"""A skill costs `BRIEF_S` over its duration, in nats, in each of up to `MOST_PAYING` tracks."""
EVENT_NATS = 30.0
"""What a full stop, or making or breaking contact, adds to a boundary's log odds."""
CONFIDENCE = 1.5
"""The paper's alpha: how surely a person takes the shortest path to a subgoal."""
DETOUR_SHARE = 0.1
"""A detour of this share of the task's size lowers the optimality score to 1/e."""
SUBGOAL_SHARE = 0.2
"""Subgoals agree if they lie within about this share of the task's size."""
DOUBTFUL_NATS = 2.0
"""A boundary with lower log odds than this is reported as perhaps not existing."""

CHAINS, SWEEPS, HOTTEST = 4, 20, 3.0
"""Annealing: the number of Gibbs chains, the sweeps of each, and the first temperature."""


def bng_irl(
    tracks: Sequence[Track],
    seed: int,
    count: int | None = None,
    *,
    features: bool = True,
    intention: bool = True,
) -> list[list[Stretch]]:
    """Splits every track into the same skills in the same order, `count` of them if given.

    Turning off `features` or `intention` leaves out that part, as in the paper's ablations.
    """
    tracks = _of_one_size(tracks)
    longest = max(int(track.active.sum()) for track in tracks)
    stride = max(round(FINEST_STEP_S * RATE_HZ), -(-longest // MOST_SAMPLES))
    rows = [np.flatnonzero(track.active)[::-stride][::-1] for track in tracks]
    chain = _chains(tracks, rows, stride, features, intention)
    seeds = np.random.SeedSequence(seed).generate_state(CHAINS).tolist()

    def search(count: int | None) -> Chain:
        with ThreadPoolExecutor() as pool:
            annealed = pool.map(lambda seed: _anneal(chain(seed=seed), count), seeds)
            return max(annealed, key=lambda each: _merit(each, count))

    best = search(count)
    if count is None and (brief := _count_transitions(best, stride)):
        best = search(best.ends.shape[1] - brief)

    found = []
    for demo, (kept, ends) in enumerate(zip(rows, best.ends, strict=True)):
        stretches = []
        for skill, end in enumerate(ends[:-1]):
            others, chances = best.conditional(skill, demo)
            spread_s = np.sqrt(chances @ np.square(others - end)) * stride / RATE_HZ
            doubtful = count is None and best.log_odds(skill) < DOUBTFUL_NATS
            stretches.append(Stretch(skill, int(kept[end - 1]), float(spread_s), doubtful))
        found.append([*stretches, Stretch(len(stretches), len(tracks[demo].even) - 1)])
    return found


def _of_one_size(tracks: Sequence[Track]) -> list[Track]:
    """The tracks scaled to a common size, so that no marginal boundary depends on the task's."""
    sizes_m = [np.linalg.norm(np.ptp(track.even.columns(POSITION), axis=0)) for track in tracks]
    factor = min(SIZE_M / (float(np.median(sizes_m)) + 1e-9), MOST_ENLARGED)
    rates = np.repeat([factor, 1.0], 3)
    return [replace(t, even=Scale(factor).times(t.even), twists=t.twists * rates) for t in tracks]


def _count_transitions(chain: Chain, stride: int) -> int:
    """How many skills have about the minimum duration in most demonstrations.

    Such a skill is only the transition from one skill to the next.
    """
    lengths_s = np.median(np.diff(chain.ends, prepend=0), axis=0) * stride / RATE_HZ
    return min(int(np.sum(lengths_s < SHORTEST_SKILL_S + FINEST_STEP_S)), len(lengths_s) - 1)


def _chains(
    tracks: Sequence[Track],
    rows: Sequence[NDArray[np.intp]],
    stride: int,
    features: bool,
    intention: bool,
) -> Callable[..., Chain]:
    """A function from a seed to a Gibbs chain on the posterior of docs/methods.md.

    `rows` has the (n,) sampled rows of each track.
    """
    active_s = float(np.mean([len(kept) for kept in rows])) * stride / RATE_HZ
    step_s = (
        stride / RATE_HZ * min(max(UNHURRIED_S / active_s, 1.0), MOST_SLOWING ** (len(tracks) > 1))
    )
    share = 1 / (len(tracks) + UNSEEN_DEMONSTRATIONS)
    states = [_states(track)[kept] for track, kept in zip(tracks, rows, strict=True)]
    size_m = max(spread_of(np.concatenate([state - state.mean(axis=0) for state in states])), 0.005)
    described = [each if features else each[:, :0] for each in features_of(tracks, rows, stride)]
    seconds = np.maximum(np.arange(sum(map(len, rows)) + 1), 1) * step_s / len(tracks)
    return partial(
        Chain,
        described,
        [intention * intention_table(state, DETOUR_SHARE * size_m) for state in states],
        [
            intention * each / (SUBGOAL_SHARE * size_m)
            for each in map(_positions_by_frame, tracks, rows)
        ],
        [
            EVENT_NATS * share * (intention * stops(*each) + features * contact_changes(*each))
            for each in zip(tracks, rows, strict=True)
        ],
        NATS_PER_FEATURE * described[0].shape[1]
        - BRIEF_S * min(len(tracks), MOST_PAYING) / seconds,
        weight=OBSERVATIONS_PER_S * step_s * share,
        strength=PRIOR_STRENGTH,
        log_concentration=LOG_CONCENTRATION,
        shortest=min(max(round(SHORTEST_SKILL_S * RATE_HZ / stride), 2), *map(len, rows)),
    )


def _anneal(chain: Chain, count: int | None) -> Chain:
    """Leaves the chain in the best state that it came by. Cooling below 1 finds the mode."""
    best, ends, pressure = _merit(chain, count), chain.ends, 0.0
    for temperature in np.geomspace(HOTTEST, 0.05, SWEEPS if count is None else 4 * SWEEPS + count):
        # Unlike a ban on other numbers, pressure lets a skill vanish here and appear there.
        if count is not None:
            pressure += np.sign(count - chain.ends.shape[1]) * (1 + 0.2 * abs(pressure))
        chain.log_concentration = LOG_CONCENTRATION + pressure
        chain.sweep(temperature)
        chain.log_concentration = LOG_CONCENTRATION
        if (merit := _merit(chain, count)) > best:
            best, ends = merit, chain.ends
    chain.restore(ends)
    return chain


def _merit(chain: Chain, count: int | None) -> tuple[int, float]:
    """The key that ranks chains: nearness to `count` skills first, then the log posterior."""
    return 0 if count is None else -abs(chain.ends.shape[1] - count), chain.log_posterior


def intention_table(states: Array, detour_m: float) -> Array:
    """(n, n) log likelihoods by sample and subgoal, for (n, D) states in m (the paper's eq. 3).

    With a sparse reward and deterministic steps, the optimality score Q/V* is the discount raised
    to the detour: the length of the demonstrated path to the subgoal less the straight distance.
    """
    travelled = arc_lengths(states)
    detours = np.abs(travelled[None, :] - travelled[:, None]) - cdist(states, states)
    optimality = np.triu(np.exp(-detours / detour_m))
    return np.asarray(log_softmax(CONFIDENCE * optimality, axis=1))


def _states(track: Track) -> Array:
    """(N, 7) smoothed positions and scaled quaternions, in m. Distances hold for any turn."""
    poses = track.even.poses()
    return smooth(np.hstack([poses[:, :3], 2 * LEVER_M * same_sign(poses[:, 3:])]), 0.05 * RATE_HZ)


def _positions_by_frame(track: Track, rows: NDArray[np.intp]) -> Array:
    """(n, frames, 3) tool positions in m at (n,) rows, in the base and each object's first pose."""
    positions = track.even.columns(POSITION)[rows]
    frames = [positions]
    for name in sorted(track.even.objects):
        first = track.even.poses(name)[0]
        rotation = Rotation.from_quat(first[[4, 5, 6, 3]])
        frames.append(rotation.apply(positions - first[:3], inverse=True))
    return np.stack(frames, axis=1)
