"""Tables in text: which separator parts the columns, or how they are aligned."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from varimech.errors import InputError, shown
from varimech.files.tables.aligned import find_aligned
from varimech.files.tables.cells import Row, as_text, is_number
from varimech.files.tables.headings import known_unit, matches
from varimech.files.tables.layout import SAMPLE_ROWS, Layout, filled, find_layout, quoted, starts_too_late
from varimech.files.tables.long_text import Skipped, thin

SEPARATORS = ("\t", ";", "|", ",")

_DECLARED = re.compile(r'\A"?sep=(.)"?[;,\t ]*$', re.IGNORECASE | re.MULTILINE)


def find_text_table(
    text: str, *, decimal: str | None, header: int | None, expected: Sequence[str]
) -> tuple[Layout, str | None, Skipped | None]:
    """The table in `text`, the separator of its columns if it has one, and the rows that its layout stands for."""
    separator: str | None
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    first = max((header or 1) - 1, 0)
    filled_lines = (
        line for line in itertools.islice(_lines(text), first if first > SAMPLE_ROWS / 2 else 0, None) if line.strip()
    )
    sample = list(itertools.islice(filled_lines, SAMPLE_ROWS))
    if header is None and len(sample) == SAMPLE_ROWS:
        _check_starts_in_time(text, sample, expected)
    if not declared:
        separator = _separator(sample, decimal)
    if thinned := thin(text, separator, first):
        lines, skipped = thinned
        with contextlib.suppress(InputError):
            rows = [Row(number, _cells(line, separator) if separator else [line.strip()]) for number, line in lines]
            layout = find_layout(rows, header, expected)
            _check_widths(layout, separator)
            if not layout.doubts and skipped.follow(row.number for row in layout.body):
                return layout, separator, skipped
    if separator is None:
        return find_aligned(text.split("\n"), header, expected), None, None
    layout = find_layout(_delimited(text, separator), header, expected)
    _check_widths(layout, separator)
    return layout, separator, None


def delimited_rows(text: str) -> list[Row]:
    """Every row of a table whose cells need not be numbers, parted by a separator that also parts a line of names."""
    if declared := _DECLARED.match(text):
        return _delimited(text[declared.end() :], declared[1])
    sample = list(itertools.islice(filter(str.strip, _lines(text)), SAMPLE_ROWS))
    parted = {each: [cells for line in sample if len(cells := _cells(line, each)) > 1] for each in SEPARATORS}
    for separator, rows in parted.items():
        named = any(sum(any(map(str.isalpha, cell)) for cell in row) > 1 for row in rows)
        # Commas may be decimal marks or prose, so any other separator goes first if it parts half as many lines.
        if named and 2 * len(rows) >= max(map(len, parted.values())):
            return _delimited(text, separator)
    return _delimited(text, max(parted, key=lambda each: len(parted[each])))


def _lines(text: str) -> Iterator[str]:
    return (line[0].removesuffix("\n") for line in re.finditer(r".*\n|.+", text))


def _check_starts_in_time(text: str, sample: Sequence[str], expected: Sequence[str]) -> None:
    """Refuse a file that ends in a table of which its first lines show nothing."""

    def form(line: str) -> tuple[int | bool, ...]:
        return (*(line.count(each) for each in SEPARATORS), is_number(re.split(r"[\t;|, ]+", line.strip())[-1]))

    names = [name for name in expected if not name.isdigit()]
    if names and any(all(matches(name, _rough_cells(line)) for name in names) for line in sample[:100]):
        return
    seen = set(map(form, sample))
    ending = [form(line) for line in text[-20_000:].split("\n")[-50:] if re.search(r"\d", line)]
    last, count = (Counter(each for each in ending if each not in seen).most_common(1) or [((), 0)])[0]
    # A few odd lines at the end are summaries, unless the columns that are asked for head them.
    if count < (2 if names else len(ending) / 2) or not count:
        return
    for number, (above, line) in enumerate(itertools.pairwise(_lines(text)), start=2):
        if form(line) == last and line.strip():
            cells = _rough_cells(above)
            if not any(map(is_number, cells)) and all(matches(name, cells) for name in names):
                raise starts_too_late(number)
            return


def _rough_cells(line: str) -> list[str]:
    return [cell.strip('" ') for cell in re.split(r"[\t;|,]|  +", line[:20_000])]


def _delimited(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    rows, line = [], 1
    try:
        for cells in reader:
            # An inch mark or a ditto mark opens a quotation that swallows the rows below it.
            if reader.line_num > line and any(_swallowed(cell, separator, len(cells)) for cell in cells):
                raise csv.Error
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f'row {line} opens a quotation mark (") and does not close it; remove the mark') from None
    return rows


def _swallowed(cell: str, separator: str, width: int) -> bool:
    below = (line.split(separator) for line in cell.split("\n")[1:])
    return any(len(parts) >= max(width, 2) and any(is_number(part.strip()) for part in parts) for parts in below)


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True), [])]


def _separator(sample: Sequence[str], decimal: str | None) -> str | None:
    """The separator that most lines of numbers hold and that leaves most digits in numbers."""
    lines = [line for line in sample if re.search(r"\d", line)]
    scores = {}
    for separator in SEPARATORS:
        rows = [_cells(line, separator) if separator in line else [] for line in lines]
        digits = [sum(sum(map(str.isdigit, cell)) for cell in row if is_number(cell)) for row in rows]
        parted = [len(row) > 1 and count > 0 for row, count in zip(rows, digits, strict=True)]
        # A long title may outnumber the rows of a short table, but not in the lower half of the file.
        is_usual = any(2 * sum(part) > len(part) for part in (parted, parted[len(parted) // 2 :]))
        if is_usual or (any(parted) and _has_short_columns(sample, lines[parted.index(True)], separator)):
            scores[separator] = sum(digits)
    best = max(scores, key=scores.__getitem__, default=None)
    if best == "," and _commas_are_in_numbers(sample, decimal):
        return None
    # Tabs that only pad columns into line come in runs of uneven length, or mixed with spaces.
    if best == "\t" and _is_padded([line for line in sample if "\t" in line.strip()]):
        return None
    return best


def _has_short_columns(sample: Sequence[str], first: str, separator: str) -> bool:
    """Whether `first` is a full row of numbers below its header, though most rows hold just the first column."""
    place = sample.index(first)
    names, cells = _cells(sample[place - 1] if place else "", separator), _cells(first, separator)
    return len(names) == len(cells) and all(map(is_number, cells)) and not any(map(is_number, names))


def _is_padded(lines: Sequence[str]) -> bool:
    tabs = {line.count("\t") for line in lines}
    fields = {len(re.split(r"\t[\t ]*", line.strip())) for line in lines}
    return not lines or (len(tabs) > 1 and len(fields) == 1 and any("\t\t" in line.strip() for line in lines))


def _commas_are_in_numbers(sample: Sequence[str], decimal: str | None) -> bool:
    """Whether lines such as 19,98 hold one number and not two."""
    lines = [line.strip() for line in sample if line.strip()]
    numeric = [line for line in lines if any(map(is_number, _cells(line, ",")))]
    whole = [
        line
        for line in numeric
        if all(is_number(word) and not re.search(r",\d+\.|,$", word) for word in line.split() if "," in word)
    ]
    whole = [line for line in whole if "," in line]
    grouped = [line for line in numeric if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+\.\d+", line)]
    whole += grouped
    if 2 * len(whole) <= sum("," in line for line in numeric):
        return False
    if decimal == "," or re.search(r"\d\s+[-+]?\d+,\d|\d,\d+\s+[-+]?\d", whole[0]):
        return True
    above = [line for line in lines[: lines.index(numeric[0])] if re.search(r"[^\W\d_]", line)]
    if above:
        names = _cells(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", above[-1]), ",")
        if len(names) <= 1 or (len(names) == 2 and known_unit(names[1]) and ", " in above[-1]):
            return True
        # "Diameter, left" and "diameter,mm" may each name one column or two.
        if len(names) > 2 or (", " not in above[-1] and (len(names[1]) == 1 or not known_unit(names[1]))):
            return False
    if any(re.search(r",0\d", line) for line in whole) or any("," not in line for line in numeric):
        return True
    if decimal == ".":
        return False
    raise InputError(
        f"{shown(whole[0])} may be one number with a decimal comma or two columns; "
        "set the decimal option to ',' for one number or to '.' for two columns"
    )


def _check_widths(layout: Layout, separator: str | None) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    first = layout.header or layout.body[0]
    width = len(first.cells)
    long = [row for row in layout.body if len(row.cells) > width and filled(row)[-1] >= width]
    if long and (separator == "," or len(long) == len(layout.body)):
        cause = "a decimal comma or a comma in text needs quotes, or semicolons between the columns"
        raise InputError(
            f"{quoted(long[0])} has {filled(long[0])[-1] + 1} cells but row {first.number} has {width}; "
            + (cause if separator == "," else "give every column a name")
        )
    if separator != ",":
        return
    # With an empty last column to spill into, a row split by a decimal comma shows only in its count of commas.
    usual = layout.body[len(layout.body) // 2].cells
    decimals = [place for place, cell in enumerate(usual) if "." in as_text(cell)]
    for row in layout.body:
        pairs = (f"{row.cells[place]},{row.cells[place + 1]}" for place in decimals)
        if len(row.cells) > max(width, len(usual)) and any(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs):
            raise InputError(f"{quoted(row)} has more cells than the others; a decimal comma needs quotes")
