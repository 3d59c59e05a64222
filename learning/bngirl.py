"""BNG-IRL (Willibald and Lee, §5.1): skills differ in their features and in where they head."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.special import log_softmax

from ..cython_ext.gibbs import Chain
from ..model.channels import FORCE, GRASP, GRIPPER, LEVER_M, POSITION
from ..model.frozen import Array, Progress
from ..recordings.signals import RATE_HZ, same_sign, smooth
from .tracks import Track

MOST_SAMPLES = 400
"""Per demonstration, which bounds the table of sample and subgoal pairs."""
FINEST_STEP_S = 0.05
SHORTEST_SKILL_S = 0.3

OBSERVATIONS_PER_S = 5.0
"""Neighbouring samples are far from independent. Repeating a task adds precision, not skills, so
this is shared among the demonstrations."""
WITHIN_SKILL_SHARE = 0.3
"""The prior spread of a feature within a skill, as a share of its spread over the task."""
PRIOR_STRENGTH = 10.0
"""How many observations that prior is worth."""
LOG_CONCENTRATION = 0.0
CONFIDENCE = 3.0
"""The paper's alpha: how surely a person takes the shortest way to a subgoal."""
DETOUR_SHARE = 0.3
"""A detour of this share of the task's size lowers the optimality score to 1/e."""
SUBGOAL_SHARE = 0.3
"""Subgoals agree if they lie within about this share of the task's size."""

CHAINS, SWEEPS, HOTTEST = 4, 50, 3.0


def bng_irl(tracks: Sequence[Track], seed: int, progress: Progress) -> list[list[int]]:
    """For each track, the row at which each skill ends."""
    longest = max(int(track.active.sum()) for track in tracks)
    stride = max(round(FINEST_STEP_S * RATE_HZ), -(-longest // MOST_SAMPLES))
    rows = [np.flatnonzero(track.active)[::-stride][::-1] for track in tracks]
    states = [_states(track)[kept] for track, kept in zip(tracks, rows, strict=True)]
    size_m = max(_spread(np.concatenate([state - state.mean(axis=0) for state in states])), 0.005)

    features = _features(tracks, rows, stride)
    intentions = [intention_table(state, DETOUR_SHARE * size_m) for state in states]
    positions = [
        _positions_by_frame(track, kept) / (SUBGOAL_SHARE * size_m)
        for track, kept in zip(tracks, rows, strict=True)
    ]
    shortest = min(max(round(SHORTEST_SKILL_S * RATE_HZ / stride), 2), *map(len, rows))

    best, ends = -np.inf, np.empty((0, 0), dtype=np.intp)
    for index, chain_seed in enumerate(np.random.SeedSequence(seed).generate_state(CHAINS)):
        chain = Chain(
            features,
            intentions,
            positions,
            weight=OBSERVATIONS_PER_S * stride / RATE_HZ / len(tracks),
            strength=PRIOR_STRENGTH,
            log_concentration=LOG_CONCENTRATION,
            shortest=shortest,
            seed=int(chain_seed),
        )
        # Cooling below 1 turns the last samples into the mode.
        for temperature in np.geomspace(HOTTEST, 0.05, SWEEPS):
            chain.sweep(temperature)
            if chain.log_posterior > best:
                best, ends = chain.log_posterior, chain.ends
        progress("segmenting", (index + 1) / CHAINS)
    return [kept[last - 1].tolist() for kept, last in zip(rows, ends, strict=True)]


def intention_table(states: Array, detour_m: float) -> Array:
    """(sample, subgoal) log likelihoods, by the paper's equation 3.

    With a sparse reward and deterministic steps, the optimality score Q/V* is the discount raised
    to the detour: the demonstrated way to the subgoal less the straight one.
    """
    travelled = np.concatenate([[0.0], np.linalg.norm(np.diff(states, axis=0), axis=1).cumsum()])
    detours = np.abs(travelled[None, :] - travelled[:, None]) - cdist(states, states)
    optimality = np.triu(np.exp(-detours / detour_m))
    return np.asarray(log_softmax(CONFIDENCE * optimality, axis=1))


def _states(track: Track) -> Array:
    """Poses as points between which distance means something, whatever the turn."""
    poses = track.even.poses()
    return smooth(np.hstack([poses[:, :3], 2 * LEVER_M * same_sign(poses[:, 3:])]), 0.05 * RATE_HZ)


def _features(
    tracks: Sequence[Track], rows: Sequence[NDArray[np.intp]], stride: int
) -> list[Array]:
    """Each group of channels is scaled as a whole, so that turning the scene changes nothing."""
    scaled: list[Array] = []
    for groups in zip(*map(_feature_groups, tracks), strict=True):
        noise = groups[0][1]
        values = np.concatenate(
            [smooth(group, stride / 2)[kept] for (group, _), kept in zip(groups, rows, strict=True)]
        )
        values -= values.mean(axis=0)
        spread = _spread(values) / np.sqrt(values.shape[1])
        if spread > noise / 2 or not scaled:
            scaled.append(values / max(WITHIN_SKILL_SHARE * spread, noise))
    return np.split(np.hstack(scaled), np.cumsum([len(kept) for kept in rows])[:-1])


def _feature_groups(track: Track) -> list[tuple[Array, float]]:
    """Each with the noise under which it says nothing."""
    even = track.even
    opening = even.columns([GRIPPER]) / (np.abs(even.column(GRIPPER)).max() or 1.0)
    return [
        (track.twists[:, :3], 0.005),
        (track.twists[:, 3:], 0.1),
        (even.columns(FORCE), 1.0),
        (opening if even.has(GRIPPER) else even.columns([GRASP]), 0.03),
    ]


def _positions_by_frame(track: Track, rows: NDArray[np.intp]) -> Array:
    """(rows, frames, 3): the tool in the base frame, and in each object's frame as it first lay."""
    positions = track.even.columns(POSITION)[rows]
    frames = [positions]
    for name in sorted(track.even.objects):
        first = track.even.poses(name)[0]
        rotation = Rotation.from_quat(first[[4, 5, 6, 3]])
        frames.append(rotation.apply(positions - first[:3], inverse=True))
    return np.stack(frames, axis=1)


def _spread(centred: Array) -> float:
    return float(np.sqrt(np.square(centred).sum(axis=1).mean()))
