"""The second-order reliability method."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

from varimech.numerics.tails.form_sorm import Outcome, curvature_cost, fit_paraboloids
from varimech.numerics.tails.space import Space
from varimech.strategies.form import Form


@attrs.frozen(kw_only=True)
class Sorm(Form):
    """As form, but with the limit's curvature at the design point; about dimension² more evaluations.

    Settings:
        tolerance: how near the limit the design point must be, in standard deviations.
        step: the step of the finite differences, in standard deviations; by default found from the model's noise.

    >>> inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    >>> study = vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require={"margin": {"min": 0}})
    >>> print(f"{study.run(vm.Sorm())['margin'].failure_probability:.5f}")
    0.00135
    """

    name: ClassVar[str] = "sorm"
    _surface: ClassVar[str] = "a paraboloid"

    def _reserve(self, dimension: int) -> int:
        return curvature_cost(dimension)

    def _refine(self, space: Space, side: int, outcome: Outcome, rng: np.random.Generator) -> None:
        fit_paraboloids(space, side, outcome, rng)
