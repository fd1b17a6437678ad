"""The load block: its regimes, and the one force that stands for them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import varimech as vm
from varimech_plugins.knitting_cam.physics import BLOW

_KEYS = {
    "cycles": vm.Parameter("", above=0, description="a regime's blows per sock"),
    "force": vm.Parameter("N", above=0, description="a regime's peak force"),
    "speed": BLOW["speed"],
    "angle": BLOW["angle"],
}
_RANGES = {"cycles": "above 0", "force": "above 0", "speed": "of 0 or more", "angle": "from 0 to below 90"}

#: Each value is a number or the name of an input.
Regime = Mapping[str, float | str]


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def read_regimes(given: Any, resolve: bool) -> tuple[tuple[Regime, ...], dict[str, vm.Parameter]]:
    """The regimes, and the inputs that they name."""
    if not isinstance(given, list | tuple) or not given or not all(isinstance(each, Mapping) for each in given):
        raise vm.InputError(f"regimes is {given!r}; give a list of tables such as {{ force = 16, cycles = 4000 }}")
    parameters: dict[str, vm.Parameter] = {}
    regimes = []
    for number, entry in enumerate(given, 1):
        regime = {key: value for key, value in entry.items() if key != "name"}
        forms = ({"cycles", "speed", "angle"}, {"cycles", "force", "angle"} if resolve else {"cycles", "force"})
        if set(regime) not in forms:
            raise vm.InputError(
                f"regime {number} has the keys {', '.join(map(str, entry)) or 'of none'}; give cycles with "
                f"{'force and angle' if resolve else 'force'}, or cycles with speed and angle, and a name if you like"
            )
        for key, value in regime.items():
            if isinstance(value, str) and value.isidentifier():
                if parameters.setdefault(value, _KEYS[key]) != _KEYS[key]:
                    raise vm.InputError(f"regime {number}: {key} is {value!r}, which names something else; rename it")
            elif not is_number(value) or not _within(value, _KEYS[key]):
                raise vm.InputError(
                    f"regime {number}: {key} is {value!r}; give a bare number {_RANGES[key]}, or the name of an input"
                )
        regimes.append(regime)
    return tuple(regimes), parameters


def _within(value: float, valid: vm.Parameter) -> bool:
    return (value >= 0 if valid.above is None else value > 0) and (valid.below is None or value < valid.below)


def counted(forces: Sequence[vm.Array], threshold: vm.Array) -> list[NDArray[np.bool_]]:
    """Which regimes do damage: those above the `threshold` force.

    The heaviest always counts. Were it dropped too, a wider face would seem to carry no stress at all.
    """
    heaviest = largest(forces)
    return [(force > threshold) | (force >= heaviest) for force in forces]


def largest(forces: Sequence[vm.Array]) -> vm.Array:
    result = forces[0]
    for force in forces[1:]:
        result = np.maximum(result, force)
    return result


def equivalent_force(forces: Sequence[vm.Array], cycles: Sequence[vm.Array], exponent: float) -> vm.Array:
    """The mean of the forces by their cycles, in the power `exponent`."""
    mean = sum(count * force**exponent for count, force in zip(cycles, forces, strict=True)) / sum(cycles)
    return mean ** (1 / exponent)
