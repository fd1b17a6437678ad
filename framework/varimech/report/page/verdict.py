"""What the page opens with."""

from __future__ import annotations

from collections import Counter
from itertools import groupby

from varimech.inputs.fitting.result import Fit
from varimech.report import allocate_view, compare_view, fit_view, life_view, numbers, size_view, words
from varimech.report.answers import Answer, output_names
from varimech.report.sweep_view import shown_value
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.compare.comparison import Comparison
from varimech.tasks.life.life import Life
from varimech.tasks.size.sizing import Sizing
from varimech.tasks.sweep.points import Point
from varimech.tasks.sweep.sweep import Sweep

_MOST_OUTPUTS, _MOST_RUNS = 3, 6


def headline(answer: Answer, study: Study | None) -> tuple[str, str]:
    """The verdict in a few words and its class in the style sheet; no words if nothing was to be judged."""
    if isinstance(answer, Fit) or (isinstance(answer, Sweep) and answer.over == "size"):
        return "", "plain"
    if isinstance(answer, Sweep):  # It is meant to reach designs that fail, so they are no bad news.
        return ("✓ Requirements met at every point", "good") if answer.meets else ("", "plain")
    if answer.meets:
        return "✓ Requirements met" + " with the changes below" * isinstance(answer, Allocation | Sizing), "good"
    if answer.meets is False:
        return "✗ Requirements not met", "bad"
    if study is not None and any(limit.has_target for limit in study.require.values()):
        return "? This run cannot tell whether the requirements are met", "open"
    return "", "plain"


def sentences(answer: Answer, study: Study | None) -> list[str]:
    if isinstance(answer, Fit):
        return fit_view.sentences(answer)
    if isinstance(answer, Comparison):
        return [*words.verdicts(study, answer.reference), compare_view.recommendation(answer)]
    if isinstance(answer, Life):
        return [life_view.summary(answer) or f"At the last time, {words.verdicts(study, answer.results[-1])[0]}"]
    if isinstance(answer, Allocation):
        return [allocate_view.summary(answer)]
    if isinstance(answer, Sizing):
        return [size_view.summary(answer)]
    if isinstance(answer, Sweep):
        return _sizes(answer) if answer.over == "size" else _sweep(answer, study)
    return words.verdicts(study, answer)


def _place(sweep: Sweep, point: Point) -> str:
    named = (
        numbers.with_unit(f"{words.key(key)} = {shown_value(each)}", sweep.units[key])
        for key, each in point.values.items()
    )
    return " and ".join(named)


def _sweep(sweep: Sweep, study: Study | None) -> list[str]:
    required, others = output_names(sweep, study)
    names = (required or others)[:_MOST_OUTPUTS]
    counts: Counter[bool | str | None] = Counter()
    widest: dict[str, tuple[float, Point]] = {}
    for point in sweep.points:
        counts["failed" if point.error else point.meets] += 1
        for name in names:
            found = point.result and point.result.outputs.get(name)
            width = found and (found.range[1] - found.range[0] if found.range else found.std)
            if width and width > widest.get(name, (0,))[0]:
                widest[name] = width, point
    lines = [f"The sweep has {len(sweep.points):,} points over {' and '.join(map(words.key, sweep.axes))}."]
    if counts[False] == len(sweep.points):
        lines[0] += " The requirements are met at none of them."
    elif (counts[True] or counts[False]) and counts[True] < len(sweep.points):
        undecided = f", and cannot be decided at {counts[None]:,}" if counts[None] else ""
        lines[0] += f" The requirements are met at {counts[True]:,} and not met at {counts[False]:,}{undecided}."
    if counts["failed"]:
        lines[0] += f" The analysis failed at {counts['failed']:,}."
    if counts[True] and counts[True] < len(sweep.points) and len(sweep.axes) == 1:
        lines.append(_stretches(sweep))
    # Where there is a verdict, it says more than the scatter does.
    for name, (_, point) in list(widest.items())[: 1 if counts[True] or counts[False] else None]:
        assert point.result is not None
        found = point.result[name]
        spread = f"a std of {numbers.std(found)}"
        if found.range:
            spread = f"a span of {' to '.join(numbers.level(end, found) for end in found.range)}"
        lines.append(f"{name} scatters most at {_place(sweep, point)}, with {numbers.with_unit(spread, found.unit)}.")
    return lines


def _stretches(sweep: Sweep) -> str:
    """The runs of neighbouring points of a one-key sweep that meet the requirements."""
    ((key, values),) = sweep.axes.items()
    verdicts = list(zip(values, (point.meets for point in sweep.points), strict=True))
    if all(isinstance(value, int | float) for value in values):
        verdicts.sort(key=lambda pair: pair[0])
        runs = [[value for value, _ in run] for met, run in groupby(verdicts, lambda pair: pair[1]) if met]
    else:
        runs = [[value] for value, met in verdicts if met]
    spans = [" to ".join(dict.fromkeys(map(shown_value, (run[0], run[-1])))) for run in runs[:_MOST_RUNS]]
    listed = numbers.with_unit(", ".join(spans), sweep.units[key]) + " and others" * (len(runs) > _MOST_RUNS)
    return f"The points that meet them have {words.key(key)} {listed}."


def _sizes(sweep: Sweep) -> list[str]:
    sized = sorted((point for point in sweep.points if point.value is not None), key=lambda point: point.value or 0)
    count, lines = len(sweep.points), []
    if sized and (sizing := sized[0].sizing):
        least, greatest = (
            f"{numbers.with_unit(numbers.rounded(point.value), sizing.unit)} at {_place(sweep, point)}"
            for point in (sized[0], sized[-1])
        )
        lines.append(f"The value of {sizing.vary} that just meets the requirements runs from {least} to {greatest}.")
    if len(sized) < count:
        lines.append(f"No value was found at {count - len(sized):,} of the {count:,} points.")
    if refuted := sum(point.meets is False for point in sized):
        lines.append(f"Fresh samples show that the value does NOT hold at {refuted:,} of the {count:,} points.")
    if sweep.sizing is not None:
        lines.append(f"For the study as it stands: {size_view.summary(sweep.sizing)}")
    return lines
