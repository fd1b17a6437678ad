"""Signs that what was read is not a plain list of readings. They only warn, since a true reading can look the same."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from varimech.files.tables.summaries.finding import MOST_LIMIT_ROWS
from varimech.files.tables.table import Table
from varimech.notices import Notice
from varimech.values import Array

_COUNT_HEADING = re.compile(
    r"counts?|freq(uency)?|qty\.?|quantity|number (of|in) .*|anzahl|häufigkeit|частота|количество", re.IGNORECASE
)
# Two readings are a suspect pair if each is so rare, and both together so rare, under the law of the rest.
_RARE, _RARE_PAIR = 0.05, 5e-5
_FEWEST_OTHERS = 4


def unused_counts(table: Table, heading: str, values: Array, *, are_lives: bool) -> Iterator[Notice]:
    """A column of counts beside classes, which are in order, or beside lives with flags, which need not be."""
    tally = next((name for name in table.names if _COUNT_HEADING.fullmatch(name) and name != heading), None)
    steps = np.diff(values)
    if tally and (are_lives or (steps > 0).all() or (steps < 0).all()):
        message = f"each row counted as one reading; if {tally!r} holds their counts, name it with the counts option"
        yield Notice("counts-ignored", message)


def unlabelled_limits(values: Array, rows: Sequence[int]) -> Iterator[Notice]:
    """The least and the greatest value together in the first or last rows, each far from the rest."""
    from scipy.special import stdtr

    low, high = int(values.argmin()), int(values.argmax())
    first, last = sorted((rows[low], rows[high]))
    if last - rows[0] >= MOST_LIMIT_ROWS and rows[-1] - first >= MOST_LIMIT_ROWS:
        return
    rest = values[~np.isin(rows, (first, last))]
    if first == last or len(rest) < _FEWEST_OTHERS or not (std := rest.std(ddof=1)):
        return
    chances = stdtr(len(rest) - 1, -np.abs(values[[low, high]] - rest.mean()) / std)
    if chances.max() < _RARE and chances.prod() < _RARE_PAIR:
        message = (
            f"row {rows[low]} ({values[low]:g}) and row {rows[high]} ({values[high]:g}) were read as data, but stand "
            "together at one end and lie far on both sides of the rest; delete them if they are limits"
        )
        yield Notice("doubtful-layout", message)


def unlabelled_summary(table: Table, values: Array, rows: Sequence[int]) -> Iterator[Notice]:
    """A statistic of the readings below an empty row."""
    foot = next((place for place in range(max(len(rows) - 6, 5), len(rows)) if rows[place] > rows[place - 1] + 1), None)
    if foot is not None and not table._filtered:
        above = values[:foot]
        for word, figure in (("mean", above.mean()), ("sum", above.sum()), ("std", above.std(ddof=1))):
            for place in foot + np.flatnonzero(np.abs(values[foot:] - figure) < 0.01 * above.std())[:1]:
                message = f"row {rows[place]} was read as data, but stands apart and equals the {word} of the rest"
                yield Notice("doubtful-layout", f"{message}; delete it if it is a summary")
