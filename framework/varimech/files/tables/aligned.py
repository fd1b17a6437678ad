"""Tables whose columns are lined up with spaces."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence

import attrs

from varimech.errors import InputError
from varimech.files.tables.cells import Row, as_text, is_number
from varimech.files.tables.headings import known_unit
from varimech.files.tables.layout import Layout, find_layout, quoted

_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: ?(?:\[[^\[\]]{0,24}\]|\([^()\d]{0,24}\)))?')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")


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


def find_aligned(lines: Sequence[str], header: int | None, expected: Sequence[str]) -> Layout:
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
