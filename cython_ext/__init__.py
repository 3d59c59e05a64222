"""Numeric kernels: arrays in, arrays out. There is no Python fallback."""

from .gmr import Regressor

__all__ = ["Regressor"]
