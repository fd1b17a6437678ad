"""A stack for people: its verdict, its tables, and drawings of the chain, the contributions and the gap."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import varimech as vm
from varimech_plugins.assembly.stacks.figures import Figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ADDS, _SUBTRACTS, _GAP, _INK, _PALE = "#0072b2", "#d55e00", "#009e73", "#1a1a1a", "#cfe5f3"
_LETTERS = 8
#: More links than this are too many to letter, so the drawings join or leave out the rest.
_MOST_DRAWN = 40


def describe(stack: Figures) -> vm.Description:
    unit = f" {stack.unit}" if stack.unit else ""
    spans = {"worst case": stack.worst_case, "RSS": stack.rss, "modified RSS": stack.modified_rss}
    limited = stack.ppm is not None
    methods = [
        [name, low, high, (high - low) / 2, ("yes" if _inside(stack, low, high) else "no") if limited else None]
        for name, (low, high) in spans.items()
    ]
    rows = [
        [
            str(each.row),
            each.name,
            ("−" if each.sensitivity < 0 else "+")
            + ("" if abs(each.sensitivity) == 1 else f"{abs(each.sensitivity):g}"),
            each.tolerance + (f" {each.unit}" if each.unit != stack.unit else ""),
            ", ".join(value if isinstance(value, str) else f"{key} {value:.3g}" for key, value in each.process.items()),
            f"{100 * row['worst_case_share']:.1f} %",
            f"{100 * row['variance_share']:.1f} %",
        ]
        for each, row in zip(stack.dimensions, stack.rows, strict=True)
    ]
    aside = ", ".join(f"{each['row']}" + (f" ({each['label'][:30]})" * bool(each["label"])) for each in stack.left_out)
    read = ", ".join(f"{heading!r} as {role}" for role, heading in stack.columns.items())
    judged = "the worst case" if stack.reliability is None else "the reliability"
    return vm.Description(
        task="stack",
        kind="Tolerance stack",
        title=stack.title,
        verdict=_verdict(stack, unit),
        parts=[
            vm.Table(["method", "least", "greatest", "±", "within the limits"], methods),
            vm.Table(["row", "dimension", "sign", "size", "process", "of worst case", "of variance"], rows, left=5),
            f"Rows not added in: {aside}." if aside else None,
        ],
        charts=lambda outputs: _charts(stack),
        method=f"Read {read}. The sizes are independent, and normal with ±3 std in the tolerance unless the sheet says "
        f"otherwise. The share outside the limits is {'exact' if stack.law.is_normal else 'by convolution'}.",
        advice="" if limited else "Give --min or --max for the Cpk and the ppm.",
        headlines={True: f"Met, by {judged}", False: f"Not met, by {judged}", None: "No limits are given"},
    )


def _inside(stack: Figures, low: float, high: float) -> bool:
    return (stack.min is None or low >= stack.min) and (stack.max is None or high <= stack.max)


def _verdict(stack: Figures, unit: str) -> list[str]:
    low, high = stack.worst_case
    said = [
        f"The gap is {stack.nominal:.8g}{unit} nominally, and its worst case is {low:.8g} to {high:.8g}{unit}. "
        f"Its mean is {stack.mean:.8g} and its std {stack.std:.4g}."
    ]
    if stack.ppm is None:
        return said
    limits = {"below": stack.min, "above": stack.max}
    beyond = " or ".join(f"{side} {limit:.8g}" for side, limit in limits.items() if limit is not None)
    share = f"{stack.ppm:.3g} ppm" if stack.ppm < 1000 else f"{stack.ppm / 1e4:.3g} % ({stack.ppm:,.0f} ppm)"
    indices = "".join(f"; {name} {at:.3g}" for name, at in (("Cp", stack.cp), ("Cpk", stack.cpk)) if at is not None)
    if stack.reliability is None:
        verdict = f"The worst case {'keeps to' if stack.meets else 'breaks'} the limits."
    else:
        verdict = f"The reliability of {stack.reliability:.10g} is {'met' if stack.meets else 'NOT met'}."
    return [*said, f"{share} of assemblies lie {beyond}{unit}{indices}. {verdict}"]


def _charts(stack: Figures) -> list[vm.Chart]:
    height = 1.1 + 0.25 * min(len(stack.rows) + 1, _MOST_DRAWN)
    caption = "Each size starts where the one above it ends, and the gap closes the loop. Lengths are to scale."
    charts = [vm.Chart.draw("chain", "The chain", lambda axes: _chain(axes, stack), caption, height)]
    if stack.std:
        shares = "Tightening the first rows does most for the scatter."
        gap = "The density of the gap from the processes, above the three spans from the drawing."
        charts += [
            vm.Chart.draw("contributions", "Contributions", lambda axes: _shares(axes, stack), shares, height),
            vm.Chart.draw("distribution", "The gap", lambda axes: _distribution(axes, stack), gap, 3),
        ]
    return charts


def _label_rows(axes: Axes, names: Sequence[str]) -> None:
    printable = ("".join(letter if letter.isprintable() else " " for letter in name) for name in names)
    axes.set_yticks(range(len(names)), [name if len(name) < 30 else f"{name[:18]}…{name[-10:]}" for name in printable])
    axes.set_ylim(len(names) - 0.4, -0.9)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def _chain(axes: Axes, stack: Figures) -> None:
    links = [
        (each.name, each.sensitivity * each.nominal, each.tolerance, each.sensitivity) for each in stack.dimensions
    ]
    if len(links) > _MOST_DRAWN:
        rest = sum(each[1] for each in links[_MOST_DRAWN - 1 :])
        links[_MOST_DRAWN - 1 :] = [(f"{len(links) - _MOST_DRAWN + 1} more", rest, f"{abs(rest):.8g}", np.sign(rest))]
    ends = list(itertools.accumulate((each[1] for each in links), initial=0.0))
    width = (max(ends) - min(ends)) or 1.0
    arrows = [
        (start, end, (f"{abs(slope):g} × " if abs(slope) != 1 else "") + size, _ADDS if slope > 0 else _SUBTRACTS)
        for start, end, (_, _, size, slope) in zip(ends, ends[1:], links, strict=False)
    ]
    for place, (start, end, size, colour) in enumerate([*arrows, (0.0, ends[-1], f"{stack.nominal:.8g}", _GAP)]):
        axes.plot([start, end], [place, place], color=colour, linewidth=1.6, solid_capstyle="butt")
        head = ">" if colour == _ADDS or (colour == _GAP and end >= 0) else "<"
        axes.plot([end - (0.007 if head == ">" else -0.007) * width], [place], head, color=colour, markersize=5)
        if place < len(links):
            axes.plot([end, end], [place, place + 1], color="#888888", linewidth=0.6)
        # A short arrow is lettered beside itself, towards the middle of the drawing.
        long, left = abs(end - start) > 0.3 * width, (start + end) / 2 - min(ends) < width / 2
        at = (start + end) / 2 if long else max(start, end) if left else min(start, end)
        offset, across = ((0, 5.5), "center") if long else ((9, 0), "left") if left else ((-9, 0), "right")
        axes.annotate(size, (at, place), offset, textcoords="offset points", ha=across, va="center", size=_LETTERS)
    axes.plot([0, 0], [0, len(links)], color="#888888", linewidth=0.6, linestyle="--")
    _label_rows(axes, [*(each[0] for each in links), "Gap"])
    axes.grid(False)
    axes.set_xlabel(stack.unit or "")


def _shares(axes: Axes, stack: Figures) -> None:
    rows = sorted(stack.rows, key=lambda row: -row["variance_share"])[:_MOST_DRAWN]
    for shift, key, label, colour in (
        (-0.19, "variance", "variance", _ADDS),
        (0.19, "worst_case", "worst case", "#e69f00"),
    ):
        shares = [100 * row[f"{key}_share"] for row in rows]
        axes.barh(np.arange(len(rows)) + shift, shares, 0.36, color=colour, label=f"of the {label}")
    _label_rows(axes, [row["name"] for row in rows])
    axes.set_xlabel("share [%]")


def _distribution(axes: Axes, stack: Figures) -> None:
    edges = stack.mean + stack.std * np.linspace(-4.5, 4.5, 151)
    at, density = (edges[1:] + edges[:-1]) / 2, stack.law.density(edges)
    axes.fill_between(at, density / density.max(), facecolor=_PALE, edgecolor=_ADDS)
    spans = {"RSS": stack.rss, "modified RSS": stack.modified_rss, "worst case": stack.worst_case}
    levels = [-0.12 * place for place in (1, 2, 3)]
    for level, span in zip(levels, spans.values(), strict=True):
        axes.plot(span, [level, level], color=_INK, marker="|", linewidth=1.2)
    for place, limit in enumerate(each for each in (stack.min, stack.max) if each is not None):
        axes.axvline(limit, color=_SUBTRACTS, linestyle="--", label=None if place else "limit")
    axes.set_yticks(levels, list(spans))
    axes.grid(False, axis="y")
    axes.set_xlabel("gap" + (f" [{stack.unit}]" if stack.unit else ""))
