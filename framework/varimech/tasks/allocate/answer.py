"""Allocated tolerances, and their description."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs

from varimech.report import numbers, words
from varimech.report.description import Description, Table
from varimech.report.figures.sheet import BLUE, GREY, Chart, finish, note, rows, sheet, short
from varimech.study.study import Study
from varimech.tasks.allocate.tolerances import Tolerance
from varimech.tasks.shared.answer import CHANGED, Design, before_and_after, claim, evidence, meeting, service
from varimech.values import plain

_MOST_INPUTS = 24


@attrs.frozen(kw_only=True)
class RunnerUp:
    """The cheapest allocation with another choice of processes. It is not checked on fresh samples."""

    cost: float
    tolerances: Mapping[str, Tolerance]

    def to_dict(self) -> dict[str, Any]:
        return {"cost": self.cost, "tolerances": plain(self.tolerances)}


@attrs.frozen(kw_only=True)
class Allocation(Design):
    """Tolerances and the evidence for them. If none suffice, the results and the study are those of `best`."""

    method: str
    #: By input; `None` if no tolerances within the bounds meet the requirements.
    tolerances: Mapping[str, Tolerance] | None
    #: The tolerances that come nearest to the requirements, if none meet them.
    best: Mapping[str, Tolerance] | None
    cost: float | None
    cost_before: float | None
    #: The common factor on the stds, under the method "scale".
    factor: float | None
    #: The outputs whose requirements are just met, or are missed.
    limited_by: tuple[str, ...]
    #: `None` unless another choice of processes meets the requirements too.
    runner_up: RunnerUp | None = None
    #: The costs, bounds and processes as they were given, for the study file that a report prints.
    _prices: Mapping[str, Any] = attrs.field(factory=dict, eq=False, repr=False)

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each input."""
        found = self.tolerances or self.best or {}
        rows = [{"input": name, **each.to_dict(), "meets": self.meets} for name, each in found.items()]
        for row, other in zip(rows, self.runner_up.tolerances.values() if self.runner_up else (), strict=False):
            row |= {f"runner_up.{key}": getattr(other, key) for key in ("process", "half_width", "cost")}
        for row in () if any(each.process for each in found.values()) else rows:
            del row["process"]
        return rows

    def describe(self, study: Study | None) -> Description:
        words.requirements(study, self.before)
        found = self.tolerances or self.best or {}
        used = {"vary": list(found), "method": self.method, "at": self.at, **self._prices}
        parts = [_tolerances(found, self.method == "least-cost"), _wear(found), evidence(self), *_runner_up(self)]
        told = {"verdict": [summary(self), *_alternative(self)], "parts": parts, "charts": partial(_charts, self)}
        return self._described(
            "allocate", study, self.before, used, kind="Tolerance allocation", headlines=CHANGED, **told
        )


def summary(answer: Allocation) -> str:
    """The allocation and its check, in words."""
    if answer.tolerances is None:
        return f"No tolerances meet the requirements{service(answer)}. These come nearest."
    if answer.factor is not None:
        return claim(answer, f"Scaling the spreads by {numbers.rounded(answer.factor)} {meeting(answer)}")
    before = "" if answer.cost_before is None else f" ({numbers.rounded(answer.cost_before)} before)"
    cost = numbers.rounded(answer.cost) + before
    return claim(answer, f"This allocation {meeting(answer)} at a cost of {cost}")


def _tolerances(tolerances: Mapping[str, Tolerance], priced: bool) -> Table:
    rows = [
        [
            name,
            each.process or "",
            each.law,
            each.unit or "",
            numbers.rounded(each.mean, 6, scale=each.std),
            f"±{numbers.rounded(each.half_width_before, 3)}",
            f"±{numbers.rounded(each.half_width, 3)}",
            _field(each.lower, each.upper, each),
            numbers.rounded(each.std, 3),
            each.grade or "",
            numbers.rounded(each.cost if priced else None, 3),
            "" if each.held_by == "requirement" else each.held_by,
        ]
        for name, each in tolerances.items()
    ]
    figures = ["mean", "before", "tolerance", "field", "std", "ISO grade", "cost", "held by"]
    return Table(["input", "process", "law", "unit", *figures], rows, left=4)


def _alternative(answer: Allocation) -> Iterator[str]:
    if answer.runner_up is None or answer.tolerances is None or answer.cost is None:
        return
    others, more = answer.runner_up.tolerances.items(), answer.runner_up.cost - answer.cost
    changes = [f"{name} by {each.process}" for name, each in others if each.process != answer.tolerances[name].process]
    price = f"{numbers.rounded(more, 3)} more" if more > 1e-6 * answer.cost else "the same"
    yield f"The runner-up makes {', '.join(changes)}, and costs {price}."


def _runner_up(answer: Allocation) -> Iterator[Table]:
    if answer.runner_up is not None:
        rows = [
            [
                name,
                each.process or "",
                each.unit or "",
                f"±{numbers.rounded(each.half_width, 3)}",
                numbers.rounded(each.cost, 3),
            ]
            for name, each in answer.runner_up.tolerances.items()
        ]
        yield Table(["runner-up", "process", "unit", "tolerance", "cost"], rows, left=3)


def _field(lower: float | None, upper: float | None, tolerance: Tolerance) -> str:
    return " to ".join(numbers.rounded(end, 4, scale=tolerance.half_width) for end in (lower, upper))


def _wear(tolerances: Mapping[str, Tolerance]) -> Table:
    rows = [
        [
            name,
            each.unit or "",
            _field(each.service_lower, each.service_upper, each),
            *(numbers.rounded(width, 3) for width in (2 * each.half_width, each.wear_reserve, each.wear_shift)),
        ]
        for name, each in tolerances.items()
        if each.wear_reserve is not None
    ]
    headers = ["input", "unit", "field in service", "width for manufacture", "wear reserve", "mean wear"]
    return Table(headers, rows, left=2)


def _charts(answer: Allocation, names: Sequence[str]) -> Iterator[Chart]:
    tolerances = answer.tolerances or answer.best or {}
    shown = sorted(tolerances, key=lambda name: tolerances[name].half_width / (tolerances[name].half_width_before or 1))
    shown = [name for name in tolerances if name in shown[:_MOST_INPUTS]]
    after = "after" if answer.tolerances else "nearest, but not enough"
    figure, (axes,) = sheet(height=1.3 + 0.27 * len(shown))
    for place, name in enumerate(shown):
        each = tolerances[name]
        widths = (each.half_width_before, each.half_width)
        old, new = (100 * width / (max(widths) or 1) for width in widths)
        axes.barh(place, 2 * new, 0.4, -new, color=BLUE, label=after)
        axes.barh(place, 2 * old, 0.7, -old, facecolor="none", edgecolor=GREY, linestyle="--", label="before")
        change = numbers.with_unit(" → ".join(f"±{numbers.rounded(width, 3)}" for width in widths), each.unit)
        change += f", {each.process}" if each.process else ""
        note(axes, short(change, 40), 1, place, xycoords=axes.get_yaxis_transform())
    rows(axes, shown)
    axes.set(xlim=(-105, 105), xlabel="tolerance field about its middle [% of the wider one]")
    caption = "Each row has its own scale, since the inputs have their own units."
    if len(shown) < len(tolerances):
        caption += f" Of the {len(tolerances)} inputs, the {len(shown)} that are tightened most are drawn."
    yield finish("tolerances", figure, "Tolerances before and after", caption, below=True)
    yield from before_and_after(answer, names, after)
