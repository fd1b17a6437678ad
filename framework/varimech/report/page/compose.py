"""A description put into the page's template, or into a notebook's cell."""

from __future__ import annotations

import datetime
import importlib.metadata
import platform
import re
from collections.abc import Iterator, Sequence
from typing import Any

import jinja2
from markupsafe import Markup

from varimech.notices import Notice
from varimech.report import numbers, words
from varimech.report.description import TONES, Description, Table
from varimech.report.figures.sheet import short
from varimech.report.page import study_text
from varimech.report.page.svg import inline_svg
from varimech.study.study import Study
from varimech.values import printable
from varimech.version import __version__

#: How many outputs are drawn: of those with a requirement, or with none, of all.
_MOST_REQUIRED, _MOST_OTHERS = 12, 4
_LIBRARIES = ("numpy", "scipy", "chaospy", "pint", "matplotlib")
#: Where a number must not be folded.
_BOUND_SPACE = re.compile(r" (?=%)|(?<=[<>±]) ")


def compose(described: Description, warnings: Sequence[Notice], meets: bool | None, study: Study | None) -> str:
    text = study and study_text.study_file(study, described.tables)
    settings = words.strategy_table(described.result) if described.result else {}
    return _drawn(
        "report.html",
        described,
        warnings,
        meets,
        study,
        written=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
        inputs=list(_study(study)) if study else [],
        study_file=text,
        foreign=study_text.FOREIGN if text and study_text.FOREIGN in text else "",
        strategy=", ".join(f"{key} = {value}" for key, value in settings.items() if value is not None),
        versions=_versions(),
    )


def fragment(described: Description, warnings: Sequence[Notice], meets: bool | None) -> str:
    return _drawn("answer.html", described, warnings, meets, None)


def _drawn(
    template: str,
    described: Description,
    warnings: Sequence[Notice],
    meets: bool | None,
    study: Study | None,
    **more: Any,
) -> str:
    required, others = described.outputs(study)
    drawn = required[:_MOST_REQUIRED] or others[:_MOST_OTHERS]
    judged = meets is not None or (study is not None and any(limit.has_target for limit in study.require.values()))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("varimech.report.page", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["unbroken"] = lambda number: _BOUND_SPACE.sub("\u00a0", number.strip())
    page = environment.get_template(template).render(
        described=described,
        headline=described.headlines.get(meets, "") if judged else "",
        tone=TONES[meets],
        warnings=list(dict.fromkeys(warnings)),
        pictures=[
            # The renderer has escaped the text in the drawing.
            (Markup(inline_svg(chart.figure, f"f{place}", short(chart.figure.get_suptitle(), 80))), chart.caption)
            for place, chart in enumerate(described.charts(drawn), 1)
        ],
        left_out=len(required) + len(others) - len(drawn) if described.result else 0,
        **more,
    )
    return printable(page)


def _study(study: Study) -> Iterator[Table | str]:
    if study.model is not None:
        summary = " ".join(study.model.description.strip().split("\n\n")[0].split())
        yield f"Model: {study.model_name or study.model.name}. {summary}".strip()
    declared = study.response.parameters
    rows = [
        [
            name,
            law.description or declared[name].description,
            declared[name].unit or "",
            law.kind if law.std else "constant",
            numbers.rounded(law.mean, 6 if law.std else 10, scale=law.std),
            numbers.rounded(law.std or None),
            " to ".join(numbers.rounded(end, 4, scale=law.std) for end in law.field) if law.std else "",
        ]
        for name, law in study.inputs.items()
    ]
    yield Table(["input", "", "unit", "law", "mean", "std", "tolerance field"], rows, left=4)
    outputs = study.response.outputs
    rows = [
        [name, outputs[name].description, words.requirement(each, outputs[name].unit)]
        for name, each in study.require.items()
    ]
    yield Table(["output", "", "required"], rows, left=3)


def _versions() -> str:
    versions = {"varimech": __version__}
    for point in importlib.metadata.entry_points(group="varimech"):
        if point.dist is not None:
            versions.setdefault(point.dist.name, point.dist.version)
    versions["Python"] = platform.python_version()
    for name in _LIBRARIES:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:  # a frozen application has no such records
            continue
    return ", ".join(f"{name} {version}" for name, version in versions.items())
