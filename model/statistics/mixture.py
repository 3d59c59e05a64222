"""The Gaussian mixture that serves both a skill's motion and its monitor."""

from collections.abc import Mapping
from typing import ClassVar

from ...cython_ext import Regressor
from ..channels import MODALITIES, N_STATES, SIGNALS
from ..frozen import Array, Frozen, Shapes

_WIDTH = N_STATES + len(SIGNALS)


class Mixture(Frozen, frozen=True):
    """A Gaussian mixture over a state and the signals measured there.

    Its 20 columns are the state's 6, in m, and then `channels.SIGNALS` in their modalities' units.
    """

    weights: Array
    means: Array
    covariances: Array

    shapes: ClassVar[Shapes] = {
        "weights": ("K",),
        "means": ("K", _WIDTH),
        "covariances": ("K", _WIDTH, _WIDTH),
    }

    def regressor(self) -> Regressor:
        """A new Gaussian mixture regressor, which predicts the signals from a state."""
        groups = [len(modality.channels) for modality in MODALITIES]
        return Regressor(self.weights, self.means, self.covariances, N_STATES, groups)

    def widened(self, deviations: Mapping[str, float | Array]) -> "Mixture":
        """A copy with noise added to every channel of the named modalities.

        Each of `deviations` is a standard deviation in the modality's unit: one number, or an array
        that broadcasts to (K, channels).
        """
        covariances = self.covariances.copy()
        for modality in MODALITIES:
            columns = range(N_STATES, _WIDTH)[modality.columns]
            covariances[:, columns, columns] += deviations.get(modality.name, 0.0) ** 2
        return Mixture(self.weights, self.means, covariances)
