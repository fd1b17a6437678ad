"""A size, and its description."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs

from varimech.engine.result import Failure, OutputResult
from varimech.report import numbers, words
from varimech.report.description import Description
from varimech.report.figures.sheet import Chart, finish, floats, short
from varimech.study.study import Study
from varimech.tasks.shared.answer import CHANGED, Design, before_and_after, claim, evidence, meeting, service
from varimech.values import Interval, plain

_MET = "#e3f3ee"


@attrs.frozen(kw_only=True)
class SizePoint:
    """One value that was tried. Reliability is that of all limits together."""

    value: float
    reliability: float | None
    failure_probability: float | None
    failure_interval: Interval | None
    #: For each required output: its `mean`, `std`, `failure_probability` and `range`.
    outputs: Mapping[str, Mapping[str, Any]]
    meets: bool

    def to_dict(self) -> dict[str, Any]:
        return {field.name: plain(getattr(self, field.name)) for field in attrs.fields(SizePoint)}


@attrs.frozen(kw_only=True)
class Sizing(Design):
    """A size and the evidence for it. If no value suffices, the results and the study are those of `best`."""

    vary: str
    unit: str | None
    between: Interval
    #: `None` if no value in the range meets the requirements.
    value: float | None
    #: The sampling error of the search, as a 95 % interval.
    value_interval: Interval | None
    #: The stretches of the range that meet the requirements.
    feasible: tuple[Interval, ...]
    #: The nearest that the range comes to them, if no value meets them.
    best: SizePoint | None
    #: The output whose requirement decides.
    limited_by: str | None
    #: Every value tried, in rising order.
    curve: tuple[SizePoint, ...]

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each value tried."""
        rows = []
        for point in self.curve:
            row: dict[str, Any] = {"value": point.value, "reliability": point.reliability}
            row |= {"failure_probability": point.failure_probability, "meets": point.meets}
            row["chosen"] = point.value == self.value
            rows.append(
                row | {f"{name}.{key}": each[key] for name, each in point.outputs.items() for key in ("mean", "std")}
            )
        return rows

    def describe(self, study: Study | None) -> Description:
        words.requirements(study, self.before)
        used = {"vary": self.vary, "between": self.between, "at": self.at}
        told = {"verdict": [summary(self)], "parts": [evidence(self)], "charts": partial(_charts, self)}
        return self._described("size", study, self.before, used, kind="Sizing", headlines=CHANGED, **told)


def summary(answer: Sizing) -> str:
    """The size and its check, in words."""
    until = service(answer)
    if answer.best is not None:
        low, high = answer.between
        span, best = (
            numbers.with_unit(each, answer.unit) for each in (f"{low:g} to {high:g}", f"{answer.best.value:.6g}")
        )
        return f"No {answer.vary} from {span} meets the requirements{until}. The best is {best}."
    spread = answer.study.inputs[answer.vary].std
    digits = 6 if answer.value_interval is None else 9
    value = numbers.with_unit(
        numbers.rounded(answer.value, digits, answer.value_interval, scale=spread / 100 or None), answer.unit
    )
    if answer.value_interval is not None:
        ends = (numbers.rounded(end, digits, answer.value_interval) for end in answer.value_interval)
        value += f" (95 % interval {' to '.join(ends)})"
    stretch = next(each for each in answer.feasible if answer.value in each)
    end = "least" if answer.value == stretch[0] else "greatest"
    side = "" if stretch == answer.between else f", the {end} that {'may' if answer.meets is None else 'does'}"
    return claim(answer, f"{answer.vary} = {value} {meeting(answer)}{side}")


def _charts(answer: Sizing, names: Sequence[str]) -> Iterator[Chart]:
    from varimech.report.figures import curves

    require = answer.study.require
    key = curves.Key(answer.vary, answer.unit, floats(point.value for point in answer.curve))
    found = {
        name: [OutputResult(unit=answer.before[name].unit, **point.outputs[name]) for point in answer.curve]
        for name in answer.curve[0].outputs
    }
    system = [Failure(point.failure_probability, point.failure_interval) for point in answer.curve]
    outputs = {
        name: [Failure(each.failure_probability) for each in curve]
        for name, curve in found.items()
        if any(each.failure_probability is not None for each in curve)
    }
    if drawn := curves.reliability_chart(key, system, outputs, curves.required_of(require)):
        axes, caption = drawn.figure.axes[0], drawn.caption
        for low, high in answer.feasible:
            axes.axvspan(low, high, color=_MET, linewidth=0, zorder=0, label="requirements met")
        if answer.best is not None:
            curves.draw_answer(axes, answer.best.value, f"best, but not enough: {_sized(answer.best.value, answer)}")
        elif answer.value is not None:
            curves.draw_answer(axes, answer.value, f"answer {_sized(answer.value, answer)}")
        title = f"Reliability{service(answer)} against {short(answer.vary)}"
        yield finish("reliability", drawn.figure, title, f"The curves join the values that were tried. {caption}")
    yield from before_and_after(answer, names, "after" if answer.best is None else "best, but not enough")
    for name in filter(found.__contains__, names):
        for draw in (curves.std_chart,) if drawn else (curves.std_chart, curves.band_chart):
            if chart := draw(name, key, found[name], require.get(name)):
                yield chart


def _sized(value: float, answer: Sizing) -> str:
    return numbers.with_unit(numbers.rounded(value, 5, answer.value_interval), answer.unit)
