"""Fitting Gaussians in several frames at once, from few demonstrations, and choosing the frames."""

from collections.abc import Sequence

import numpy as np

from ...fitting.frames import AIM_M
from ...model.channels import ORIENTATION, channels_of
from ...model.frame import CONTACT, Frame
from ...model.frozen import Array
from ...model.gaussians import HALVES, Gaussians, log_map, mean_of
from .examples import Example

FLOOR_M = 0.001
ALL_ROUND, COMPARABLE = 0.02, 3.0
"""A few demonstrations agree along some direction by chance. So this share of a frame's variance is
added in all directions, for three of them: less for more, and more once that variance is so many
times the best frame's."""
WORTH = 1.5
"""An object's frame must narrow some place down this many times, in some direction."""
OWN_FRAMES = (Frame(), Frame(from_tool=True), Frame(oriented=False, from_tool=True))


def fit_gaussians(
    poses: Array, weights: Array, owners: np.ndarray, *, for_product: bool = True
) -> Gaussians:
    """Of (N, P, 7) poses with (N, K) weights. `owners` tells the demonstrations apart."""
    means, covariances = [], []
    for own in weights.T:
        near = own > 1e-3 * own.max()
        shares = own[near] / own[near].sum()
        means.append(mean := mean_of(poses[near], shares))
        away = log_map(mean, poses[near])
        members = shares[:, None] * (owners[near, None] == np.unique(owners[near]))
        offsets = np.einsum("nd,npi->dpi", members / members.sum(axis=0), away)
        between = np.einsum("d,dpi,dpj->pij", members.sum(axis=0), offsets, offsets)
        within = np.einsum("n,npi,npj->pij", shares, away, away) - between
        covariances.append(
            _cautious(within + FLOOR_M**2 * np.eye(6), between, len(offsets), for_product)
        )
    precisions = np.linalg.inv(covariances)
    return Gaussians(np.array(means), (precisions + precisions.swapaxes(2, 3)) / 2)


def fit_places(
    examples: Sequence[Example], frames: Sequence[Frame], places: Sequence[Array]
) -> Gaussians:
    """A Gaussian for each of the (K, 7) places that every example has."""
    poses = [each.seen_from(frames, own) for each, own in zip(examples, places, strict=True)]
    count = len(places[0])
    weights = np.tile(np.eye(count), (len(examples), 1))
    return fit_gaussians(np.concatenate(poses), weights, np.arange(len(weights)) // count)


def candidates(examples: Sequence[Example], contacts: Sequence[str]) -> list[Frame]:
    even = examples[0].piece.track.even
    known = [set(each.before.objects) for each in examples]
    names = sorted(
        name
        for name in set.intersection(*known)
        if name in contacts or not name.startswith(CONTACT)
    )
    turning = [name for name in names if even.has(*channels_of(name, ORIENTATION))]
    return [*OWN_FRAMES, *map(Frame, turning), *(Frame(name, oriented=False) for name in names)]


def choose_frames(variants: Sequence[Sequence[Example]], frames: Sequence[Frame]) -> list[Frame]:
    """One by one, the objects' frames that say most about where the tool stops."""
    fitted = [
        fit_places(variant, frames, [each.stops for each in variant])
        for variant in variants
        if len(variant) > 1
    ]
    chosen = list(range(len(OWN_FRAMES)))

    def vagueness_m(indices: Sequence[int]) -> Array:
        joint = np.concatenate([each.precisions[:, indices].sum(axis=1) for each in fitted])
        covariances = np.linalg.inv(joint)
        variances = [np.linalg.eigvalsh(covariances[:, half, half]) for half in HALVES]
        return np.asarray(np.sqrt(variances) + AIM_M)

    while fitted and (left := [index for index in range(len(frames)) if index not in chosen]):
        gains = [vagueness_m(chosen) / vagueness_m([*chosen, index]) for index in left]
        worthy = [
            (np.log(gain).sum(), -index)
            for gain, index in zip(gains, left, strict=True)
            if gain.max() > WORTH
        ]
        if not worthy:
            break
        chosen.append(-max(worthy)[1])
    return [frames[index] for index in chosen]


def miss_m(examples: Sequence[Example], frames: Sequence[Frame]) -> float:
    """How far off the end of each is, as the others predict it in these frames."""
    misses = []
    for left_out in examples:
        rest = [each for each in examples if each is not left_out]
        ends = fit_places(rest, frames, [each.poses[-1:] for each in rest])
        predicted, _ = ends.product(left_out.before.origins(frames))
        misses.append(log_map(predicted[0], left_out.poses[-1])[:3])
    return float(np.sqrt(np.square(misses).sum(axis=1).mean()))


def _cautious(within: Array, between: Array, count: int, for_product: bool) -> Array:
    """The covariance in each frame, from those within and between `count` demonstrations."""
    covariances, distrust = within.copy(), np.ones((len(within), 6))
    for half in HALVES:
        spreads = between[:, half, half].trace(axis1=1, axis2=2)
        worse = np.maximum((spreads + AIM_M**2) / (spreads.min() + AIM_M**2) / COMPARABLE, 1.0)
        shares = np.minimum(ALL_ROUND * (2 / max(count - 1, 1)) ** 2 * worse, 1.0)
        all_round = (shares * spreads)[:, None, None] * np.eye(3)
        # What position and orientation share across demonstrations is taken for chance.
        covariances[:, half, half] += between[:, half, half] + all_round
        # A component is equally long in all frames, which in a product would make them too equal.
        distrust[:, half] = np.sqrt(worse)[:, None] if for_product else 1.0
    return np.asarray(covariances * distrust[:, :, None] * distrust[:, None])
