"""The capability of every characteristic in a file, worst first."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import attrs

from varimech.errors import unknown
from varimech.inputs.fitting.result import Fit
from varimech.notices import Notice, sole
from varimech.report import numbers
from varimech.report.answers import Answer
from varimech.report.description import Description, Table
from varimech.report.figures import sheet
from varimech.values import freeze

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from varimech.study.study import Study

# The index that customers most often ask of a running process: the nearer limit is 4 std away.
_USUAL_INDEX = 1.33
_MOST_BARS, _MOST_HISTOGRAMS = 30, 4


@attrs.frozen(kw_only=True)
class CapabilityTable(Answer):
    """What `fit` gives for a file of many characteristics. Index it by name for one `Fit`.

    >>> from importlib.resources import files
    >>> rated = vm.fit(files("varimech") / "examples" / "piston_pin.dfq")
    >>> rated.characteristics[0].name, rated["Length"].n
    ('Diameter', 50)
    """

    source: str
    characteristics: tuple[Fit, ...]
    """By rising Ppk; those with no limits come last."""
    not_rated: Mapping[str, str] = attrs.field(converter=freeze)
    """The reason for each characteristic that has no fit."""
    warnings: tuple[Notice, ...]

    @classmethod
    def of(cls, source: str, fits: Sequence[Fit], not_rated: Mapping[str, str]) -> CapabilityTable:
        """A warning that several characteristics share is given once."""
        sharing: dict[tuple[str, str], list[str]] = defaultdict(list)
        ordered = sorted(fits, key=lambda fit: math.inf if fit.ppk is None else fit.ppk)
        for fit in ordered:
            for notice in fit.warnings:
                sharing[notice.code, notice.message].append(str(fit.name))
        warnings = [Notice("not-rated", f"{name}: {reason}", name) for name, reason in not_rated.items()]
        for (code, message), names in sharing.items():
            named = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
            is_general = len(names) == len(fits) > 1
            warnings.append(Notice(code, message if is_general else f"{named}: {message}", sole(names)))
        return cls(source=source, characteristics=tuple(ordered), not_rated=not_rated, warnings=tuple(warnings))

    def __getitem__(self, name: str) -> Fit:
        names = [str(fit.name) for fit in self.characteristics]
        if name not in names:
            raise unknown("characteristic", name, names)
        return self.characteristics[names.index(name)]

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.characteristics)

    def to_rows(self) -> list[dict[str, Any]]:
        """One row for each characteristic."""
        rows = []
        for fit in self.characteristics:
            lower, upper = fit.limits or (None, None)
            row = {key: getattr(fit, key) for key in ("name", "unit", "n", "mean", "std")}
            row |= {"lower": lower, "upper": upper, "pp": fit.pp, "ppk": fit.ppk}
            row["ppk_low"], row["ppk_high"] = fit.ppk_interval or (None, None)
            row |= {f"within_{key}": getattr(fit.within, key, None) for key in ("std", "cp", "cpk")}
            rows.append(row | {"dist": fit.dist, "outside": fit.outside, "chi_square_p": fit.chi_square.p})
        return rows + [{"name": name, "not_rated": reason} for name, reason in self.not_rated.items()]

    def describe(self, study: Study | None) -> Description:
        rated = [fit for fit in self.characteristics if fit.ppk is not None]
        verdict = [f"{len(self.characteristics) + len(self.not_rated)} characteristics, {len(rated)} with limits."]
        if rated:
            worst, low = rated[0], sum((fit.ppk or 0) < _USUAL_INDEX for fit in rated)
            index = "{:.2f} (95 % interval {:.2f} to {:.2f})".format(worst.ppk or 0, *worst.ppk_interval or ())
            verdict.append(
                f"The worst is {worst.name}, with Ppk {index} and {numbers.probability(worst.outside)} outside "
                f"its limits under a {worst.dist} law. Ppk is below {_USUAL_INDEX} for {low or 'none'} of them."
            )
        headers = ["characteristic", "unit", "n", "mean", "std", "lower", "upper", "Pp", "Ppk", "Cpk within", "outside"]
        return Description(
            task="fit",
            kind="Process capability",
            title=PurePath(self.source).name,
            verdict=verdict,
            parts=[Table(headers, [_row(fit) for fit in self.characteristics], left=2)],
            charts=lambda _: _charts(rated),
            advice="Name one with --column to see its law and the line for a study.",
        )


def _row(fit: Fit) -> list[str | None]:
    limits = (None if end is None else f"{end:.10g}" for end in fit.limits or (None, None))
    indices = (None if each is None else f"{each:.2f}" for each in (fit.pp, fit.ppk, fit.within and fit.within.cpk))
    figures = [f"{fit.n:,}", numbers.rounded(fit.mean, 5, scale=fit.std), numbers.rounded(fit.std, 3)]
    return [fit.name, fit.unit, *figures, *limits, *indices, fit.limits and numbers.probability(fit.outside)]


def _charts(rated: Sequence[Fit]) -> Iterator[sheet.Chart]:
    from varimech.report.figures import fit as drawn

    shown = rated[:_MOST_BARS]

    def bars(axes: Axes) -> None:
        indices = [fit.ppk or 0.0 for fit in shown]
        colours = [sheet.VERMILION if each < _USUAL_INDEX else sheet.BLUE for each in indices]
        axes.barh(range(len(shown)), indices, height=0.6, color=colours)
        axes.axvline(_USUAL_INDEX, color=sheet.INK, linestyle="--", linewidth=1, label=f"Ppk {_USUAL_INDEX}")
        axes.set_xlabel("Ppk")
        sheet.rows(axes, [str(fit.name) for fit in shown])

    if shown:
        caption = f"The {len(shown)} lowest indices. Ppk is the room to the nearer limit over 3 overall std."
        yield sheet.Chart.draw("capability", "Capability, worst first", bars, caption, 1.2 + 0.22 * len(shown))
    for fit in rated[:_MOST_HISTOGRAMS]:
        histogram = next(chart for chart in drawn.charts(fit) if chart.name == "histogram")
        yield histogram._replace(name=f"histogram.{fit.name}")
