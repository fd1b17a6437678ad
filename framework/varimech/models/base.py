"""The model interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs

from varimech.errors import InputError, unknown
from varimech.notices import Notice
from varimech.values import Frozen


@attrs.frozen
class Parameter:
    """One input of a model: its unit, its default, and the range in which the model holds.

    `min` and `max` belong to the range; `above` and `below` do not.

    >>> wire = vm.Parameter("mm", above=0, description="the diameter of the wire")
    >>> section = vm.model(inputs={"wire": wire}, outputs={"area": "mm^2"})(lambda wire: 0.7854 * wire**2)
    >>> section.parameters["wire"].unit
    'mm'
    """

    unit: str | None = None
    default: float | None = attrs.field(default=None, kw_only=True)
    min: float | None = attrs.field(default=None, kw_only=True)
    max: float | None = attrs.field(default=None, kw_only=True)
    above: float | None = attrs.field(default=None, kw_only=True)
    below: float | None = attrs.field(default=None, kw_only=True)
    description: str = attrs.field(default="", kw_only=True)

    @property
    def bounds(self) -> tuple[tuple[str, float], ...]:
        """The valid range as comparisons, such as `(">", 0)`."""
        every = ((">=", self.min), (">", self.above), ("<=", self.max), ("<", self.below))
        return tuple((sign, bound) for sign, bound in every if bound is not None)


@attrs.frozen
class Output:
    """One output of a model.

    >>> section = vm.model(outputs={"area": vm.Output("mm^2", description="the section")})(lambda side: side**2)
    >>> section.outputs["area"].description
    'the section'
    """

    unit: str | None = None
    description: str = attrs.field(default="", kw_only=True)


class Model(ABC):
    """Named outputs as a function of named inputs. Most models are made by `@vm.model`.

    >>> class Lever(vm.Model):
    ...     name = "lever"
    ...     parameters = {"force": vm.Parameter("N"), "arm": vm.Parameter("m")}
    ...     outputs = {"torque": vm.Output("N*m")}
    ...
    ...     def evaluate(self, values):
    ...         return {"torque": values["force"] * values["arm"]}
    >>> vm.Study(Lever(), {"force": "100 ± 9", "arm": "250 mm"}).run("taylor")["torque"].mean
    25.0
    """

    name: str = "model"
    description: str = ""
    parameters: Mapping[str, Parameter] = Frozen()
    outputs: Mapping[str, Output] = Frozen()
    #: Formulas in the parameters that must hold for the model to be valid, such as "land < length".
    conditions: tuple[str, ...] = ()
    #: Whether `evaluate` takes arrays. If not, it gets one sample at a time.
    vectorized: bool = True
    #: Whether several threads may call `evaluate` at once.
    thread_safe: bool = True
    #: Whether a run takes so long that about a hundred are all there will be; `auto` then works on a surrogate.
    costly: bool = False
    #: How many threads to use when the caller does not say; `None` for one on each core.
    workers: int | None = None
    #: The finite-difference step in standard deviations, for a model whose outputs are rounded or noisy.
    difference_step: float | None = None
    #: Where to find out why a sample is undefined; it is added to the warning.
    undefined_hint: str = ""
    #: Warnings that belong in every result of this model, such as a poor fit.
    warnings: tuple[Notice, ...] = ()
    #: Versions of this model without one of its simplifications, each with the warning to give if it would change a
    #: verdict. They have the same inputs and outputs, take arrays, and are cheap: each study tries 3072 points.
    stricter: tuple[tuple[Model, Notice], ...] = ()

    @abstractmethod
    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """The outputs for a batch. Each value is a float64 scalar or an array with one entry for each sample.

        NaN marks a sample for which an output is undefined.
        """

    def default_inputs(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """Inputs for the parameters that a study leaves out, in any form, from the laws that it has `given`.

        Override it for scatter that belongs to the model, such as where a hole lies in its zone.
        """
        return {}

    def bind(self, nominal: Mapping[str, float]) -> Model:
        """This model for a study with these nominal inputs. Override it to measure errors from the nominal."""
        return self

    def __call__(self, /, **values: Any) -> Any:
        for name in values:
            if name not in self.parameters:
                raise unknown(f"input of {self.name}", name, self.parameters)
        complete: dict[str, Any] = {name: values.get(name, each.default) for name, each in self.parameters.items()}
        if missing := [name for name, value in complete.items() if value is None]:
            raise InputError(f"{self.name} has no default for {', '.join(missing)}; give a value")
        return self.bind(complete).evaluate(complete)
