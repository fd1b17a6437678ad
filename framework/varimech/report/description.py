"""What an answer says of itself, once. The terminal, the page and the notebook each draw it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from varimech.engine.result import Result
from varimech.errors import InputError
from varimech.report import numbers
from varimech.report.figures.sheet import Chart
from varimech.study.study import Study
from varimech.values import Frozen

HEADLINES: Mapping[bool | None, str] = Frozen(
    {
        True: "Requirements met",
        False: "Requirements not met",
        None: "This run cannot tell whether the requirements are met",
    }
)


class Cell(NamedTuple):
    words: str
    #: "good", "bad", "open" or nothing; the colour only repeats what the words say.
    tone: str = ""


TONES = {True: "good", False: "bad", None: "open"}


def verdict_cell(meets: bool | None, undecided: str = "undecided") -> Cell:
    return Cell({True: "met", False: "NOT met", None: undecided}[meets], TONES[meets])


@attrs.frozen
class Table:
    """Rows under headers. The first `left` columns are words and the rest numbers; empty columns are left out.

    A cell is text, a number, `None`, or a bool, which is shown as "met" or "NOT met".

    >>> vm.Table(["output", "std"], [["gap", 0.012345678]]).grid()[1][1].words
    '0.0123457'
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    left: int = 1
    caption: str = ""

    def grid(self) -> list[dict[int, Cell]]:
        """The header and the rows as they are shown, each by the number of its column."""
        cells = [[_cell(each) for each in row] for row in (self.headers, *self.rows)]
        if wrong := [row for row in cells if len(row) != len(self.headers)]:
            raise InputError(f"a row has {len(wrong[0])} cells under {len(self.headers)} headers; give one for each")
        kept = [
            at for at in range(len(cells[0])) if any(row[at].words not in ("", numbers.MISSING) for row in cells[1:])
        ]
        return [{at: row[at] for at in kept} for row in cells]


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return verdict_cell(bool(value))
    return value if isinstance(value, Cell) else Cell("" if value is None else numbers.shown_value(value))


def _sentences(given: Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str) else given


@attrs.frozen(kw_only=True)
class Description:
    """An answer for people: a verdict, tables and figures. All of it is text, never markup.

    >>> vm.Description(task="margin", verdict=["The gap has 3 stds to spare."]).kind
    'Margin'
    """

    #: The command that gave the answer, and what a page calls such an answer.
    task: str
    kind: str = attrs.field(default=attrs.Factory(lambda self: self.task.capitalize(), takes_self=True))
    #: By default that of the study.
    title: str = ""
    #: The answer in a few sentences.
    verdict: Sequence[str] = attrs.field(default=(), converter=_sentences)
    #: Tables and paragraphs, in order. `None` and tables with no rows are skipped.
    parts: Sequence[Table | str | None] = ()
    #: Makes the figures for the outputs that it is given. It is called only when they are wanted.
    charts: Callable[[Sequence[str]], Iterable[Chart]] = lambda outputs: ()
    #: How the answer was found, in small print.
    method: str = ""
    #: What to do next: the terminal ends with it, and the page has it in its verdict.
    advice: str = ""
    #: Parts that only the page has room for.
    appendix: Sequence[Table | str | None] = ()
    #: The page's first words, by the answer's `meets`.
    headlines: Mapping[bool | None, str] = HEADLINES
    #: One of the answer's results, which shows the outputs and the strategy's settings.
    result: Result | None = None
    #: The tables of a study file as they were used, where the answer knows better than the study.
    tables: Mapping[str, Mapping[str, Any]] = Frozen()
    #: A line for `[inputs]`, from an answer that is a law.
    paste: str = ""

    def outputs(self, study: Study | None) -> tuple[list[str], list[str]]:
        """The outputs that something is required of, and the others."""
        found = self.result.outputs if self.result else dict.fromkeys(study.response.outputs if study else ())
        limited = [
            name for name, each in found.items() if each and (each.failure_probability, each.meets) != (None, None)
        ]
        required = limited if study is None else [name for name in study.require if name in found]
        return required, [name for name in found if name not in required]
