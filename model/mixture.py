"""The Gaussian mixture that both moves and watches a skill."""

from collections.abc import Mapping
from typing import ClassVar

from ..cython_ext import Regressor
from .channels import MODALITIES, N_STATES, SIGNALS
from .frozen import Array, Frozen, Shapes

_WIDTH = N_STATES + len(SIGNALS)


class Mixture(Frozen, frozen=True):
    """A Gaussian mixture over a state and the signals measured there."""

    weights: Array
    means: Array
    covariances: Array

    shapes: ClassVar[Shapes] = {
        "weights": ("K",),
        "means": ("K", _WIDTH),
        "covariances": ("K", _WIDTH, _WIDTH),
    }

    def regressor(self) -> Regressor:
        groups = [len(modality.channels) for modality in MODALITIES]
        return Regressor(self.weights, self.means, self.covariances, N_STATES, groups)

    def widened(self, deviations: Mapping[str, float | Array]) -> "Mixture":
        """With that much more noise in every channel of each modality named."""
        covariances = self.covariances.copy()
        for modality in MODALITIES:
            columns = range(N_STATES, _WIDTH)[modality.columns]
            covariances[:, columns, columns] += deviations.get(modality.name, 0.0) ** 2
        return Mixture(self.weights, self.means, covariances)
