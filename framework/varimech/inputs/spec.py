"""Every form in which an input may be given, turned into a `RandomInput` in the unit wanted."""

from __future__ import annotations

import functools
import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from varimech import units
from varimech.catalog import or_installed
from varimech.errors import InputError, located, shown
from varimech.inputs.base import Constant, Linear, RandomInput
from varimech.inputs.laws.discrete import listed
from varimech.inputs.laws.foreign import adopt
from varimech.inputs.laws.mixture import Mixed
from varimech.inputs.laws.named import LAWS
from varimech.inputs.laws.truncated import Truncated
from varimech.inputs.origin import FittedForm
from varimech.inputs.tolerances.notation import parse_field
from varimech.inputs.tolerances.process import PROCESS_KEYS, made_to
from varimech.values import number, table
from varimech_registry.registry import Registry

_FORMS = 'a number, a tolerance such as "10 ± 0.3", or a law such as { dist = "normal", mean = 10, std = 0.1 }'

_COMMON_KEYS = ("dist", "truncate", "unit", "description")


class Mixture(Mixed):
    """A part from one of the laws `of`, each given in any form of an input, as often as its weight says.

    The weights are equal by default. The tolerance field spans those of all the sources.

    >>> import varimech as vm
    >>> tab = vm.Mixture(["9.96 ± 0.03", vm.Normal(10.04, 0.012)], weights=[1, 1], unit="mm")
    >>> round(tab.mean, 6), round(tab.std, 4)
    (10.0, 0.0415)
    """

    def __init__(self, of: Sequence[Any], weights: Sequence[float] | None = None, *, unit: str | None = None) -> None:
        laws = _sources(of, None)
        if unit is None:
            unit = next((law.unit for law in laws if law.unit is not None), None)
        super().__init__(tuple(in_unit(law, unit) for law in laws), weights, unit)


def as_input(given: Any, *, registry: Registry | None = None) -> RandomInput:
    """A number, a tolerance, a table as in a study file, or a SciPy or chaospy law, as a random input.

    >>> bore = vm.as_input("20 H7")
    >>> print(*(f"{end:.3f}" for end in bore.field), bore.unit)
    20.000 20.021 mm
    """
    if isinstance(given, RandomInput):
        return given
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, numbers.Real):
        return Constant(given)
    if isinstance(given, str):
        return made_to(parse_field(given), None, {})
    if isinstance(given, Mapping):
        made = _from_table(dict(table("the input", given)), registry)
        return given.mark(made) if isinstance(given, FittedForm) else made
    law = adopt(given)
    if law is None:
        raise InputError(f"{shown(given)} is not an input; give {_FORMS}")
    return law


def in_unit(law: RandomInput, unit: str | None, *, difference: bool = False) -> RandomInput:
    """`law` converted to `unit`. A law with no unit is taken to be in it already."""
    if law.unit is None:
        return law
    if unit is None:
        units.check_unit(law.unit)
        return law
    factor, offset = units.conversion(law.unit, unit, difference=difference)
    if (factor, offset) == (1, 0):
        return law
    if isinstance(law, Constant):
        return Constant(law.value * factor + offset, unit=unit)
    return Linear(law, factor, offset, unit)


def _from_table(keys: dict[str, Any], registry: Registry | None) -> RandomInput:
    if "data" in keys:
        raise InputError("`data` is read from study files only; in Python, pass vm.fit(path, column=...).law")
    unit, cut, dist = keys.pop("unit", None), keys.pop("truncate", None), keys.pop("dist", None)
    description = keys.pop("description", None)
    if unit is not None and not isinstance(unit, str):
        raise InputError(f'unit is {shown(unit)}; give it as text, such as "mm"')
    if "tolerance" in keys:
        text = keys.pop("tolerance")
        if not isinstance(text, str):
            raise InputError(f'tolerance is {shown(text)}; give the size with it, as text such as "10 ± 0.3"')
        law = made_to(parse_field(text), dist, keys)
    elif process := [key for key in PROCESS_KEYS if key in keys and (dist is None or dist in (*LAWS, "mixture"))]:
        raise InputError(f'{process[0]} is measured against a tolerance, and there is none; give tolerance = "8 ± 0.1"')
    elif dist == "mixture":
        table("a mixture input", keys, ("of", "weights", *_COMMON_KEYS))
        if "of" not in keys:
            raise InputError('a mixture input needs its sources; add of = ["9.96 ± 0.03", "10.04 ± 0.03"]')
        law = Mixture(_sources(keys["of"], registry), keys.get("weights"), unit=unit)
    elif dist is not None:
        law = _named(dist, keys, registry)
    elif "value" in keys:
        table("an input with a value", keys, ("value", *_COMMON_KEYS))
        law = as_input(keys["value"], registry=registry)
    else:
        table("the input", keys, ("dist", "tolerance", "value", "data", "mean", "std", "cov", "lower", "upper"))
        raise InputError(f"neither dist nor tolerance is given; give {_FORMS}")
    if unit is not None:
        law = Linear(law, 1.0, 0.0, unit) if law.unit is None else in_unit(law, unit)
    law = law if cut is None else _truncated(law, cut)
    return law if description is None else law.with_description(description)


def _sources(given: Any, registry: Registry | None) -> list[RandomInput]:
    laws = []
    for place, form in enumerate(listed("of", given)):
        with located(f"of.{place}"):
            laws.append(as_input(form, registry=registry))
    return laws


def _named(dist: Any, keys: Mapping[str, Any], registry: Registry | None) -> RandomInput:
    maker = LAWS[dist] if isinstance(dist, str) and dist in LAWS else or_installed(registry).get("distribution", dist)
    known, needed = _keys_of(maker)
    table(f"a {dist} input", keys, known and (*known, *_COMMON_KEYS))
    if missing := [name for name in needed if name not in keys]:
        raise InputError(f"a {dist} input needs {', '.join(needed)}; add {', '.join(missing)}")
    return as_input(maker(**keys))


@functools.lru_cache(maxsize=64)
def _keys_of(maker: Callable[..., Any]) -> tuple[tuple[str, ...] | None, tuple[str, ...]]:
    """The keys that a law takes (`None` for any) and those it needs."""
    parameters = inspect.signature(maker).parameters.values()
    named = [each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    known = tuple(each.name for each in named if each.name != "unit") if len(named) == len(parameters) else None
    return known, tuple(each.name for each in named if each.default is each.empty)


def _truncated(law: RandomInput, cut: Any) -> RandomInput:
    if not isinstance(cut, list | tuple) or len(cut) != 2:
        raise InputError(f"truncate is {shown(cut)}; give [lower, upper], with -inf or inf for an open end")
    lower, upper = (
        open_end if end is None else number("an end of truncate", end, infinite=True)
        for end, open_end in zip(cut, (-np.inf, np.inf), strict=True)
    )
    if law.std != 0:
        return Truncated(law, lower, upper)
    if not lower <= law.mean <= upper:
        raise InputError(f"truncate = {list(cut)} leaves out the only value, {law.mean:g}; move the ends")
    return law
