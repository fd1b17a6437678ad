"""What every chart is drawn on and with. Each look is set on the figure itself, never in matplotlib's settings."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from varimech.report import numbers
from varimech.values import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under the usual kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, PALE, PALE_BLUE, PALE_RED = "#1a1a1a", "#666666", "#e4e4e4", "#cfe5f3", "#fbe9dd"
#: Met or agreeing, not so, and undecided: told apart by shape as well as by colour.
VERDICTS: dict[bool | None, dict[str, Any]] = {
    True: {"marker": "o", "color": BLUE, "linestyle": "none"},
    False: {"marker": "X", "color": VERMILION, "linestyle": "none"},
    None: {"marker": "D", "color": GREY, "markerfacecolor": "white", "linestyle": "none"},
}
SIZE = 8.5  # of lettering, in points; a figure is printed at about its own size
_WIDTH = 7.2  # inches: the text width of an A4 or letter page
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, INK, SKY, VERMILION)
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
_MARKERS = "osD^vP<>*Xph"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Chart(NamedTuple):
    """A figure, with its key in `vm.figures` and its caption on a page.

    >>> vm.Chart.draw("line", "A line", lambda axes: axes.plot([0, 1], [2, 3])).figure.get_suptitle()
    'A line'
    """

    name: str
    figure: Figure
    caption: str

    @staticmethod
    def draw(name: str, title: str, on: Callable[[Axes], object], caption: str = "", height: float = 2.7) -> Chart:
        """A chart in the reports' style, `height` inches high. What `on` draws with a label gets a legend."""
        figure, (axes,) = sheet(height=height)
        on(axes)
        return finish(name, figure, title, caption)


def sheet(columns: int = 1, height: float = 2.7, *, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    figure = Figure(figsize=(_WIDTH, height), layout="constrained", facecolor="white")
    panels = list(figure.subplots(1, columns, sharey=sharey, squeeze=False)[0])
    for axes in panels:
        axes.set_facecolor("white")
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(labelsize=SIZE - 0.5, color=GREY, labelcolor=INK, length=3)
        axes.grid(color="#ececec", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.margins(0.04, 0.08)
        for axis in (axes.xaxis, axes.yaxis):
            formatter = ScalarFormatter(useOffset=False, useMathText=False)
            formatter._usetex = False  # type: ignore[attr-defined]  # An argument only from matplotlib 3.10 on.
            formatter.set_powerlimits((-5, 8))
            axis.set_major_formatter(formatter)
            ticks = 7 if axis is axes.yaxis else 8 if columns == 1 else 7 - columns
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
            axis.label.set(fontsize=SIZE, color=INK)
            axis.get_offset_text().set(fontsize=SIZE - 0.5, color=INK)
    return figure, panels


def finish(
    name: str, figure: Figure, title: str, caption: str, *, legend_title: str = "", below: bool = False
) -> Chart:
    """Add the title, and one legend for all panels: beside a single one, and `below` several."""
    from matplotlib.text import Text

    figure.suptitle(short(title, 80), x=0.006, ha="left", fontsize=SIZE + 1.5, fontweight="bold", color=INK)
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, words in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(words.strip(), handle)
    if entries:
        beside = len(figure.axes) == 1 and not below
        width = 26 if beside else 60
        texts = [textwrap.fill(short(words, 90), width) for words in entries]
        legend = figure.legend(
            list(entries.values()),
            ["-"] * len(texts),
            loc="outside right center" if beside else "outside lower center",
            ncols=1 if beside else _columns(texts),
            frameon=False,
            fontsize=SIZE - 0.5,
            labelcolor=INK,
            columnspacing=1.4,
            alignment="left" if beside else "center",
            title=textwrap.fill(legend_title, width) or None,
            title_fontsize=SIZE - 0.5,
        )
        for text, words in zip(legend.get_texts(), texts, strict=True):
            text.set_text(words)
    for text in figure.findobj(Text):
        text.set(parse_math=False, usetex=False)
    return Chart(name, figure, caption)


def _columns(texts: Sequence[str]) -> int:
    """How many columns of a legend fit across the figure."""
    letters, handle = 112, 7
    if sum(len(each) + handle for each in texts) <= letters:
        return len(texts)
    return max(1, letters // (max(map(len, texts)) + handle))


def short(words: str, most: int = 28) -> str:
    """A user's text on one line, cut in the middle if it is long, since names often differ at their ends."""
    words = _UNPRINTABLE.sub(" ", words)
    return words if len(words) <= most else f"{words[: most - most // 2 - 1]}…{words[-(most // 2) :]}"


def entry(words: str) -> str:
    """A legend's entry that starts with a user's text. Without the space, matplotlib would hide "_name"."""
    return f" {words}"


def titled(name: str, unit: str | None, most: int = 34) -> str:
    return short(name, most) + (f" [{short(unit, 20)}]" if unit else "")


def series(place: int, points: int = 1, **changes: Any) -> dict[str, Any]:
    """The look of one of several curves. Markers are left out where they would crowd."""
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markevery": max(1, points // 15),
        "markersize": 3.5,
        "linewidth": 1.3,
        **changes,
    }


def rows(axes: Axes, names: Sequence[str]) -> None:
    """Name the rows 0, 1, ... from the top."""
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.grid(False, axis="y")


def note(axes: Axes, words: str, x: float, y: float, **placing: Any) -> None:
    """Small lettering at a place in the data, unless `placing` gives other `xycoords`."""
    placing = {"color": INK, "va": "center", "xytext": (4, 0), **placing}
    axes.annotate(words, (x, y), fontsize=SIZE - 0.5, textcoords="offset points", **placing)


def logarithmic(axes: Axes, axis: Axis, low: float, high: float, *, shares: bool = False) -> None:
    """A logarithmic axis from `low` to `high`, lettered in plain numbers or as probabilities."""
    from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

    across = axis is axes.xaxis
    axes.set(**{"xscale" if across else "yscale": "log", "xlim" if across else "ylim": (low, high)})
    most = 8 if not across or len(axes.figure.axes) == 1 else 4
    if high < 6 * low:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    else:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for marks in ((1, 2, 5), (1, 3), (1,)):
            ticks = [tick for power in powers for mark in marks if low <= (tick := float(f"{mark}e{power}")) <= high]
            if len(ticks) <= most:
                break
        axis.set_major_locator(FixedLocator(ticks[:: math.ceil(len(ticks) / most) or 1]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda at, _: ("" if at > 1 else numbers.probability(at)) if shares else numbers.rounded(at))
    )


def floats(values: Iterable[Any]) -> Array:
    """Numbers with NaN, which is drawn as a gap, in the place of `None`."""
    return np.array(list(values), dtype=float)
