"""The best design, and its description."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs

from varimech.report import numbers, words
from varimech.report.description import Description, Table
from varimech.report.figures.sheet import (
    BLUE,
    GREY,
    INK,
    PALE,
    VERDICTS,
    Chart,
    finish,
    floats,
    note,
    rows,
    sheet,
    short,
    titled,
)
from varimech.study.study import Study
from varimech.tasks.shared.answer import CHANGED, Design, before_and_after, claim, evidence, meeting, service
from varimech.values import plain

_MOST_NAMED = 4


@attrs.frozen(kw_only=True)
class Step:
    """One design of the search, as the search saw it."""

    evaluations: int
    values: Mapping[str, Any]
    objective: float | None
    meets: bool

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in attrs.asdict(self, recurse=False).items()}


@attrs.frozen(kw_only=True)
class Optimum(Design):
    """The best design and the evidence for it. If none will do, the results and the study are those of `best`.

    >>> found = vm.optimise(vm.load_study("basics.short_column"))
    >>> round(found.values["depth"]), found.limited_by, found.meets
    (25, ('utilisation',), True)
    """

    #: "minimise" or "maximise"; the objective as it was given, in words, and its unit.
    goal: str
    of: Any
    label: str
    unit: str | None
    #: By key: its range or catalogue as it was given, its unit, and the study's own value if that is a number.
    vary: Mapping[str, Any]
    units: Mapping[str, str | None]
    values_before: Mapping[str, float | None]
    #: By key of `vary`; `None` if no design meets the requirements.
    values: Mapping[str, Any] | None
    #: The design that comes nearest to the requirements, if none meets them.
    best: Mapping[str, Any] | None
    #: That of `values`, or else of `best`.
    objective: float
    #: The outputs whose requirements are just met, or are missed.
    limited_by: tuple[str, ...]
    #: The keys that ended on an end of their range: "lower bound" or "upper bound".
    held_by: Mapping[str, str]
    #: Whether the search ran on a surrogate of the model. The check never does.
    surrogate: bool
    history: tuple[Step, ...]

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each variable."""
        return [
            {"variable": key, "unit": self.units[key], "value": value if isinstance(value, int | float) else str(value)}
            | {"held_by": self.held_by.get(key), "objective": self.objective, "meets": self.meets}
            for key, value in (self.values or self.best or {}).items()
        ]

    def describe(self, study: Study | None) -> Description:
        cells = [
            [
                words.key(key),
                self.units[key],
                _allowed(self.vary[key]),
                self.values_before[key],
                value,
                self.held_by.get(key),
            ]
            for key, value in (self.values or self.best or {}).items()
        ]
        designs = f"The search tried {len(self.history)} designs."
        designs += " It ran on a surrogate of the model, whose figures are those before and after." * self.surrogate
        parts = [
            Table(["variable", "unit", "allowed", "before", "after", "held by"], cells, left=3),
            evidence(self),
            designs,
        ]
        told = {"verdict": _summary(self), "parts": parts, "charts": partial(_charts, self)}
        used = {"minimise": None, "maximise": None, self.goal: self.of, "vary": self.vary, "at": self.at}
        return self._described("optimise", study, self.after, used, kind="Optimisation", headlines=CHANGED, **told)


def _allowed(given: Any) -> str:
    if isinstance(given, Mapping):
        return short(", ".join(map(numbers.shown_value, given["values"])), 32)
    return " to ".join(map(numbers.shown_value, given))


def _summary(answer: Optimum) -> list[str]:
    found = answer.values or answer.best or {}
    named = [
        numbers.with_unit(f"{words.key(key)} = {numbers.shown_value(each)}", answer.units[key])
        for key, each in found.items()
    ]
    design = ", ".join(named) if len(named) <= _MOST_NAMED else "the design below"
    objective = numbers.with_unit(numbers.rounded(answer.objective, 6), answer.unit)
    limits = ", ".join(answer.limited_by)
    if answer.values is None:
        none = f"No design that was found meets the requirements{service(answer)}."
        return [f"{none} Nearest comes {design}, which misses {limits}."]
    extreme = "least" if answer.goal == "minimise" else "greatest"
    best = f"At its {extreme}, {answer.label} is {objective}, with {design}"
    if not answer.study.require:
        return [f"{best}."]
    binds = f"What binds: {limits}." if limits else "No requirement is just met."
    return [claim(answer, f"{best}. This {meeting(answer)}"), binds]


def _charts(answer: Optimum, names: Sequence[str]) -> Iterator[Chart]:
    figure, (axes,) = sheet(height=2.7)
    objectives = floats(step.objective for step in answer.history)
    axes.plot(range(1, len(objectives) + 1), objectives, color=GREY, linewidth=0.7)
    for meets, label in ((True, "meets the requirements"), (False, "misses one")):
        if places := [at for at, step in enumerate(answer.history) if step.meets == meets]:
            axes.plot([at + 1 for at in places], objectives[places], **VERDICTS[meets], markersize=4.5, label=label)
    axes.axhline(
        answer.objective, color=INK, linestyle="--", linewidth=1, label="answer" if answer.values else "nearest"
    )
    axes.set(xlabel="designs in the order tried", ylabel=titled(answer.label, answer.unit))
    axes.locator_params(axis="x", integer=True)
    caption = "Each mark is one design, judged by the search's own samples; the early ones are rough."
    yield finish("search", figure, "How the search went", caption)

    found = answer.values or answer.best or {}
    if ranges := {key: each for key, each in answer.vary.items() if not isinstance(each, Mapping)}:
        figure, (axes,) = sheet(height=1.25 + 0.27 * len(ranges))
        for place, (key, (low, high)) in enumerate(ranges.items()):
            axes.plot([0, 100], [place] * 2, color=PALE, linewidth=6, solid_capstyle="butt")
            for value, label, look in (
                (answer.values_before[key], "before", VERDICTS[None]),
                (found[key], "after", VERDICTS[True]),
            ):
                if value is not None and low <= value <= high:
                    axes.plot(100 * (value - low) / (high - low), place, **look, label=label)
            shown = numbers.with_unit(numbers.rounded(found[key], 5), answer.units[key])
            note(axes, short(shown), 1, place, xycoords=axes.get_yaxis_transform(), color=BLUE)
        rows(axes, [words.key(key) for key in ranges])
        axes.set_xlabel("place in the allowed range [%]")
        caption = "A variable at an end of its range might do better beyond it."
        yield finish("variables", figure, "The design within its ranges", caption, below=True)
    yield from before_and_after(answer, names, "after" if answer.values else "nearest, but not enough")
