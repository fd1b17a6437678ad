"""The figures of a stack."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs

import varimech as vm
from varimech_plugins.assembly.stacks.dimensions import Dimension
from varimech_plugins.assembly.stacks.sheet import Sheet
from varimech_plugins.assembly.stacks.tails import Sum

Span = tuple[float, float]


@attrs.frozen(kw_only=True)
class Figures:
    title: str
    unit: str | None
    nominal: float
    #: Those of the processes, where the three spans come from the drawing alone.
    mean: float
    std: float
    worst_case: Span
    rss: Span
    modified_rss: Span
    min: float | None
    max: float | None
    reliability: float | None
    cp: float | None
    cpk: float | None
    ppm: float | None
    #: Whether the reliability is reached or, if none is required, whether the worst case keeps to the limits.
    meets: bool | None
    rows: Sequence[Mapping[str, Any]]
    #: The headings that were read, by role; and the rows below the header that were not added in.
    columns: Mapping[str, str]
    left_out: Sequence[Mapping[str, Any]]
    warnings: tuple[vm.Notice, ...]
    _dimensions: Sequence[Dimension] = attrs.field(repr=False)
    _law: Sum = attrs.field(repr=False, eq=False)
    _source: Path = attrs.field(repr=False)

    @property
    def dimensions(self) -> Sequence[Dimension]:
        return self._dimensions

    @property
    def law(self) -> Sum:
        return self._law

    @classmethod
    def of(cls, sheet: Sheet, source: Path, low: float | None, high: float | None, reliability: float | None) -> Self:
        links = sheet.dimensions
        laws = [each.law() for each in links]
        total = Sum(laws, [each.sensitivity for each in links])
        halves = [abs(each.sensitivity) * each.half_width for each in links]
        worst, rss, count = math.fsum(halves), math.hypot(*halves), sum(map(bool, halves))
        # Drake and Van Wyk's factor, 1 + (worst - rss) / (2 rss (√n - 1)), times the RSS.
        modified = rss + (worst - rss) / (2 * (math.sqrt(count) - 1)) if count > 1 else worst
        middle = math.fsum(each.sensitivity * each.middle for each in links)
        # Sums of drawing sizes are shown without the noise of binary fractions.
        places = 13 - math.ceil(math.log10(max(abs(each.sensitivity * each.nominal) for each in links) + worst or 1))

        def span(half: float) -> Span:
            return round(middle - half, places) + 0.0, round(middle + half, places) + 0.0

        sides = [(limit, side) for limit, side in ((low, -1), (high, 1)) if limit is not None]
        outside = min(sum(total.beyond(*each) for each in sides), 1.0) if sides else None
        meets = all(side * (span(worst)[side > 0] - limit) <= 10.0**-places for limit, side in sides)
        rows = [
            {
                **attrs.asdict(each, filter=lambda field, _: field.name != "process"),
                "law": law.kind if law.std else "exact",
                "mean": law.mean,
                "std": law.std,
                "worst_case_share": half / worst if worst else 0.0,
                "variance_share": (each.sensitivity * law.std / total.std) ** 2 if total.std else 0.0,
            }
            for each, law, half in zip(links, laws, halves, strict=True)
        ]
        return cls(
            title=sheet.title or source.stem,
            unit=sheet.unit,
            nominal=round(math.fsum(each.sensitivity * each.nominal for each in links), places) + 0.0,
            mean=round(total.mean, places) + 0.0,
            std=total.std,
            worst_case=span(worst),
            rss=span(rss),
            modified_rss=span(modified),
            min=low,
            max=high,
            reliability=reliability,
            cp=(high - low) / (6 * total.std) if low is not None and high is not None and total.std else None,
            cpk=min(side * (at - total.mean) for at, side in sides) / (3 * total.std) if sides and total.std else None,
            ppm=None if outside is None else 1e6 * outside,
            meets=None if outside is None else meets if reliability is None else outside <= 1 - reliability,
            rows=rows,
            columns=sheet.columns,
            left_out=[{"row": number, "label": label} for number, label in sheet.left_out.items()],
            warnings=tuple(sheet.warnings),
            dimensions=links,
            law=total,
            source=source,
        )
