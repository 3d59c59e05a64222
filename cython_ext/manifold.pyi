from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def transport(
    start: Iterable[float], end: Iterable[float], vector: Iterable[float]
) -> tuple[float, ...]:
    """Parallel-transports a (6,) tangent vector along the geodesic between two (7,) poses."""

def product(
    means: _Array, precisions: _Array, frames: _Array, lever: float
) -> tuple[_Array, _Array]:
    """The product over P frames of each of K Gaussians on poses (Rozo et al., equation 1).

    Args:
        means: (K, P, 7) poses, each in its frame.
        precisions: (K, P, 6, 6) in 1/m².
        frames: (P, 7) the frames' poses.
        lever: The factor on rotations, in m.

    Returns:
        The products' means (K, 7) and precisions (K, 6, 6).
    """

def track(
    start: Sequence[float],
    velocity: _Array,
    means: _Array,
    precisions: _Array,
    lever: float,
    effort: float,
    dt: float,
) -> _Array:
    """Linear quadratic tracking of T Gaussians on poses, by a double integrator.

    Args:
        start: (7,) the first pose.
        velocity: (6,) the first tangent velocity, in m/s.
        means: (T, 7) the poses to track, `dt` seconds apart.
        precisions: (T, 6, 6) in 1/m².
        lever: The factor on rotations, in m.
        effort: The weight of the squared accelerations, against the squared distances.

    Returns:
        (T + 1, 7) poses from `start` on.
    """
