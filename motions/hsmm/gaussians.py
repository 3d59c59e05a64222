"""Fitting Gaussians in several frames at once, from few demonstrations, and choosing the frames."""

from collections.abc import Sequence

import numpy as np

from ...fitting.symmetry import AIM_M
from ...model.channels import ORIENTATION, channels_of
from ...model.frozen import Array
from ...model.objects.frame import CONTACT, Frame
from ...model.statistics.gaussians import HALVES, Gaussians, log_map, mean_of
from .examples import Example

FLOOR_M = 0.001
"""The least standard deviation of a Gaussian, in any direction."""
ISOTROPIC_SHARE, COMPARABLE = 0.02, 3.0
"""A few demonstrations agree along some direction by chance, so a share of a frame's variance is
added in all directions. `ISOTROPIC_SHARE` is that share for three demonstrations. It falls with
more of them, and rises once the variance is `COMPARABLE` times the best frame's."""
LEAST_GAIN = 1.5
"""To be chosen, an object's frame must narrow some stop down this many times, in some direction."""
OWN_FRAMES = (Frame(), Frame(from_tool=True), Frame(oriented=False, from_tool=True))
"""The frames that need no object: the base, and the tool's starting pose with and without its
orientation."""


def fit_gaussians(
    poses: Array, weights: Array, owners: np.ndarray, *, for_product: bool = True
) -> Gaussians:
    """Fits K Gaussians over poses, each in P frames.

    Args:
        poses: (N, P, 7) each sample's pose in each frame.
        weights: (N, K) the responsibility of each Gaussian for each sample.
        owners: (N,) the demonstration that each sample is from.
        for_product: Whether to widen the frames in which the demonstrations agree badly, so that
            those count for less in a product of Gaussians.
    """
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
            _widened_covariances(
                within + FLOOR_M**2 * np.eye(6), between, len(offsets), for_product
            )
        )
    precisions = np.linalg.inv(covariances)
    return Gaussians(np.array(means), (precisions + precisions.swapaxes(2, 3)) / 2)


def fit_places(
    examples: Sequence[Example], frames: Sequence[Frame], places: Sequence[Array]
) -> Gaussians:
    """A Gaussian for each of K places. `places` has (K, 7) base-frame poses for every example."""
    poses = [each.seen_from(frames, own) for each, own in zip(examples, places, strict=True)]
    count = len(places[0])
    weights = np.tile(np.eye(count), (len(examples), 1))
    return fit_gaussians(np.concatenate(poses), weights, np.arange(len(weights)) // count)


def candidates(examples: Sequence[Example], contacts: Sequence[str]) -> list[Frame]:
    """The frames that a skill could follow: `OWN_FRAMES`, and each object that all examples have,
    without its orientation and, if that was recorded, with it."""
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
    """`OWN_FRAMES`, and then, chosen greedily, the objects' frames that say most about where the
    tool stops."""
    fitted = [
        fit_places(variant, frames, [each.stops for each in variant])
        for variant in variants
        if len(variant) > 1
    ]
    chosen = list(range(len(OWN_FRAMES)))

    def deviations_m(indices: Sequence[int]) -> Array:
        """(2, stops, 3) the principal standard deviations in m, plus `AIM_M`, of position and of
        orientation in the product of those frames."""
        joint = np.concatenate([each.precisions[:, indices].sum(axis=1) for each in fitted])
        covariances = np.linalg.inv(joint)
        variances = [np.linalg.eigvalsh(covariances[:, half, half]) for half in HALVES]
        return np.asarray(np.sqrt(variances) + AIM_M)

    while fitted and (left := [index for index in range(len(frames)) if index not in chosen]):
        gains = [deviations_m(chosen) / deviations_m([*chosen, index]) for index in left]
        worthy = [
            (np.log(gain).sum(), -index)
            for gain, index in zip(gains, left, strict=True)
            if gain.max() > LEAST_GAIN
        ]
        if not worthy:
            break
        chosen.append(-max(worthy)[1])
    return [frames[index] for index in chosen]


def miss_m(examples: Sequence[Example], frames: Sequence[Frame]) -> float:
    """The root mean square error in m of each example's last position, as the other examples
    predict it in these frames."""
    misses = []
    for left_out in examples:
        rest = [each for each in examples if each is not left_out]
        ends = fit_places(rest, frames, [each.poses[-1:] for each in rest])
        predicted, _ = ends.product(left_out.before.origins(frames))
        misses.append(log_map(predicted[0], left_out.poses[-1])[:3])
    return float(np.sqrt(np.square(misses).sum(axis=1).mean()))


def _widened_covariances(within: Array, between: Array, count: int, for_product: bool) -> Array:
    """(P, 6, 6) the covariance in each frame in m², widened for having few demonstrations.

    Args:
        within: (P, 6, 6) the covariance within the demonstrations.
        between: (P, 6, 6) the covariance between their means.
        count: The number of demonstrations.
    """
    covariances, distrust = within.copy(), np.ones((len(within), 6))
    for half in HALVES:
        spreads = between[:, half, half].trace(axis1=1, axis2=2)
        worse = np.maximum((spreads + AIM_M**2) / (spreads.min() + AIM_M**2) / COMPARABLE, 1.0)
        shares = np.minimum(ISOTROPIC_SHARE * (2 / max(count - 1, 1)) ** 2 * worse, 1.0)
        isotropic = (shares * spreads)[:, None, None] * np.eye(3)
        # What position and orientation share across demonstrations is taken for chance.
        covariances[:, half, half] += between[:, half, half] + isotropic
        # A component is equally long in all frames, which in a product would make them too equal.
        distrust[:, half] = np.sqrt(worse)[:, None] if for_product else 1.0
    return np.asarray(covariances * distrust[:, :, None] * distrust[:, None])
