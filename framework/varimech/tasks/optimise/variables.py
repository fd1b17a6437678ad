"""What a search may change: ranges, which it sees as a unit cube, and catalogues."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

from varimech.errors import InputError, located, shown
from varimech.study.edits import MOMENT_KEYS
from varimech.study.study import Study
from varimech.tasks.shared.ranges import by_path, read_between, unit_of
from varimech.values import Array, freeze, table

MOST_VARIABLES, MOST_VALUES = 50, 10_000
#: A range that spans this ratio is searched in its logarithm, as a tolerance's cost and effect go by ratios.
_WIDE = 8
#: The tables of a study that make a design.
_DESIGNED = ("inputs", "options", "require", "drift", "correlation", "formulas")


class Place(NamedTuple):
    """A design: where it lies in each range, from 0 to 1, and which value it takes of each catalogue."""

    x: Array
    choice: tuple[int, ...]


@attrs.frozen
class Variables:
    study: Study
    ranges: Mapping[str, tuple[float, float]]
    catalogues: Mapping[str, tuple[Any, ...]]
    #: By key, in the order given.
    units: Mapping[str, str | None]

    def values(self, place: Place) -> dict[str, Any]:
        found = {key: each[at] for (key, each), at in zip(self.catalogues.items(), place.choice, strict=True)}
        for (key, (low, high)), share in zip(self.ranges.items(), place.x.tolist(), strict=True):
            value = low * (high / low) ** share if _is_wide(low, high) else low + (high - low) * share
            found[key] = high if share > 1 - 1e-9 else low if share < 1e-9 else value
        return {key: found[key] for key in self.units}

    def design(self, place: Place) -> Study:
        # A catalogue's entry may be a whole law, and a spread may be relative, so both go before what they scale.
        order = sorted(self.values(place).items(), key=lambda pair: (pair[0] not in self.catalogues, "." in pair[0]))
        return self.study.with_values(dict(order))

    def own(self, key: str) -> float | None:
        """The value that the study has as it stands, where that is a number."""
        name, _, moment = key.removeprefix("inputs.").partition(".")
        if name not in self.study.inputs or (moment and moment not in MOMENT_KEYS):
            return None
        law = self.study._written(name) if moment else self.study.inputs[name]
        if moment == "cov":
            return law.std / abs(law.mean) if law.mean else None
        return float(getattr(law, moment or "mean"))

    def start(self) -> Place:
        """The study's own design, brought within the ranges; their middle where it has no say."""
        shares = []
        for key, (low, high) in self.ranges.items():
            own = self.own(key)
            if own is None:
                shares.append(0.5)
                continue
            own = min(max(own, low), high)
            shares.append(math.log(own / low, high / low) if _is_wide(low, high) else (own - low) / (high - low))
        choice = [each.index(own) if (own := self.own(key)) in each else 0 for key, each in self.catalogues.items()]
        return Place(np.array(shares), tuple(choice))

    def scattered(self, cube: Array) -> Iterator[Place]:
        """A design for each column of points of a unit cube, which has a row for every variable."""
        counts = [len(each) for each in self.catalogues.values()]
        for column in cube.T:
            x, rest = column[: len(self.ranges)], column[len(self.ranges) :]
            yield Place(x.copy(), tuple(int(share * count) for share, count in zip(rest, counts, strict=True)))


def _is_wide(low: float, high: float) -> bool:
    return low > 0 and high >= _WIDE * low


def read_variables(study: Study, given: Any) -> Variables:
    keys = dict(by_path(table("optimise.vary", {} if given is None else given), _holds_keys))
    if not 1 <= len(keys) <= MOST_VARIABLES:
        example = next(iter(study.inputs), "x")
        raise InputError(
            f"optimise.vary has {len(keys)} keys; give 1 to {MOST_VARIABLES}, such as vary = {{ {example} = [1, 10] }}"
        )
    ranges, catalogues = {}, {}
    units: dict[str, str | None] = {}
    for key, form in keys.items():
        if key not in study.inputs and key.partition(".")[0] not in _DESIGNED:
            with located("optimise.vary"):
                study.with_values({key: 1})  # It names the nearest input.
                raise InputError(f"{key} is no part of the design; name an input, or a path such as inputs.x.std")
        units[key] = None
        with suppress(KeyError):
            units[key] = unit_of(study, key)
        if isinstance(form, Mapping):
            catalogues[key] = _catalogue(key, form)
        elif isinstance(form, list | tuple) and len(form) > 2:
            raise InputError(f"optimise.vary.{key} has {len(form)} values; write a catalogue as {{ values = [...] }}")
        else:
            ranges[key] = read_between(f"optimise.vary.{key}", form, units[key])
    return Variables(study, ranges, catalogues, units)


def _catalogue(key: str, form: Mapping[str, Any]) -> tuple[Any, ...]:
    values = table(f"optimise.vary.{key}", form, ("values",)).get("values")
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple | range) or not 1 <= len(values) <= MOST_VALUES:
        raise InputError(f"optimise.vary.{key}.values is {shown(values)}; list 1 to {MOST_VALUES:,} values")
    return tuple(freeze(each) for each in values)


def _holds_keys(keys: tuple[str, ...], entries: Mapping[str, Any]) -> bool:
    return "values" not in entries and (len(keys) > 1 or keys[0] in _DESIGNED)
