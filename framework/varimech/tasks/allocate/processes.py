"""The processes by which an input can be made, from `[allocate.processes]`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from varimech.errors import InputError, located, shown
from varimech.study.study import Study
from varimech.tasks.allocate.tolerances import Spread, keyed_by_input, read_half_width
from varimech.values import positive, table

_CURVE, _POINT = ("setup", "price", "exponent", "bounds"), ("half_width", "cost")
_EXAMPLE = '[{ name = "turn", setup = 1, price = 0.2 }, { name = "lap", half_width = 0.005, cost = 9 }]'
#: Positions that differ by no more than this are the same half-width, rounded in two ways.
_SAME = 1e-7


def read_processes(
    study: Study, given: Mapping[str, Any], spreads: Sequence[Spread], method: str
) -> list[list[Spread]]:
    """For each input, the ways to make it: one for each process, or else the one that `cost` prices."""
    lists = {} if given["processes"] is None else given["processes"]
    lists = keyed_by_input("processes", lists, [each.name for each in spreads], study)
    if lists and method == "scale":
        raise InputError('allocate.method is "scale", which chooses no processes; use "least-cost", or remove them')
    for name in lists:
        if isinstance(given["cost"], Mapping) and name in given["cost"]:
            raise InputError(f"allocate.cost has {name}, whose processes have their own prices; remove it from cost")
    return [_read_options(each, lists[each.name]) if each.name in lists else [each] for each in spreads]


def _read_options(spread: Spread, given: Any) -> list[Spread]:
    """The input as each of its processes would make it, within its own `bounds`."""
    place = f"allocate.processes.{spread.name}"
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"{place} is {shown(given)}; list its processes, as {_EXAMPLE}")
    options: dict[str | None, Spread] = {}
    for count, entry in enumerate(given, 1):
        with located(f"{place}, process {count}"):
            option = _read_process(spread, table("it", entry, ("name", *_CURVE, *_POINT)), count)
            if option.process in options:
                raise InputError(f"{shown(option.process)} is the name of an earlier one too; give each its own")
            options[option.process] = option
    allowed = [within for each in options.values() if (within := _within(each, spread))]
    if not allowed:
        raise InputError(f"{place} has no process within allocate.bounds.{spread.name}; widen those, or add one")
    return allowed


def cost_as_drawn(options: Sequence[Spread]) -> float | None:
    """By the cheapest process that holds the study's own tolerance, or a tighter one; `None` if none does."""
    able = [each for each in options if each.law.std and (each.process is None or each.least <= each.start + _SAME)]
    return min((each.cost(min(each.start, each.most) if each.process else each.start) for each in able), default=None)


def _read_process(spread: Spread, given: Mapping[str, Any], count: int) -> Spread:
    name = given.get("name", f"process {count}")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'name is {shown(name)}; give a word in quotes, such as "grind"')
    curve, point = ([key for key in keys if key in given] for keys in (_CURVE, _POINT))
    if curve and point:
        raise InputError(
            f"it has both {curve[0]} and {point[0]}; give setup, price, exponent and bounds for a cost curve, "
            "or half_width and cost for one point of a price list"
        )
    if "price" in given:
        return attrs.evolve(
            spread.bounded_by(given.get("bounds")),
            process=name,
            setup=positive("setup", given.get("setup", 0), zero=True),
            price=positive("price", given["price"], zero="bounds" in given),
            exponent=positive("exponent", given.get("exponent", spread.exponent)),
        )
    if len(point) < len(_POINT):
        missing = next(key for key in _POINT if key not in given) if point else "price"
        raise InputError(f"{missing} is missing; a cost curve needs a price, and a price list half_width and cost")
    width = positive("half_width", read_half_width("half_width", given["half_width"], spread.unit))
    cost = positive("cost", given["cost"], zero=True)
    return attrs.evolve(spread.bounded_by([width, width]), process=name, setup=cost, price=0.0, listed=True)


def _within(option: Spread, spread: Spread) -> Spread | None:
    least = max(option.least, spread.least if spread.bounded[0] else -math.inf)
    most = min(option.most, spread.most if spread.bounded[1] else math.inf)
    if least > most + _SAME:
        return None
    bounded = (option.bounded[0] or spread.bounded[0], option.bounded[1] or spread.bounded[1])
    return attrs.evolve(option, least=min(least, most), most=most, bounded=bounded)
