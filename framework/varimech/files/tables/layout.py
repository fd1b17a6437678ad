"""Where the table lies among the rows of a file: titles above it, its header and units, summaries below it."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import attrs

from varimech.errors import InputError, shown
from varimech.files.tables.cells import Cell, Row, as_text, is_number
from varimech.files.tables.headings import folded, is_unit_cell, matches, split_unit
from varimech.files.tables.roles import SPECIFYING, role
from varimech.files.tables.summaries.finding import SUMMARY, find_summaries
from varimech.files.tables.summaries.labels import SPOILT_READING, cell_at

SAMPLE_ROWS = 2000
# Units, nominal sizes and limits take at most this many rows below a header.
_HEAD_ROWS = 8

_RULE = re.compile(r"[-=_+:|~─━═┼ ]+|```\w*")
_COMMENT = re.compile(r"(?!#N/A|#[A-Z/0]+[!?]|#+\d|##+$)#|// ")


@attrs.frozen
class Layout:
    """A table's parts. `left_out` are the summaries and notes among its rows; `doubts` are for the user to check."""

    header: Row | None
    units: Row | None
    body: list[Row]
    left_out: list[Row]
    doubts: list[str]
    titles: list[Row]


def filled(row: Row) -> list[int]:
    """The positions of the cells that hold something."""
    return [index for index, cell in enumerate(row.cells) if cell != ""]


def quoted(row: Row) -> str:
    """A row as a message names it."""
    return f"row {row.number} ({shown(' '.join(as_text(cell) for cell in row.cells if cell != ''), 40)})"


def find_layout(rows: Sequence[Row], header: int | None, expected: Sequence[str]) -> Layout:
    """Find the table. `header` is its row's number (0 for none) if the user gave it; `expected` are column names."""
    content = _content(rows)
    below = [row for row in content if row.number > (header or 0)]
    start = next((index for index, row in enumerate(below) if _holds_numbers(row)), 0)
    if start >= SAMPLE_ROWS:
        raise starts_too_late(below[start].number)
    shape = _Shape.of(below[:SAMPLE_ROWS])
    doubts: list[str] = []
    if header is None:
        names = _find_header(content[:SAMPLE_ROWS], shape, expected, doubts)
    else:
        names = next((row for row in content if row.number == header), None)
        if header and names is None:
            raise InputError(f"header is {header}, but that row is empty; give the row of the column names, or 0")
    if names is not None:
        below = [row for row in content if row.number > names.number]
    elif header is None:
        below = content[next(index for index, row in enumerate(content) if shape.holds_readings(row)) :]
    units = None if names is None else _take_units(below, names, shape)
    body, left_out = _sift(below, names, units, shape, doubts)
    if not body:
        raise InputError("it holds no rows of numbers below its header")
    titles = list(itertools.takewhile(lambda row: row.number < (names or body[0]).number, content))
    return Layout(names, units, body, left_out, doubts, titles)


def starts_too_late(row: int) -> InputError:
    return InputError(
        f"its table starts at row {row}, beyond the limit of {SAMPLE_ROWS:,} rows that are searched for a header; "
        "give the header's row with the header option (--header), or delete the rows above it"
    )


def _has_limits(names: Row | None) -> bool:
    """Whether these headings are those of a table that gives each row a tolerance."""
    return names is not None and any(role(as_text(cell)) in SPECIFYING - {"max", "min"} for cell in names.cells[1:])


def _holds_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells)) and not _COMMENT.match(_label(row))


def _content(rows: Sequence[Row]) -> list[Row]:
    """The rows that are neither empty nor rules."""
    content: list[Row] = []
    for row in rows:
        first = next((cell for cell in row.cells if cell != ""), None)
        if first is None:
            continue
        if isinstance(first, str) and _RULE.fullmatch(first):
            drawn = "".join(map(as_text, row.cells))
            # Up to three dashes below a number stand for a missing reading.
            after_number = bool(content) and all(map(is_number, content[-1].cells))
            is_long = len(drawn) > 3 or len(filled(row)) > 1 or "`" in drawn
            if _RULE.fullmatch(drawn) and (is_long or (len(drawn) == 3 and not after_number)):
                continue
        content.append(row)
    return content


def _label(row: Row) -> str:
    first = next(cell for cell in row.cells if cell != "")
    return first if isinstance(first, str) and len(first) < 200 else ""


def _pattern(cell: Cell) -> str:
    return re.sub(r"\d+", "0", as_text(cell))


@attrs.frozen
class _Shape:
    """What the typical row of data looks like."""

    width: int
    numeric: tuple[int, ...]
    rows: list[Row]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> _Shape:
        kinds: dict[tuple[int, tuple[int, ...]], list[Row]] = {}
        for row in rows:
            numeric = tuple(index for index, cell in enumerate(row.cells) if is_number(cell))
            if numeric and not _COMMENT.match(_label(row)):
                kinds.setdefault((len(filled(row)), numeric), []).append(row)
        if not kinds:
            raise InputError("it holds no rows of numbers; check that it is the right file")

        def weight(kind: tuple[int, tuple[int, ...]]) -> tuple[int, int]:
            plain = sum(not (SUMMARY.fullmatch(_label(row)) or _label(row).endswith(":")) for row in kinds[kind])
            return plain * len(kind[1]), kinds[kind][-1].number

        typical = max(kinds, key=weight)
        return cls(*typical, kinds[typical])

    def holds_readings(self, row: Row) -> bool:
        """Whether a row is data, though perhaps with spoilt cells."""
        cells = [cell for position in self.numeric if (cell := cell_at(row, position)) != ""]
        is_prose = sum(not is_number(cell) for cell in row.cells if cell != "") > 2 * self.width + 1
        if is_prose or _COMMENT.match(_label(row)):
            return False
        if any(map(is_number, cells)):
            return True
        if cells and all(len(text) < 30 and SPOILT_READING.fullmatch(text) for text in map(as_text, cells)):
            return True
        # Its label is like those of the other rows: A1 above A2, or an operator who appears again.
        return any(
            _pattern(row.cells[position]) in {_pattern(cell_at(other, position)) for other in self.rows[1:20]}
            for position in filled(row)
            if position not in self.numeric
        )

    def lacks_readings(self, row: Row) -> bool:
        """Whether a row has the label of other rows and no heading over their numbers: lot A is then no ampere."""
        cells = [text for position in self.numeric if (text := as_text(cell_at(row, position)))]
        return all(SPOILT_READING.fullmatch(text[:30]) for text in cells) and any(
            row.cells[at] == cell_at(other, at) for at in filled(row) for other in self.rows[:_HEAD_ROWS]
        )

    def repeats(self, row: Row, above: Row | None) -> bool:
        """Whether a row has these headings again, or those over the numbers, as a block of statistics does."""
        if above is None or row.cells == above.cells:
            return above is not None
        if any(is_number(cell_at(row, at)) for at in self.numeric):
            return False
        own = {
            at: text for at in self.numeric if (at or len(self.numeric) == 1) and (text := as_text(cell_at(row, at)))
        }
        return (
            len(row.cells) > 1
            and not all(SPOILT_READING.fullmatch(text[:30]) for text in own.values())
            and all(folded(text) == folded(as_text(cell_at(above, at))) for at, text in own.items())
        )

    def could_be_header(self, row: Row) -> bool:
        positions = filled(row)
        named = sum(position in self.numeric for position in positions)
        is_title = self.width > 1 and positions == filled(self.rows[0])[:1]
        return 2 * named >= len(self.numeric) and not is_title and not self.holds_readings(row)


def _find_header(rows: Sequence[Row], shape: _Shape, expected: Sequence[str], doubts: list[str]) -> Row | None:
    start = _start_of_data(rows, shape, expected, doubts)
    above = [row for row in rows[:start] if shape.could_be_header(row)]
    for row in reversed(above):
        if _names_all(row, expected):
            return row
    if not above:
        named = next((row for row in reversed(rows[:start]) if _names_all(row, expected)), None)
        # In a table of one part a column, what is asked for is the label of a row.
        if named and (parts := next((row for row in rows[: rows.index(named)] if _numbers_parts(row)), None)):
            return parts
        return named or _header_of_numbers(rows, shape, doubts)
    names = above[-1]
    if len(above) > 1 and _is_units(names, above[-2]):
        return above[-2]
    if len(above) > 1 and above[-2].number == names.number - 1 and filled(above[-2]) == filled(names):
        set_apart = rows[start].number > names.number + 1
        if not set_apart and not any(split_unit(as_text(cell))[1] for cell in names.cells):
            doubts.append(
                f"{quoted(names)} was taken as the header and {quoted(above[-2])} as a title; "
                "name the column, or give the header's row with the header option"
            )
    return names


def _header_of_numbers(rows: Sequence[Row], shape: _Shape, doubts: list[str]) -> Row | None:
    """A first row such as "sample, 1, 2, 3" or "part, 2023, 2024"."""
    first = next(row for row in rows if shape.holds_readings(row))
    label = _label(first)
    if not label or is_number(label) or SPOILT_READING.fullmatch(label):
        return None
    if _numbers_parts(first):
        return first
    if filled(first)[0] in shape.numeric and len(filled(first)) == shape.width:
        doubts.append(f"{quoted(first)} was taken as the header; set the header option to its row, or to 0 for none")
        return first
    return None


def _numbers_parts(row: Row) -> bool:
    """Whether a row heads columns with a running count, or with numbers beside the headings of limits."""
    numbers = [as_text(cell) for cell in row.cells if is_number(cell)]
    start = int(numbers[0]) if len(numbers) > 4 and numbers[0].isascii() and numbers[0].isdigit() else 1
    is_count = len(numbers) > 1 and numbers == [str(start + count) for count in range(len(numbers))]
    return is_count or (len(numbers) > 1 and (_has_limits(row) or role(_label(row)) == "characteristic"))


def _start_of_data(rows: Sequence[Row], shape: _Shape, expected: Sequence[str], doubts: list[str]) -> int:
    """The place of the first typical row, past any export details such as "Lot, 17" that look like one."""
    typical = {row.number for row in shape.rows}
    places = [index for index, row in enumerate(rows) if row.number in typical]
    start = places[0]
    if any(_names_all(row, expected) for row in rows[:start]):
        return start
    for passed, place in enumerate(places[1:50], start=1):
        if is_number(_label(rows[places[passed - 1]]) or 0.0):
            break
        names = rows[place - 1]
        if not shape.could_be_header(names) or len(filled(names)) < shape.width:
            continue
        details = [rows[index] for index in places[:passed]]
        if _names_all(names, expected) or all(
            _label(row).endswith((":", "=")) or SUMMARY.fullmatch(_label(row)) for row in details
        ):
            return place
        if names.number > rows[place - 2].number + 1 and not expected:
            doubts.append(
                f"{quoted(names)} was taken as the header, so {quoted(details[0])} and the other rows above it were "
                "not read; name the column, or give the header's row with the header option"
            )
            return place
    return start


def _names_all(row: Row, expected: Sequence[str]) -> bool:
    headings = [as_text(cell).lstrip("# ") for cell in row.cells]
    names = [name for name in expected if not name.isdigit()]
    return bool(names) and all(matches(name, headings) for name in names)


def _take_units(below: list[Row], names: Row, shape: _Shape) -> Row | None:
    """The row of units: the first below the header, or one labelled as such among the rows of limits."""
    for place, row in enumerate(below[:_HEAD_ROWS]):
        if len(filled(row)) > 1 and role(_label(row)) == "unit" and not any(map(is_number, row.cells)):
            del below[place]
            return Row(row.number, ["" if at == filled(row)[0] else cell for at, cell in enumerate(row.cells)])
    return below.pop(0) if below and _is_units(below[0], names) and not shape.lacks_readings(below[0]) else None


def _is_units(row: Row, names: Row) -> bool:
    cells = [as_text(cell) for cell in row.cells if cell not in ("", "-", "–")]
    if not cells or any(map(is_number, cells)) or len(filled(row)) > len(filled(names)) + 1:
        return False
    return 2 * sum(is_unit_cell(cell) and not SPOILT_READING.fullmatch(cell) for cell in cells) >= len(cells)


def _sift(
    rows: Sequence[Row], names: Row | None, units: Row | None, shape: _Shape, doubts: list[str]
) -> tuple[list[Row], list[Row]]:
    """Part the data from the summaries, notes and repeated headers among them."""
    labels = [_label(row) for row in rows]
    worded = {index: label for index, label in enumerate(labels) if label and not is_number(label)}
    uses = Counter(worded.values())
    first_column = filled(shape.rows[0])[0]
    numbered = first_column in shape.numeric
    summaries = {index for index, label in worded.items() if SUMMARY.fullmatch(label)}
    # Past an empty row at the foot of the table, text is a note even in a table of one column.
    foot = len(rows)
    while foot - 1 in worded and (foot - 1 in summaries or not shape.holds_readings(rows[foot - 1])):
        foot -= 1
    head = next((index for index in range(len(rows)) if index not in summaries), 0)
    gap = next((i for i in range(max(foot, 1), len(rows)) if rows[i].number > rows[i - 1].number + 1), len(rows))

    def is_aside(index: int) -> bool:
        row, label = rows[index], worded[index]
        if index in summaries:
            # In a column of names, Max is an operator unless he stands alone at the head or foot.
            return numbered or ((index >= foot or index < head) and uses[label] == 1)
        if _COMMENT.match(label) or index >= gap or shape.repeats(row, names) or shape.repeats(row, units):
            return True
        if index >= foot and len(filled(row)) > shape.width:
            return True
        return shape.width > 1 and len(filled(row)) == 1 and not shape.holds_readings(row)

    aside = {index for index in worded if is_aside(index)}
    candidates = [index for index in range(len(rows)) if index not in aside or index in summaries]
    named = {place for place, index in enumerate(candidates) if index in aside}
    found, doubtful = find_summaries(
        [rows[index] for index in candidates], named, shape.numeric, lists_features=_has_limits(names)
    )
    aside |= {candidates[place] for place in found}
    for place in sorted(doubtful)[:3]:
        row = quoted(rows[candidates[place]])
        doubts.append(f"{row} was read as data; delete it if it is a limit or a summary of the other rows")
    return [row for index, row in enumerate(rows) if index not in aside], [rows[index] for index in sorted(aside)]
