"""A chain of frames in space: the product of translations and rotations, each along the axes that the last one left."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import varimech as vm
from varimech_plugins.assembly.options import amount, one_of

_STEP = re.compile(r"\s*([TR])([xyz])\s*\(([^()]*)\)[\s,*·]*", re.IGNORECASE)
_AXES = "xyz"
_UNITS = {"T": "mm", "R": "deg"}


class _Step(NamedTuple):
    turns: bool
    axis: int
    #: The step is `factor` times this input, or `factor` alone.
    name: str | None
    factor: float


def _steps(chain: str | Sequence[str]) -> tuple[list[_Step], dict[str, vm.Parameter]]:
    text = " ".join(map(str, chain)) if isinstance(chain, list | tuple) else str(chain)
    if rest := _STEP.sub("", text).strip() or not text.strip():
        what = f"has {rest!r}" if text.strip() else "is empty"
        raise vm.InputError(f'chain {what}; give steps such as "Tz(height) Rz(-swing) Tx(200)"')
    steps, parameters = [], dict[str, vm.Parameter]()
    for kind, axis, inside in _STEP.findall(text):
        unit, inside = _UNITS[kind.upper()], inside.strip().replace("−", "-")
        name = inside.lstrip("+-") if inside.lstrip("+-").isidentifier() else None
        if name and parameters.setdefault(name, vm.Parameter(unit)).unit != unit:
            raise vm.InputError(f"chain uses {name} as a length and as an angle; give each its own name")
        factor = (-1.0) ** inside.count("-") if name else amount(f"chain, {kind}{axis}({inside})", inside, unit)
        steps.append(_Step(unit == "deg", _AXES.index(axis.lower()), name, factor))
    return steps, parameters


def _pose(steps: Sequence[_Step], values: Mapping[str, Any]) -> tuple[list[Any], list[list[Any]]]:
    """The end's origin and its three axes, each as components along the base's axes."""
    origin: list[Any] = [0.0, 0.0, 0.0]
    axes: list[list[Any]] = [[float(i == j) for j in range(3)] for i in range(3)]
    for step in steps:
        size = step.factor * values[step.name] if step.name else step.factor
        if step.turns:
            cos, sin = np.cos(np.radians(size)), np.sin(np.radians(size))
            first, second = (step.axis + 1) % 3, (step.axis + 2) % 3
            pairs = list(zip(axes[first], axes[second], strict=True))
            axes[first], axes[second] = [cos * a + sin * b for a, b in pairs], [cos * b - sin * a for a, b in pairs]
        else:
            origin = [at + size * along for at, along in zip(origin, axes[step.axis], strict=True)]
    return origin, axes


def _cross(a: Sequence[Any], b: Sequence[Any]) -> list[Any]:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


@vm.model_builder
def frames(chain: str | Sequence[str], axis: str = "z") -> vm.Model:
    """The position and tilt of the end of a chain of frames, such as "Tz(height) Rz(swing) Tx(arm)".

    T moves along an axis (mm) and R turns about it (degrees, by the right hand), each in the frame that the step
    before left. A step holds an input's name, with or without a minus, or a number. `tilt` is that of the end's own
    `axis`. Errors are measured from the pose at the nominal inputs. The parts are rigid, and joints have no play.
    """
    steps, parameters = _steps(chain)
    pointer = _AXES.index(one_of("axis", axis, tuple(_AXES)))

    def end(nominal: Mapping[str, float], **values: vm.Array) -> dict[str, vm.Array]:
        (origin, axes), (home, upright) = _pose(steps, values), _pose(steps, nominal)
        swings = [_cross(before, after) for before, after in zip(upright, axes, strict=True)]
        along = sum(a * b for a, b in zip(upright[pointer], axes[pointer], strict=True))
        return {
            **dict(zip(_AXES, origin, strict=True)),
            "miss": np.sqrt(sum((a - b) ** 2 for a, b in zip(origin, home, strict=True))),
            "tilt": np.degrees(np.arctan2(np.sqrt(sum(each**2 for each in swings[pointer])), along)),
            # Half the sum is the axis of the rotation times the sine of its angle.
            **{f"tilt_{name}": np.degrees(sum(each[i] for each in swings) / 2) for i, name in enumerate(_AXES)},
        }

    outputs = {
        **{name: vm.Output("mm", description="of the end, in the base frame") for name in _AXES},
        "miss": vm.Output("mm", description="the end's distance from its nominal place"),
        "tilt": vm.Output("deg", description=f"of the end's {axis} axis from its nominal direction"),
        **{f"tilt_{name}": vm.Output("deg", description=f"the small turn about the base's {name}") for name in _AXES},
    }
    if taken := sorted(parameters.keys() & {*outputs, "nominal"}):
        raise vm.InputError(f"chain has an input named {taken[0]}, which the model uses itself; give it another name")
    return vm.model(end, name="frames", inputs=parameters, outputs=outputs, vectorized=True, takes_nominal=True)
