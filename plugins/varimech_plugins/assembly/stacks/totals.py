"""Which rows are dimensions, and which are totals, results and notes.

A row is told by its label, by whether it is complete, and by whether it holds the sums of the rows above. Where these
disagree it is refused or given a warning, so that no total is added in and no dimension is lost in silence.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence

import attrs

import varimech as vm
from varimech_plugins.assembly.stacks import words
from varimech_plugins.assembly.stacks.dimensions import Reader, Reading, number_in, tidy
from varimech_plugins.assembly.stacks.lines import VALUES, Line
from varimech_plugins.assembly.stacks.words import Hint

_TOTAL, _SUBTOTAL = re.compile("total|sum|итог|всего"), re.compile("sub|zwischen")
_TO_COME = re.compile(r"#|\?|\btb[acd]\b", re.IGNORECASE)
#: A total that is shown with few digits is at least this share of its true value.
_ROUNDED = 0.98


@attrs.define
class _Sums:
    """What a row of totals would hold, in each way that sheets add up."""

    count: int = 0
    #: The nominal sizes with their directions and without; the middles of the fields.
    sizes: list[float] = attrs.Factory(lambda: [0.0, 0.0, 0.0])
    #: The half-widths, their squares, and the upper deviations without and with their directions.
    spreads: list[float] = attrs.Factory(lambda: [0.0, 0.0, 0.0, 0.0])

    def add(self, reading: Reading) -> None:
        each, sign = reading.dimension, min(reading.signs.values(), default=1)
        slope, half = sign * each.sensitivity, each.sensitivity * each.half_width
        sizes = (slope * each.nominal, each.nominal, slope * each.middle)
        spreads = (half, half**2, each.upper, max(slope * each.upper, slope * each.lower))
        self.sizes = [old + reading.copies * new for old, new in zip(self.sizes, sizes, strict=True)]
        self.spreads = [old + reading.copies * new for old, new in zip(self.spreads, spreads, strict=True)]
        self.count += reading.copies

    def has_size(self, line: Line, reading: Reading | None) -> bool:
        text = line.cells.get("nominal")
        value = number_in(text)
        if value is None and reading:
            value = reading.signs.get("nominal", 1) * reading.dimension.nominal
        if value is None or self.count < 2:
            return False
        if words.direction_of(line.cells.get("direction", "")) == -1:
            value = -abs(value)
        return any(_same(value, each, text or "") for each in self.sizes)

    def lies_in(self, reading: Reading) -> bool:
        """Whether the sum is a difference that lies in a row's field, as it does in that of a requirement."""
        each, (signed, unsigned, _) = reading.dimension, self.sizes
        size = reading.signs.get("nominal", 0) * signed
        return self.count > 1 and 0 < size < unsigned and each.lower <= size - each.nominal <= each.upper

    def has_spread(self, reading: Reading) -> bool:
        worst, squares, *uppers = self.spreads
        each = reading.dimension
        found = [(each.half_width, worst), (each.half_width, math.sqrt(squares)), *((each.upper, at) for at in uppers)]
        return any(value and _same(value, total, f"{value:.12g}") for value, total in found)


def _same(value: float, total: float, text: str) -> bool:
    """Whether `value` is `total`, perhaps rounded to the digits of `text` but not by over 2 %."""
    digits = re.search(r"\.(\d+)", text)
    return abs(value - total) <= 1e-9 + min(
        0.51 * 10.0 ** -len(digits[1]) if digits else 0, (1 - _ROUNDED) * abs(total)
    )


def _has_values(line: Line) -> bool:
    return any(number_in(line.cells.get(role)) is not None for role in VALUES)


def _has_direction(line: Line) -> bool:
    """Whether a row is marked as a link. Standing under + or - is no such mark, since results stand there too."""
    return bool(words.direction_of(line.cells.get("direction", ""))) and not line.cells.keys() & {"adds", "subtracts"}


def _is_subtotal(line: Line) -> bool:
    return bool(_SUBTOTAL.search(words.folded(line.label)))


def is_candidate(line: Line) -> bool:
    """Whether a row may be a dimension, before any has been read."""
    named = bool(line.label) and words.names_result(line.label) < Hint.LIKELY
    return _has_values(line) and (named or _has_direction(line))


@attrs.define
class Sorted:
    readings: list[tuple[Line, Reading]] = attrs.Factory(list)
    left_out: list[Line] = attrs.Factory(list)
    #: Rows and what deserves a look in each.
    doubts: list[tuple[Line, str]] = attrs.Factory(list)


class Sorter:
    """Goes down the rows once, keeping the sums so far."""

    def __init__(self, lines: Sequence[Line], reader: Reader) -> None:
        self.found, self.sums, self.reader = Sorted(), _Sums(), reader
        parts = [line for line in lines if is_candidate(line) and words.names_result(line.label) < Hint.LIKELY]
        self.are_named = any(line.label for line in parts)
        #: The last row that is plainly a dimension.
        self.last = max((line.number for line in parts or lines if _has_values(line)), default=0)
        self.last_sized = max((line.number for line in parts if "nominal" in line.cells), default=0)
        self.parts = parts
        #: The total below which no dimension has come yet.
        self.closing: Line | None = None
        for line in lines:
            self._take(line)
        for end in (0, -1):
            self._drop_closing_link(end)

    def _refuse(self, line: Line, reason: str) -> vm.InputError:
        return line.refuse(f"{reason}; {self._remedy(line)}")

    def _remedy(self, line: Line) -> str:
        """Advice with the rows that seem to be dimensions, less this one."""
        below = [] if self.closing or line.is_header else [at.number for at in self.parts if at.number > line.number]
        numbers = sorted({*(at.number for at, _ in self.found.readings), *below} - {line.number})
        runs = [[at for _, at in run] for _, run in itertools.groupby(enumerate(numbers), lambda at: at[1] - at[0])]
        spans = ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
        return f"name the rows that are dimensions, as with --rows {spans or '3-12'}"

    def _drop_closing_link(self, end: int) -> None:
        """The gap may also be listed first, or with the direction that brings the loop back to its start."""
        readings, others = self.found.readings, _Sums()
        if len(readings) < 3:
            return
        line, reading = readings[end]
        for other, each in readings:
            if other is not line:
                others.add(each)
        hint, size = words.names_result(line.label), reading.dimension.nominal
        if not size or not _same(size, abs(others.sizes[0]), line.cells.get("nominal", "")):
            return
        has_spread, points_along = others.has_spread(reading), others.has_size(line, reading)
        if has_spread and hint >= (Hint.PERHAPS if points_along else Hint.LIKELY):
            del readings[end]
            self.found.left_out = sorted([*self.found.left_out, line], key=lambda each: each.number)
            self.found.doubts = [pair for pair in self.found.doubts if pair[0] is not line]
            self._doubt(line, "is left out as the sum of the other rows")
        elif hint >= (Hint.PERHAPS if has_spread else Hint.LIKELY):
            raise self._refuse(line, "it may be a dimension or a result, as the other rows add up to its size")
        elif end == 0 and has_spread and points_along:
            self._doubt(line, "is added in, though it looks like a result")

    def _doubt(self, line: Line, doubt: str) -> None:
        self.found.doubts.append((line, doubt))

    def _take(self, line: Line) -> None:
        reading, error = None, None
        try:
            reading = self.reader.read(line)
        except vm.InputError as raised:
            error = raised
        if reading and "adds" in self.reader.columns and "nominal" not in line.cells and self._is_sum(line, reading):
            reading, error = None, line.refuse("it has no size; give 0 for a pure tolerance such as a runout")
        if line.is_header and line.number < self.last and not self._heads_results(line):
            raise self._refuse(line, "it is another header, as if for a second table")
        if line.is_header or number_in(line.cells.get("count")) == 0 or (not _has_values(line) and self._is_note(line)):
            self.found.left_out.append(line)
        elif self._is_result(line, reading):
            self.found.left_out.append(line)
            if self.sums.count and (self.closing is None or _is_subtotal(self.closing)):
                self.closing = line
        elif reading is None:
            raise vm.InputError(f"{error}. If it is no dimension, {self._remedy(line)}")
        else:
            if self.closing:
                if not _has_direction(line) and not _is_subtotal(self.closing):
                    raise self._refuse(line, f"it looks like a dimension, but row {self.closing.number} is a total")
                self._doubt(self.closing, "is left out as a subtotal, and the dimensions below it are added in")
                self.closing = None
            self.found.readings.append((line, reading))
            self.sums.add(reading)

    def _is_sum(self, line: Line, reading: Reading) -> bool:
        """Whether a tolerance without a size may be a result."""
        if self.closing or not line.label or words.names_result(line.label) >= Hint.LIKELY:
            return True
        return line.number > self.last_sized and self.sums.count > 1 and self.sums.has_spread(reading)

    def _heads_results(self, header: Line) -> bool:
        below = (line for line in self.parts if line.number > header.number)
        return self.closing is not None and all(words.names_result(line.label) for line in below)

    def _is_note(self, line: Line) -> bool:
        """Whether a row without numbers is a heading or a note, and not a dimension that has yet to get them."""
        held = " ".join(line.cells.get(role, "") for role in VALUES).strip()
        if self.closing or words.names_result(line.label) >= Hint.LIKELY:
            return True
        if line.number > self.last:
            return not (line.label and (_has_direction(line) or _TO_COME.search(held)))
        if line.label and not held and not _has_direction(line):
            self._doubt(line, "has no numbers, and is left out")
            return True
        return not line.label and not held

    def _is_result(self, line: Line, reading: Reading | None) -> bool:
        hint, directed, is_last = words.names_result(line.label), _has_direction(line), line.number >= self.last
        size = self.sums.has_size(line, reading)
        if not line.label and (self.are_named or (size and not reading)):
            hint = Hint.LIKELY
        both = size and reading is not None and self.sums.has_spread(reading)
        if self.closing:
            is_result = not (directed and reading and not size) if hint else not directed and not reading
            if is_result and not hint and "nominal" in line.cells:
                self._doubt(line, "is left out, as it lies below the totals and is not a whole dimension")
            return is_result
        if hint == Hint.SURELY and (size or not directed):
            is_total = "nominal" in line.cells and _TOTAL.search(words.folded(line.label))
            if not size and (reading or is_total) and not {"adds", "subtracts"} <= line.cells.keys():
                above = f", though the rows above add up to {tidy(self.sums.sizes[0]):.10g}" if self.sums.count else ""
                self._doubt(line, f"is left out as a result{above}")
            return True
        if hint and (both or (size and not directed)):
            if directed or not is_last or (hint == Hint.PERHAPS and reading and not both):
                self._doubt(line, "is left out as a total of the rows above")
            return True
        if hint == Hint.LIKELY and is_last and not directed and not reading:
            if "nominal" in line.cells:
                self._doubt(line, "is left out as a result, since it is not a whole dimension")
            return True
        # No total has a tolerance narrower than the RSS of its rows.
        is_narrow = reading is not None and reading.dimension.half_width < _ROUNDED * math.sqrt(self.sums.spreads[1])
        if is_last and not directed and self.sums.count:
            if size and (both or not reading):
                raise self._refuse(line, "it holds the sum of the rows above, but is not labelled as a total")
            if hint == Hint.LIKELY or (hint and not is_narrow):
                raise self._refuse(line, "it may be a dimension or a result, though it is not the sum above")
            if reading and not is_narrow and self.sums.lies_in(reading):
                raise self._refuse(line, "it may be a dimension or a requirement, as the sum above lies in its field")
        if both or hint == Hint.SURELY or (hint == Hint.LIKELY and not directed) or (size and is_last and not directed):
            self._doubt(line, "is added in, though it looks like a result")
        return False
