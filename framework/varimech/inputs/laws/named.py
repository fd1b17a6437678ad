"""The named laws. Parameters are those of the variable itself, under the names a study file uses."""

from collections.abc import Callable

from varimech.inputs.base import Normal, RandomInput
from varimech.inputs.laws.bounded import Beta, Triangular, Uniform
from varimech.inputs.laws.by_moments import Gumbel, LogNormal
from varimech.inputs.laws.discrete import Discrete, Empirical
from varimech.inputs.laws.positive import Exponential, Gamma, Rayleigh, Weibull

__all__ = [
    "LAWS",
    "Beta",
    "Discrete",
    "Empirical",
    "Exponential",
    "Gamma",
    "Gumbel",
    "LogNormal",
    "Normal",
    "Rayleigh",
    "Triangular",
    "Uniform",
    "Weibull",
]

LAWS: dict[str, Callable[..., RandomInput]] = {
    law.__name__.lower(): law
    for law in (Normal, LogNormal, Gumbel, Uniform, Triangular, Weibull, Gamma, Exponential, Rayleigh, Beta)
} | {"discrete": Discrete, "empirical": Empirical}
