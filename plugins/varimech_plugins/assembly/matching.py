"""Selective assembly: parts are gauged into classes, and each is assembled only with mates of its own class."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import varimech as vm
from varimech_plugins.assembly.options import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A class with a smaller share than this is never met with, and is too thin to cut a law to.
_EMPTY = 1e-12
_MOST_CLASSES = 100


@attrs.frozen
class SizeClass:
    """One class. Its shares are of the assemblies that are wanted."""

    #: By part: the class's limits, the parts that fall in it, and those of them that find no mate.
    limits: Mapping[str, tuple[float, float]]
    made: Mapping[str, float]
    leftover: Mapping[str, float]
    matched: float
    #: The share of its assemblies that break a limit.
    failure_probability: float | None
    failure_interval: tuple[float, float] | None
    meets: bool | None


@attrs.frozen
class Matching(vm.Answer):
    """What `match` returns. Its attributes are its JSON keys."""

    classes: Sequence[SizeClass]
    matched: float
    #: By part: those in a class that find no mate, and those outside every class.
    leftover: Mapping[str, float]
    outside: Mapping[str, float]
    #: The share of the matched assemblies that break a limit, and that share if the parts were not sorted.
    failure_probability: float | None
    failure_interval: tuple[float, float] | None
    unsorted_failure_probability: float | None
    #: Whether every class meets the requirements.
    meets: bool | None
    warnings: tuple[vm.Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        found = attrs.evolve(self, classes=[attrs.asdict(each) for each in self.classes])  # type: ignore[misc]
        return vm.Answer.to_dict(found)

    def to_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "class": number,
                **{
                    f"{part}.{end}": at
                    for part, ends in each.limits.items()
                    for end, at in zip(("min", "max"), ends, strict=True)
                },
                **{
                    f"{part}.{key}": share for key in ("made", "leftover") for part, share in getattr(each, key).items()
                },
                **{key: getattr(each, key) for key in ("matched", "failure_probability", "meets")},
            }
            for number, each in enumerate(self.classes, 1)
        ]

    def describe(self, study: vm.Study | None) -> vm.Description:
        parts = list(self.leftover)
        rows = [
            [
                str(number),
                *("{:.8g} to {:.8g}".format(*each.limits[part]) for part in parts),
                *map(_percent, (each.matched, *each.leftover.values(), each.failure_probability)),
                each.meets,
            ]
            for number, each in enumerate(self.classes, 1)
        ]
        shares = (self.matched, *self.leftover.values(), self.failure_probability)
        rows.append(["all", *[""] * len(parts), *map(_percent, shares), self.meets])
        verdict = f"{_percent(self.matched)} of the assemblies find their parts."
        if self.failure_probability is not None:
            verdict += f" Of those, {_percent(self.failure_probability)} fail"
            verdict += f"; unsorted, {_percent(self.unsorted_failure_probability)} would."
        outside = ", ".join(f"{part} {_percent(share)}" for part, share in self.outside.items())
        headers = ["class", *parts, "matched", *(f"{part} left" for part in parts), "fail", "verdict"]
        caption = "The scarcest part sets what a class can match. What stands above the line is left over."
        return vm.Description(
            task="match",
            kind="Selective assembly",
            verdict=[verdict],
            parts=[vm.Table(headers, rows, left=1 + len(parts)), f"Outside every class: {outside}."],
            charts=lambda outputs: [vm.Chart.draw("classes", "Parts made and matched, by class", self._draw, caption)],
            method="The shares are those of a long run, from the laws. Each class's failures come from the study's "
            "strategy, with the laws cut to the class.",
        )

    def _draw(self, axes: Axes) -> None:
        numbers, width = np.arange(1, len(self.classes) + 1), 0.8 / len(self.leftover)
        for place, (part, colour) in enumerate(zip(self.leftover, itertools.cycle(("#0072b2", "#e69f00", "#009e73")))):
            shares = [100 * each.made[part] for each in self.classes]
            axes.bar(numbers - 0.4 + (place + 0.5) * width, shares, width, color=colour, label=f" {part}")
        matched = [100 * each.matched for each in self.classes]
        axes.hlines(matched, numbers - 0.45, numbers + 0.45, color="#1a1a1a", label="matched")
        axes.set(xticks=numbers, xlabel="class", ylabel="share [%]")


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.3g} %"


def _share(law: vm.RandomInput, low: float, high: float) -> float:
    with np.errstate(all="ignore"):
        start, end = law.to_normal(np.array([low, high])).tolist()
    start, end = (-end, -start) if start > 0 else (start, end)
    return (math.erfc(-end / math.sqrt(2)) - math.erfc(-start / math.sqrt(2))) / 2


def _cuts(study: vm.Study, part: str, given: Any) -> list[float]:
    key = f"match.classes.{part}"
    law = study.inputs.get(part)
    if law is None or not law.std or law.levels is not None:
        raise vm.InputError(f"{key}: {part} is no input with a continuous law; sort one of {', '.join(study.inputs)}")
    if any(part in pair for pair in study.correlation):
        raise vm.InputError(f"{key}: {part} is correlated, and sorting would change that; remove the correlation")
    if type(given) is int and 1 <= given <= _MOST_CLASSES:
        return [float(f"{cut:.13g}") for cut in np.linspace(*law.field, given + 1)]
    listed = given if isinstance(given, list | tuple | np.ndarray) else ()
    unit = study.response.parameters[part].unit
    cuts = [each if each in (-math.inf, math.inf) else amount(key, each, unit) for each in listed]
    steps = np.sign(np.diff(cuts))
    if not 1 <= len(steps) <= _MOST_CLASSES or abs(steps.sum()) != len(steps):
        raise vm.InputError(
            f"{key} is {given!r}; give the limits of 1 to {_MOST_CLASSES} classes in order, or the number of classes"
        )
    return cuts


def match(
    study: vm.Study,
    classes: Mapping[str, int | Sequence[float | str]] | None = None,
    supply: Mapping[str, float] | None = None,
    **execution: Any,
) -> Matching:
    """Sort inputs into `classes` and assemble them class by class. The arguments default to the study's `[match]`.

    `classes` gives each part's limits, or a number of equal classes over its tolerance. `supply` is how many of a part
    are made for each assembly wanted, 1 by default. The other keywords are those of `Study.run`.

    >>> from varimech_plugins.assembly import match
    >>> round(match(vm.load_study("assembly.classes")).matched, 4)
    0.88
    """
    table = study.tasks.get("match", {})
    if unknown := table.keys() - {"classes", "supply"}:
        raise vm.InputError(f"match has the key {min(unknown)!r}; its keys are classes and supply")
    classes, supply = classes or table.get("classes"), supply or table.get("supply", {})
    if not isinstance(classes, Mapping) or len(classes) < 2:
        raise vm.InputError(f"match.classes is {classes!r}; give two inputs or more, as in {{ bore = 3, shaft = 3 }}")
    cuts = {part: _cuts(study, part, given) for part, given in classes.items()}
    if len({len(each) for each in cuts.values()}) > 1:
        counts = ", ".join(f"{part} {len(each) - 1}" for part, each in cuts.items())
        raise vm.InputError(f"match.classes: the numbers of classes differ ({counts}); give each part as many")
    if not isinstance(supply, Mapping) or supply.keys() - cuts.keys():
        raise vm.InputError(f"match.supply is {supply!r}; give numbers for some of {', '.join(cuts)}")
    made = {part: amount(f"match.supply.{part}", supply.get(part, 1), None) for part in cuts}
    if min(made.values()) <= 0:
        raise vm.InputError(f"match.supply is {dict(supply)!r}; give numbers above 0")

    found, warnings = [], list(study.warnings)
    for number, spans in enumerate(zip(*map(itertools.pairwise, cuts.values()), strict=True), 1):
        limits = {part: (min(span), max(span)) for part, span in zip(cuts, spans, strict=True)}
        shares = {part: made[part] * _share(study.inputs[part], *limits[part]) for part in cuts}
        matched = min(shares.values()) if min(shares.values()) > _EMPTY else 0.0
        failure, meets = vm.Failure(), None
        if matched and study.require:
            cut = {part: vm.Truncated(study.inputs[part], *limits[part]) for part in cuts}
            result = study.with_inputs(cut).run(**execution)
            failure, meets = result.system or failure, result.meets
            own = (each for each in result.warnings if each not in study.warnings)
            warnings += [attrs.evolve(each, message=f"Class {number}: {each.message}") for each in own]
        leftover = {part: share - matched for part, share in shares.items()}
        found.append(
            SizeClass(limits, shares, leftover, matched, failure.failure_probability, failure.failure_interval, meets)
        )
    used = [each for each in found if each.matched]
    if not used:
        raise vm.InputError("match.classes: no class holds some of every part; check the limits and their units")
    total = sum(each.matched for each in used)

    def pooled(values: Sequence[Any]) -> Any:
        return None if None in values else np.average(values, axis=0, weights=[each.matched for each in used]).tolist()

    unsorted = study.run(**execution).system if study.require else None
    verdicts = {each.meets for each in used}
    interval = pooled([each.failure_interval for each in used])
    return Matching(
        found,
        total,
        {part: sum(each.leftover[part] for each in found) for part in cuts},
        {part: max(made[part] - sum(each.made[part] for each in found), 0.0) for part in cuts},
        pooled([each.failure_probability for each in used]),
        interval and tuple(interval),
        unsorted.failure_probability if unsorted else None,
        False if False in verdicts else None if None in verdicts else True,
        tuple(warnings),
    )
