import numpy as np
from numpy.typing import NDArray

def smooth(values: NDArray[np.float64], sigma_samples: float) -> NDArray[np.float64]:
    """(N, C) `values` filtered along their rows by a Gaussian, without lag.

    The kernel reaches three standard deviations. At either end it is cut short and renormalised.
    """
