"""The parts of the page, put into its template."""

from __future__ import annotations

import datetime
import importlib.metadata
import platform
from collections.abc import Iterator
from typing import Any

import jinja2
from markupsafe import Markup
from rich.console import RenderableType

from varimech.engine.result import Result
from varimech.inputs.fitting.result import Fit
from varimech.notices import Notice
from varimech.report import (
    allocate_view,
    compare_view,
    fit_view,
    life_view,
    numbers,
    run_view,
    size_view,
    sweep_view,
    terminal,
    words,
)
from varimech.report.answers import Answer, output_names, typical
from varimech.report.figures.charts import charts
from varimech.report.figures.sheet import short
from varimech.report.page import study_text, verdict
from varimech.report.page.blocks import Block, blocks
from varimech.report.page.svg import inline_svg
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.compare.comparison import Comparison
from varimech.tasks.life.life import Life
from varimech.tasks.size.sizing import Sizing
from varimech.tasks.sweep.sweep import Sweep
from varimech.version import __version__

#: By the class of an answer: its command, what the page calls it, and its terminal view.
_KINDS: dict[type, tuple[str, str, Any]] = {
    Result: ("run", "Scatter and reliability", run_view),
    Comparison: ("compare", "Comparison of strategies", compare_view),
    Life: ("life", "Reliability in service", life_view),
    Allocation: ("allocate", "Tolerance allocation", allocate_view),
    Sizing: ("size", "Sizing", size_view),
    Sweep: ("sweep", "Sweep", sweep_view),
    Fit: ("fit", "Law fitted to measurements", fit_view),
}
#: How many outputs are drawn: of those with a requirement, or with none, of all.
_MOST_REQUIRED, _MOST_OTHERS = 12, 4
_MOST_ROWS = 400
_LIBRARIES = ("numpy", "scipy", "chaospy", "pint", "matplotlib")


def compose(answer: Answer, study: Study | None) -> str:
    command, kind, view = next(each for key, each in _KINDS.items() if isinstance(answer, key))
    if isinstance(answer, Sweep) and answer.over == "size":
        command, kind = "size", "Nomogram"
    required, others = output_names(answer, study)
    drawn = required[:_MOST_REQUIRED] or others[:_MOST_OTHERS]
    title = (answer.name if isinstance(answer, Fit) else study and study.title) or ""
    sentences, warnings = verdict.sentences(answer, study), list(dict.fromkeys(answer.warnings))
    said = [title, *sentences, *(block.words for block in blocks(terminal.warnings(warnings) or ""))]
    text = study and study_text.study_file(answer, study)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("varimech.report.page", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        title=title or kind,
        kind=kind if title else "",
        written=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
        headline=verdict.headline(answer, study),
        sentences=sentences,
        warnings=warnings,
        pictures=[
            # The renderer has escaped the text in the drawing.
            (Markup(inline_svg(chart.figure, f"f{place}", short(chart.figure.get_suptitle(), 80))), chart.caption)
            for place, chart in enumerate(charts(answer, study, drawn), 1)
        ],
        left_out=len(required) + len(others) - len(drawn) if command in ("run", "compare", "life") else 0,
        results=list(blocks(_results(answer, study, view), [terminal.printable(each) for each in said])),
        own_warnings=_own_warnings(answer),
        study=list(_study(study)) if study else [],
        command=command,
        study_file=text,
        foreign=study_text.FOREIGN if text and study_text.FOREIGN in text else "",
        fit_line=answer.line if isinstance(answer, Fit) else "",
        method=_method(answer),
        versions=_versions(),
    )
    return terminal.printable(page)


def _results(answer: Answer, study: Study | None, view: Any) -> RenderableType:
    if isinstance(answer, Allocation | Sizing):
        study = study or answer.study
    if isinstance(answer, Fit):
        return fit_view.render(answer)
    if study is not None:
        rendered: RenderableType = view.render(study, answer)
        return rendered
    if isinstance(answer, Result):
        return terminal.page("", run_view.scatter(answer), words.method(answer))
    rows = answer.to_rows()
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [
        ["" if each is None else sweep_view.shown_value(each) for each in map(row.get, header)]
        for row in rows[:_MOST_ROWS]
    ]
    more = f"{len(rows) - len(cells):,} more rows are left out." if len(rows) > len(cells) else None
    return terminal.page("", terminal.table(header, cells, left=0), more)


def _own_warnings(answer: Answer) -> list[tuple[str, Notice]]:
    """In a comparison, what each strategy said of its own answer."""
    results = answer.results if isinstance(answer, Comparison) else ()
    return [(each.strategy, notice) for each in results for notice in each.warnings if notice not in answer.warnings]


def _study(study: Study) -> Iterator[Block]:
    if study.model is not None:
        summary = " ".join(study.model.description.strip().split("\n\n")[0].split())
        yield Block(f"Model: {study.model_name or study.model.name}. {summary}".strip())
    declared = study.response.parameters
    rows = [
        [
            name,
            declared[name].description,
            declared[name].unit or "",
            law.kind if law.std else "constant",
            numbers.rounded(law.mean, 6 if law.std else 10, scale=law.std),
            numbers.rounded(law.std or None),
            " to ".join(numbers.rounded(end, 4, scale=law.std) for end in law.field) if law.std else "",
        ]
        for name, law in study.inputs.items()
    ]
    yield from blocks(terminal.table(["input", "", "unit", "law", "mean", "std", "tolerance field"], rows, left=4))
    outputs = study.response.outputs
    rows = [
        [name, outputs[name].description, words.requirement(each, outputs[name].unit)]
        for name, each in study.require.items()
    ]
    if rows:
        yield from blocks(terminal.table(["output", "", "required"], rows, left=3))


def _method(answer: Answer) -> str:
    """The strategy with its seed and settings, for a page that has no study file to show them."""
    result = typical(answer)
    if result is None:
        return ""
    settings = [f"{key} = {value}" for key, value in result.settings.items() if value is not None]
    return ", ".join([result.strategy, f"seed {result.seed}", *settings])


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
