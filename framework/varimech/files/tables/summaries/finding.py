"""Rows of limits and statistics among the readings, found by how they break the pattern of their table.

A value never marks a row by being far out, for that would drop true outliers. The label must differ in form from the
other rows' labels, and unless those are numbers or serials, arithmetic must bear that out.
"""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from varimech.files.tables.cells import Cell, Row, as_text, is_number, split_number, to_number
from varimech.files.tables.summaries.labels import FOREIGN, KIN, UNLIKE, USUAL, Labels, cell_at, form_of
from varimech.values import Array

SUMMARY = re.compile(
    r"(?:(?:sample|grand|overall) )?"
    r"(?:mean|average|avg|median|x-?bar|std?\.? ?(?:dev(?:iation)?)?|standard deviation|s\.?d|sigma|σ|variance|min"
    r"|max|minimum|maximum|range|total|sum|count|cpk?|ppk?|nominal|target|[ul]sl|[ul]tl|tol(?:erance)?"
    r"|(?:upper|lower) (?:limit|tol(?:erance)?)|mittelwert|summe|standardabweichung|stabw|sollwert|nennmaß|moyenne"
    r"|écart[- ]type|media|promedio|среднее|итого|всего|сумма|ско|мин|макс|размах|номинал|середнє|разом)"
    r"(?: value)?\.?(?: ?[(\[].{1,12}[)\]])? ?[:=]?(?: ?[-+]?\d[\d.,]*)??",
    re.IGNORECASE,
)

# No head or foot of a table is taken to be longer than this, and its pattern is learnt from this many rows at each end.
_LONGEST_BLOCK = 40
_PATTERN_ROWS = 100
# With no labels, no more rows than these are taken for statistics below the readings, or for a nominal size and limits.
_LONGEST_UNLABELLED, MOST_LIMIT_ROWS = 8, 3
# Labels are looked for in this many columns.
_WIDEST = 200
# With fewer readings, an equal statistic or a like label may be chance.
_FEWEST_READINGS, _FEWEST_FOR_A_PATTERN = 3, 5
# Readings of one size scatter by less than this share of it; the dimensions of an assembly by more.
_SCATTER = 0.2
# Few assemblies have so many parts that are numbered alike.
_MORE_THAN_A_STACK = 10
# Even a poor process has no more than this share of its readings beyond one limit.
_FLANK = 0.15
# So many stds from the mean, a figure is seldom a reading.
_FAR = 5


def find_summaries(
    rows: Sequence[Row], named: Collection[int], numeric: Sequence[int], *, lists_features: bool
) -> tuple[set[int], set[int]]:
    """The places of the rows that are no readings, and of those that may be none.

    The rows at the places `named` are known by their labels. `numeric` are the columns in which most rows have numbers.
    A table that `lists_features` has a dimension in each row, and its labels need follow no pattern.
    """
    if len(rows) <= _FEWEST_READINGS - 1:
        return set(), set()
    table = _Pattern(rows, named, numeric)
    totals, like_totals = table.group_totals()
    if totals:
        table = _Pattern(rows, named := {*named, *totals}, numeric)
    kinds = table.kinds
    head = list(itertools.takewhile(lambda place: kinds[place] != USUAL, range(len(rows))))
    foot = list(itertools.takewhile(lambda place: kinds[place] != USUAL, reversed(range(len(rows)))))
    core = [place for place in range(len(head), len(rows) - len(foot)) if kinds[place] != FOREIGN]
    if len(core) < _FEWEST_READINGS - 1:
        return totals, set()
    if lists_features or not table.is_series(core):
        table.distrust_labels(all_of_them=len(core) < _FEWEST_FOR_A_PATTERN)
    found = set(totals)
    for block in (head, foot):
        if len(block) <= _LONGEST_BLOCK:
            found.update(table.summaries_in(block[::-1], core, is_head=block is head))
    # Statistics may count a first reading whose label is odd.
    first = [place for place in head if place not in found and place not in named]
    if first and not found.issuperset(foot) and len(foot) <= _LONGEST_BLOCK:
        found.update(table.summaries_in(foot[::-1], [*first, *core], is_head=False))
    found.update(table.unlabelled_statistics(core, foot))
    inner = [place for place in range(len(head), len(rows) - len(foot)) if kinds[place] == FOREIGN]
    found.update(table.subtotals([*inner, *(place for place in foot[::-1] if kinds[place] == FOREIGN)], core, foot))
    odd = {place for place in (*head, *inner, *foot) if place not in found and place not in named}
    return found, (like_totals - found) | {
        place for place in odd if table.is_doubtful(place, core, at_foot=place in foot)
    }


def is_count(values: Array) -> bool:
    """Whether numbers mostly go up by one from row to row."""
    return len(values) > _FEWEST_READINGS and bool(np.mean(np.diff(values) == 1) > 0.5)


class _Figure(NamedTuple):
    value: float
    last_digit: float


def _figure(cell: Cell) -> _Figure:
    """A cell's number, and how finely it is written. Only comparisons rest on it, so any decimal mark will do."""
    text = split_number(as_text(cell))[0]
    mark = "," if text.rfind(",") > text.rfind(".") else "."
    value = to_number(text, mark)
    if value is None or abs(value) > 1e100:
        return _Figure(math.nan, 0.0)
    digits, _, power = text.lower().partition("e")
    places = len(digits.partition(mark)[2]) - int(power or 0)
    return _Figure(value, max(10.0 ** -max(places, -100), 1e-12 * abs(value)))


class _Pattern:
    def __init__(self, rows: Sequence[Row], named: Collection[int], numeric: Sequence[int]) -> None:
        self._rows, self._named = rows, named
        places = sorted({*range(len(rows))[:_PATTERN_ROWS], *range(len(rows))[-_PATTERN_ROWS:]})
        sample = [rows[place] for place in places if place not in named] or rows

        values = {position: np.array([_figure(cell_at(row, position)).value for row in sample]) for position in numeric}
        # Whole numbers at the left count parts or lots, as does a running count anywhere; the others are readings.
        measured = [position for position in numeric if not is_count(values[position])] or list(numeric[-1:])
        is_whole = {at: 2 * np.sum(x == np.rint(x)) > np.sum(~np.isnan(x)) for at, x in values.items()}
        first = next((position for position in measured if not is_whole[position]), measured[-1])
        if first == 0 and len(measured) > 1:
            first = measured[1]
        self._measured = [position for position in measured if position >= first]
        others = (at for at in range(min(len(sample[0].cells), _WIDEST)) if at not in self._measured)
        columns = (Labels(position, [cell_at(row, position) for row in sample]) for position in others)
        # Right of the readings stand notes and verdicts, which may well be odd for an odd reading.
        self._labels = [each for each in columns if (each.has_pattern if each.position < first else each.is_name)]
        self._is_trusted = True
        self._values: dict[int, Array] = {}
        self.kinds = [FOREIGN if place in named else self._kind(row) for place, row in enumerate(rows)]

    def _kind(self, row: Row) -> int:
        kinds = [(column.kind(row), column.is_serial) for column in self._labels]
        serial = [kind for kind, is_serial in kinds if is_serial]
        # A row that has its number is a reading, whoever measured it and whatever else is left blank.
        if USUAL in serial and FOREIGN not in serial:
            return USUAL
        kind = max((kind for kind, _ in kinds), default=USUAL)
        has_figures = any(is_number(cell_at(row, position)) for position in self._measured)
        return kind if has_figures or kind == USUAL else KIN

    def is_series(self, core: Sequence[int]) -> bool:
        """Whether the rows look like readings of one thing, and not like `Spacer 1`, `Spacer 2` and `Housing`."""
        columns = [x for position in self._measured if len(x := self._readings(position, core))]
        is_alike = any(x.std() < _SCATTER * abs(x.mean()) for x in columns)
        return len(core) >= (_FEWEST_FOR_A_PATTERN if is_alike else _MORE_THAN_A_STACK)

    def distrust_labels(self, *, all_of_them: bool) -> None:
        """Ask for arithmetic before a row is left out, unless the other rows are plainly numbered."""
        numbered = [column for column in self._labels if column.usual == {"0"} and not all_of_them]
        self._is_trusted = bool(numbered)
        for place, row in enumerate(self._rows):
            if self.kinds[place] == FOREIGN and place not in self._named:
                is_foreign = any(column.usual == {"0"} and column.kind(row) == FOREIGN for column in self._labels)
                self.kinds[place] = FOREIGN if is_foreign else UNLIKE

    def _readings(self, position: int, places: Sequence[int]) -> Array:
        if position not in self._values:
            self._values[position] = np.array([_figure(cell_at(row, position)).value for row in self._rows])
        values: Array = self._values[position][np.array(places, dtype=int)]
        return values[~np.isnan(values)]

    def _statistic(self, place: int, of: Sequence[int]) -> set[str]:
        """The statistics of the rows `of` that this row equals to its last digit, in all its columns."""
        found: set[str] | None = None
        for position in self._measured:
            (value, digit), x = _figure(cell_at(self._rows[place], position)), self._readings(position, of)
            if math.isnan(value) or len(x) < _FEWEST_READINGS - 1:
                continue
            figures = [("mean", x.mean()), ("sum", x.sum()), ("std", x.std()), ("std", x.std(ddof=1))]
            # A whole 12 is no mean of readings about 12.4, though it rounds so.
            equal = {name for name, each in figures if abs(value - each) <= 0.6 * digit and digit <= 0.5 * abs(value)}
            # Near the readings, a figure of one or two digits equals their sum or std too often by chance.
            is_chance = digit > 0.01 * abs(value) and abs(value - x.mean()) < _FAR * x.std(ddof=1)
            if x.min() <= value <= x.max() or (is_chance and self.kinds[place] != FOREIGN):
                equal -= {"sum", "std"}
            if self.kinds[place] == FOREIGN and self._is_trusted:
                # Any reading may equal one of these, so they count only under a label that is plainly foreign.
                exact = (x.min(), x.max(), np.median(x), np.ptp(x), len(x))
                equal |= {"other" for each in exact if abs(value - each) <= min(0.6 * digit, 0.05 * x.std())}
            found = equal if found is None else found & equal
        return found or set()

    def _sides(self, place: int, of: Sequence[int], share: float = 0.0) -> set[int]:
        """Where a row's values lie: below the readings (-1), among them (0) or above (1), but for a `share` of them."""
        pairs = ((_figure(cell_at(self._rows[place], at)).value, self._readings(at, of)) for at in self._measured)
        ends = ((value, np.quantile(x, [share, 1 - share])) for value, x in pairs if len(x) and not math.isnan(value))
        return {int(value > high) - int(value < low) for value, (low, high) in ends}

    def summaries_in(self, block: Sequence[int], core: Sequence[int], *, is_head: bool) -> Sequence[int]:
        """The outer part of a head or foot that holds no readings. `block` runs outwards from the `core`."""
        start = next((index for index, place in enumerate(block) if self.kinds[place] != KIN), len(block))
        if all(place in self._named for place in block[start:]):
            return ()

        def statistics(cut: int) -> list[set[str]]:
            readings = [*core, *(place for place in block[:cut] if place not in self._named)]
            return [self._statistic(place, readings) for place in block[cut:]]

        # A last reading with an odd label shows itself by being counted in the statistics below it.
        # So does a first statistic with a label such as "6σ", by not being counted.
        may_widen = self._is_trusted and not is_head and self.kinds[block[start]] == FOREIGN
        cuts = [*range(start, len(block)), *reversed(range(start if may_widen else 0))]
        cut = max(cuts, key=lambda cut: sum(bool(each - {"other"}) for each in statistics(cut)))
        equalled: set[str] = set().union(*statistics(cut))
        rest = block[cut:]
        sides = [self._sides(place, core) for place in rest]
        is_named = any(place in self._named for place in rest)
        is_bracket = {-1} in sides and {1} in sides
        if self.kinds[rest[0]] != UNLIKE:
            is_far = self._flank(rest, core) or sum(each != {0} for each in sides) >= (1 if len(rest) > 2 else 2)
            is_below_a_gap = not is_head and self._rows[rest[0]].number > self._rows[rest[0] - 1].number + 1
            is_apart = self._is_trusted and (is_far or is_below_a_gap or (is_head and not self._fills_the_count(rest)))
            return rest if is_named or equalled or is_bracket or is_apart else ()
        is_bracket = is_bracket and not self._recurs(rest, core)
        if not ({"mean", "std"} <= equalled or (self._is_trusted and (is_bracket or equalled - {"mean"}))):
            return ()
        is_plain = [sides[index] == {0} and not each for index, each in enumerate(statistics(cut))]
        return rest[len(list(itertools.takewhile(bool, is_plain))) :]

    def _recurs(self, places: Sequence[int], core: Sequence[int]) -> bool:
        """Whether a rare label is also that of a reading, as an operator's is and a limit's is not."""
        for column in self._labels:
            rare = {cell_at(row, column.position) for place in places if column.kind(row := self._rows[place]) != USUAL}
            if any(cell_at(self._rows[place], column.position) in rare for place in core):
                return True
        return False

    def _flank(self, places: Sequence[int], core: Sequence[int]) -> bool:
        """Whether rows lie on both sides of most readings. Limits need not lie beyond all: a process may break them."""
        sides = [self._sides(place, core, _FLANK) for place in places]
        return {-1} in sides and {1} in sides

    def _fills_the_count(self, head: Sequence[int]) -> bool:
        """Whether the numbering goes on as if the rows at the head were the first parts."""
        below = self._rows[max(head) + 1]
        return any(as_text(cell_at(below, column.position)) == str(max(head) + 2) for column in self._labels)

    def unlabelled_statistics(self, core: Sequence[int], foot: Sequence[int]) -> Sequence[int]:
        """The last rows, if they start with a mean or a sum and hold a std, where no serial says that they are parts.

        First rows that lie beyond the readings, and that these statistics do not count, are limits.
        """
        serials = [column.position for column in self._labels if column.is_serial]
        last = range(len(core) - 1, max(len(core) - _LONGEST_UNLABELLED, _FEWEST_READINGS) - 1, -1)
        cuts = list(
            itertools.takewhile(lambda cut: not any(cell_at(self._rows[core[cut]], at) != "" for at in serials), last)
        )
        if (
            not cuts
            or len(foot) > _LONGEST_BLOCK
            or any(self._statistic(place, core) & {"mean", "std"} for place in foot)
        ):
            return ()

        def equalled(top: int, cut: int) -> set[str]:
            readings = core[top:cut]
            if len(readings) < (_FEWEST_FOR_A_PATTERN if top else _FEWEST_READINGS) or not self._statistic(
                core[cut], readings
            ):
                return set()
            if top and 0 in self._sides(core[top - 1], readings) and not self._flank(core[:top], readings):
                return set()
            return set().union(*(self._statistic(place, readings) for place in (*core[cut:], *foot)))

        for top in range(MOST_LIMIT_ROWS + 1):
            found = {cut: names for cut in cuts if {"mean", "std"} <= (names := equalled(top, cut))}
            if found:
                return [*core[:top], *core[max(found, key=lambda cut: len(found[cut])) :], *foot]
        return ()

    def group_totals(self) -> tuple[set[int], set[int]]:
        """Rows such as `A Ergebnis` below lot `A` that hold a statistic of their lots, and those that may."""
        by_words: dict[str, dict[int, bool]] = defaultdict(dict)
        for position in set(range(min(len(self._rows[0].cells), _WIDEST))) - set(self._measured):
            lot, start, end = "", 0, 0
            for place, row in enumerate(self._rows):
                label = as_text(cell_at(row, position)).replace("\xa0", " ")
                if label == lot and place == end:
                    end += 1
                elif end - start > 1 and (words := label.removeprefix(f"{lot} ").removesuffix(f" {lot}")) != label:
                    by_words[words][place] = bool(self._statistic(place, range(start, end)))
                else:
                    lot, start, end = label, place, place + 1
        likely = [rows for rows in by_words.values() if any(rows.values())]
        certain = {place for rows in likely if sum(rows.values()) > 1 for place in rows if rows[place]}
        return certain, {place for rows in likely for place in rows}

    def subtotals(self, inner: Sequence[int], core: Sequence[int], foot: Sequence[int]) -> list[int]:
        """The runs of odd rows within the table that hold a statistic of the rows since the last such run."""
        found: list[int] = []
        for _, pairs in itertools.groupby(enumerate(inner), key=lambda pair: pair[1] - pair[0]):
            run = [place for _, place in pairs]
            if run[0] in foot and not found:
                break
            above = core[bisect.bisect(core, found[-1] if found else -1) : bisect.bisect(core, run[0])]
            if (self._is_trusted and any(place in self._named for place in run)) or (
                self._interrupts_the_count(run)
                and (self._flank(run, core) or any(self._statistic(place, above) - {"other"} for place in run))
            ):
                found += run
        return found

    def _interrupts_the_count(self, run: Sequence[int]) -> bool:
        """False where the numbering allows for these rows, as in 4, "five", 6."""
        around = self._rows[run[0] - 1], self._rows[min(run[-1] + 1, len(self._rows) - 1)]
        steps = (np.diff([_figure(cell_at(row, column.position)).value for row in around]) for column in self._labels)
        return not any(step[0] == len(run) + 1 for step in steps)

    def is_doubtful(self, place: int, core: Sequence[int], *, at_foot: bool) -> bool:
        if self.kinds[place] == UNLIKE:
            is_statistic = bool(self._statistic(place, core)) and len(core) >= _FEWEST_READINGS
            has_number = any("0" in form_of(cell_at(self._rows[place], column.position)) for column in self._labels)
            return (
                is_statistic if at_foot else self._is_trusted and not has_number and 0 not in self._sides(place, core)
            )
        return self.kinds[place] == FOREIGN
