import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def fit_gaussians(
    samples: _Array, labels: NDArray[np.intp], most_steps: int, settled_nats: float
) -> tuple[_Array, _Array, _Array, _Array]:
    """Fits a Gaussian mixture by EM, with every variance raised by 1.

    Args:
        samples: (N, D) in units of each channel's noise floor, with D up to 32. It is fastest if
            neighbouring samples are alike.
        labels: (N,) the component that each sample starts in, from 0 to K - 1.
        most_steps: The most steps of EM to take.
        settled_nats: EM ends one step after the mean log density has changed by less than this.

    Returns:
        Weights (K,), means (K, D), covariances (K, D, D) and responsibilities (N, K).
    """
