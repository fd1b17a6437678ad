"""Tables in text: which separator parts the columns, or how they are aligned."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Callable, Sequence

import attrs

from varimech.errors import InputError, shown
from varimech.files.tables.cells import Row, as_text, is_number
from varimech.files.tables.headings import known_unit
from varimech.files.tables.layout import SAMPLE_ROWS, Layout, filled, find_layout, quoted

SEPARATORS = ("\t", ";", "|", ",")

_DECLARED = re.compile(r'\A"?sep=(.)"?[;,\t ]*$', re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: ?(?:\[[^\[\]]{0,24}\]|\([^()\d]{0,24}\)))?')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")


def find_text_table(
    text: str, *, decimal: str | None, header: int | None, expected: Sequence[str]
) -> tuple[Layout, str | None]:
    """The table in `text`, and the separator of its columns if it has one."""
    separator: str | None
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS], decimal)
    if separator is None:
        return _aligned(text.split("\n"), header, expected), None
    layout = find_layout(_delimited(text, separator), header, expected)
    _check_widths(layout, separator)
    return layout, separator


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


def _check_widths(layout: Layout, separator: str) -> None:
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


def _words(line: str) -> list[str]:
    words: list[str] = []
    for word in _WORD.findall(line):
        if words and len(word) > 1 and word[0].isalpha() and is_number(words[-1]) and known_unit(word):
            words[-1] += f" {word}"
        else:
            words.append(word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word)
    return [word.strip() for word in words]


def _phrases(line: str) -> list[str]:
    return [phrase.strip().strip('"') for phrase in _PHRASE.findall(line)]


def _numbers_or_phrases(line: str) -> list[str]:
    words = _words(line)
    return words if all(map(is_number, words)) else _phrases(line)


def _aligned(lines: Sequence[str], header: int | None, expected: Sequence[str]) -> Layout:
    """Columns parted by spaces, by the first way of splitting that gives every row as many cells as the header."""

    def attempt(split: Callable[[str], list[str]]) -> Layout:
        rows = [Row(number, split(line)) for number, line in enumerate(lines, start=1)]
        layout = find_layout(rows, header, expected)
        names = layout.header
        if names is not None and names.cells[0] == "#" and len(names.cells) > len(layout.body[0].cells):
            return attrs.evolve(layout, header=Row(names.number, names.cells[1:]))
        return layout

    def is_even(layout: Layout) -> bool:
        width = len((layout.header or layout.body[0]).cells)
        # A short row of units cannot be matched to its columns by counting.
        rows = [layout.units, *layout.body] if layout.units else layout.body
        return all(len(row.cells) == width for row in rows)

    by_words = attempt(_words)
    candidates = [by_words]
    heading = lines[by_words.header.number - 1].strip() if by_words.header else ""
    if not heading or not is_even(by_words) or ("  " in heading and _phrases(heading) != _words(heading)):
        for split in (_phrases, _numbers_or_phrases):
            try:
                layout = attempt(split)
            except InputError:
                continue
            if split is not _phrases or len(layout.body[0].cells) > 1:
                candidates.insert(-1, layout)
    for layout in candidates:
        if layout.header is not None and is_even(layout):
            return layout
    by_position = _by_position(lines, by_words, header, expected)
    if by_position is not None and (by_position.header is not None or not is_even(by_words)):
        return by_position
    if is_even(by_words):
        return by_words
    first = by_words.header or by_words.body[0]
    odd = next((row for row in by_words.body if len(row.cells) != len(first.cells)), by_words.units or first)
    raise InputError(
        f"{quoted(odd)} has {len(odd.cells)} cells but row {first.number} has {len(first.cells)}, and they do not "
        "line up; part the columns with tabs, semicolons or two spaces"
    )


def _by_position(lines: Sequence[str], rough: Layout, header: int | None, expected: Sequence[str]) -> Layout | None:
    """Columns cut where all rows are blank, which keeps empty cells and cells with spaces in their places."""
    first = rough.body[0].number
    above = [number for number in range(1, first) if re.search(r"[^\W\d_]", lines[number - 1])]
    top = [row.number for row in (rough.header, rough.units) if row is not None] or above[-1:]
    used = bytearray()
    for number in [*top, *(row.number for row in rough.body)]:
        for phrase in _PHRASE.finditer(lines[number - 1].expandtabs()):
            used.extend(bytes(max(phrase.end() - len(used), 0)))
            used[phrase.start() : phrase.end()] = b"\x01" * len(phrase[0])
    cuts = [0, *(gap.end() for gap in re.finditer(rb"(?<=\x01)\x00+", used)), None]
    if len(cuts) > 1000:
        return None
    rows = [
        Row(number, [line[start:end].strip() for start, end in itertools.pairwise(cuts)])
        for number, line in enumerate(map(str.expandtabs, lines), start=1)
    ]
    try:
        layout = find_layout(rows, header, expected)
    except InputError:
        return None
    # Rows that are merely ragged scatter one column over several, or run several into one.
    named = layout.header is None or all(cell != "" for cell in layout.header.cells[1:])
    fused = any("  " in as_text(cell) for row in layout.body for cell in row.cells)
    return layout if named and not fused and len(layout.body) >= len(rough.body) else None
