"""Active learning with Gaussian processes, for models that allow about a hundred runs."""

from varimech.strategies.kriging.strategy import Kriging

__all__ = ["Kriging"]
