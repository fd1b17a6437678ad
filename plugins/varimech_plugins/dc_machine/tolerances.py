"""The tolerance equation in closed form, and the chart that it gives."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import varimech as vm

#: The std of the unevenness over its mean: the source found a variance of 0.0827 times the mean squared.
UNEVENNESS_COV = math.sqrt(0.0827)


class ToleranceEquation:
    """The tolerances at which a normal law with the exact mean and std of sparking gives `reject_rate`.

    M² = Σ aᵢDᵢ + Σ aᵢᵢDᵢ² + Σ_{i<j} aᵢⱼDᵢDⱼ, with aᵢ = Z²gᵢ² + 2Mbᵢᵢ, aᵢᵢ = bᵢᵢ² (2Z² − 1) and
    aᵢⱼ = Z²bᵢⱼ² − 2bᵢᵢbⱼⱼ. M is `limit` less the sparking at the `means`, g the gradient there, Z the normal quantile
    of the reject rate, and a tolerance is ±3√D.

    The inputs are independent and normal. Sparking itself is skewed, so the true reject rate can be many times
    `reject_rate`: check the tolerances with a study. Source: Strelbitsky, Stukach and Tsirulik, equations 9 and 10,
    with their misprints corrected.

    >>> equation = ToleranceEquation(vm.Quadratic({"1": 1, "current": 0.5}), means={"current": 0}, limit=1.5,
    ...                              reject_rate=0.00135)
    >>> print(f"{equation.factor({'current': 0.5}):.2f}")
    2.00
    """

    #: M.
    margin: float
    #: Z.
    quantile: float
    #: aᵢ, aᵢᵢ and aᵢⱼ, keyed as the model's coefficients are.
    coefficients: Mapping[str, float]

    def __init__(
        self, model: vm.Model | None, *, means: Mapping[str, float], limit: float, reject_rate: float = 0.0027
    ) -> None:
        from statistics import NormalDist

        if not isinstance(model, vm.Quadratic):
            raise vm.InputError(f"model is {model!r}; give a built sparking model, such as a study's `model`")
        if not 0 < _number("reject_rate", reject_rate) < 0.5:
            raise vm.InputError(f"reject_rate is {reject_rate:g}; give a share above 0 and below 0.5")
        b = model.about(means)
        self._names = list(model.parameters)
        self.margin, self.quantile = _number("limit", limit) - b["1"], -NormalDist().inv_cdf(reject_rate)
        self._squares = np.array([b.get(f"{name}*{name}", 0.0) for name in self._names])
        z2, count = self.quantile**2, len(self._names)
        self._linear = z2 * np.array([b[name] for name in self._names]) ** 2 + 2 * self.margin * self._squares
        self._quadratic = np.zeros((count, count))
        coefficients = dict(zip(self._names, self._linear.tolist(), strict=True))
        for i, j in itertools.combinations_with_replacement(range(count), 2):
            key, squares = f"{self._names[i]}*{self._names[j]}", float(self._squares[i] * self._squares[j])
            coefficients[key] = squares * (2 * z2 - 1) if i == j else z2 * b.get(key, 0.0) ** 2 - 2 * squares
            self._quadratic[i, j] = coefficients[key]
        self.coefficients = coefficients

    def holds(self, tolerances: Mapping[str, float]) -> bool:
        """Whether these half-widths, one for each input, keep within the reject rate."""
        return self._holds(self._variances(tolerances))

    def widest(self, name: str, tolerances: Mapping[str, float]) -> float:
        """The largest half-width of `name`, given those of the others; NaN if they alone exceed the reject rate."""
        start = self._variances({**tolerances, name: 0.0})
        return 3 * math.sqrt(self._reach(start, np.eye(len(start))[self._names.index(name)]))

    def factor(self, tolerances: Mapping[str, float]) -> float:
        """The largest factor on all of these half-widths; NaN if the machine sparks too much at the means."""
        direction = self._variances(tolerances)
        return math.sqrt(self._reach(np.zeros(len(direction)), direction))

    def _variances(self, tolerances: Mapping[str, float]) -> NDArray[np.float64]:
        if set(tolerances) != set(self._names):
            raise vm.InputError(
                f"tolerances are given for {', '.join(map(str, tolerances))}; give one for each of "
                f"{', '.join(self._names)}, with 0 for an exact input"
            )
        for name, half_width in tolerances.items():
            if _number(f"the tolerance of {name}", half_width) < 0:
                raise vm.InputError(f"the tolerance of {name} is {half_width:g}; give a half-width of 0 or more")
        return np.array([(tolerances[name] / 3) ** 2 for name in self._names])

    def _reserve(self, variances: NDArray[np.float64]) -> float:
        return float(self.margin**2 - variances @ (self._linear + self._quadratic @ variances))

    def _holds(self, variances: NDArray[np.float64]) -> bool:
        # The equation was squared, so it also has roots at which the mean is beyond the limit.
        return self._reserve(variances) >= 0 and bool(self._squares @ variances <= self.margin)

    def _reach(self, start: NDArray[np.float64], direction: NDArray[np.float64]) -> float:
        """The least t at which the variances `start + t · direction` solve the equation."""
        if not self._holds(start):
            return math.nan
        reserve = self._reserve(start)
        slope = float(direction @ (self._linear + (self._quadratic + self._quadratic.T) @ start))
        bend = float(direction @ self._quadratic @ direction)
        root = math.sqrt(max(slope * slope + 4 * bend * reserve, 0.0))
        if slope > 0:
            return 2 * reserve / (slope + root)
        return (root - slope) / (2 * bend) if bend > 0 else math.inf


def tolerance_chart(
    model: vm.Model | None,
    *,
    means: Mapping[str, float],
    limit: float,
    pressure: Sequence[float],
    unevenness: Sequence[float],
    reject_rate: float = 0.0027,
) -> dict[float, list[float]]:
    """For each mean `unevenness`, the widest tolerance of the current at each tolerance of the `pressure`.

    The model's inputs are pressure, current and unevenness, and `means` holds the first two. The std of the unevenness
    is `UNEVENNESS_COV` times its mean. A point is NaN where no tolerance will do. The assumptions are those of
    `ToleranceEquation`.

    >>> model = vm.Quadratic({"1": 1, "pressure": 0.1, "current": 0.1, "unevenness": 0})
    >>> means = {"pressure": 0, "current": 0}
    >>> chart = tolerance_chart(model, means=means, limit=1.5, pressure=[3, 4], unevenness=[2], reject_rate=0.00135)
    >>> [round(each, 2) for each in chart[2]]
    [4.0, 3.0]
    """
    chart = {}
    for mean in unevenness:
        if _number("unevenness", mean) < 0:
            raise vm.InputError(f"unevenness is {mean:g}; give means of 0 or more")
        equation = ToleranceEquation(model, means={**means, "unevenness": mean}, limit=limit, reject_rate=reject_rate)
        spread = 3 * UNEVENNESS_COV * mean
        chart[float(mean)] = [equation.widest("current", {"pressure": each, "unevenness": spread}) for each in pressure]
    return chart


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise vm.InputError(f"{name} is {value!r}; give a finite number")
    return float(value)
