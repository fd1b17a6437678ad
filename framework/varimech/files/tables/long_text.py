"""Long text tables, read without parsing each cell.

Lines that differ only in their digits have one *form*. The layout and its checks see the head, the foot and a few
lines of every form; the other lines follow those of their form, and their cells are cut out of the bytes in bulk.
"""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from varimech.files.tables.cells import Cell
from varimech.files.tables.layout import SAMPLE_ROWS
from varimech.values import Array

Indices = NDArray[np.integer[Any]]
Bytes = NDArray[np.uint8]

# Shorter files gain nothing. The foot holds any summaries and notes, and three lines make a form look usual.
_SHORTEST, _FOOT, _EACH_FORM = 3 * SAMPLE_ROWS, 200, 3
# Lines are worked on in blocks whose scratch arrays stay in the processor's cache.
_BLOCK = 16_384
# No plain number is wider; 17 digits with a sign and an exponent take 24.
_WIDEST = 32
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)


@attrs.frozen(eq=False)
class Skipped:
    """The lines of a text that were not parsed."""

    lines: Indices
    """From 0."""
    _data: bytes
    _starts: Indices
    _forms: NDArray[np.int32]
    _separator: str | None

    def follow(self, body: Iterable[int]) -> bool:
        """Whether every parsed line that has the form of a skipped one is among the rows numbered `body`."""
        left_out = np.ones(len(self._forms), bool)
        left_out[self.lines] = left_out[np.fromiter(body, np.intp) - 1] = False
        is_skipped = np.zeros(len(self._forms), bool)
        is_skipped[self._forms[self.lines]] = True
        return not is_skipped[self._forms[left_out]].any()

    def restored(self, rows: Indices, cells: Mapping[int, Sequence[Cell]]) -> tuple[Indices, list[LongColumn]]:
        """All the rows and columns, from the `cells` of the parsed `rows` by their position."""
        is_body = np.zeros(len(self._forms), bool)
        is_body[self.lines] = is_body[rows - 1] = True
        every = np.flatnonzero(is_body).astype(np.int32) + 1
        known = np.searchsorted(every, rows)
        return every, [LongColumn(self, every, position, known, parsed) for position, parsed in cells.items()]

    def spans(self, lines: Indices, position: int) -> tuple[Bytes, Indices, Indices]:
        """Some bytes, and where in them the cell at `position` starts and ends in each of the rising `lines`."""
        offset = self._starts[lines[0]]
        data = np.frombuffer(self._data[offset : self._starts[lines[-1] + 1]] + bytes(_WIDEST), np.uint8)
        starts, ends = self._starts[lines] - offset, self._starts[lines + 1] - offset - 1
        if self._separator is not None:
            is_cut = data == ord(self._separator)
            if (is_quote := data == _QUOTE).any():
                is_cut &= ~np.logical_xor.accumulate(is_quote)
            cuts = np.append(np.flatnonzero(is_cut), len(data))
            after = np.searchsorted(cuts, starts) + position
            if position:
                starts = np.minimum(cuts.take(after - 1, mode="clip") + 1, ends)
            ends = np.minimum(cuts.take(after, mode="clip"), ends)
        return data, starts, ends


@attrs.frozen(eq=False)
class LongColumn:
    """A column of which only the cells at the places `known` have been parsed."""

    _text: Skipped
    _rows: Indices
    _position: int
    known: Indices
    _parsed: Sequence[Cell]

    def _blocks(self, places: Indices) -> Iterator[tuple[Bytes, Indices, Indices]]:
        for block in np.split(places, np.searchsorted(places, range(_BLOCK, len(self._rows), _BLOCK))):
            if len(block):
                yield self._text.spans(self._rows[block] - 1, self._position)

    def cells(self, places: Indices) -> list[Cell]:
        """The cells at these rising places."""
        found = np.searchsorted(self.known, places).clip(max=len(self.known) - 1)
        if np.array_equal(self.known[found], places):
            return [self._parsed[index] for index in found.tolist()]
        cells: list[Cell] = []
        for data, starts, ends in self._blocks(places):
            block = data.tobytes()
            raw = [block[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
            texts = {each: _unquoted(each.decode()) for each in set(raw)}
            cells += map(texts.__getitem__, raw)
        return cells

    def plain_numbers(self, mark: str) -> tuple[Array, Indices]:
        """The cells that are just digits with a sign, `mark` and an exponent; and the places of all others.

        Some cells without the mark are among those places, since 950 beside 12.000 casts doubt on the mark.
        """
        spelling = bytearray(b"?" * 256)
        for character in b"0123456789+-eE \0":
            spelling[character] = character
        spelling[ord(mark)], spelling[_QUOTE] = ord("."), _SPACE
        values, is_bare = [], []
        for data, starts, ends in self._blocks(np.arange(len(self._rows))):
            lengths = ends - starts
            width = int(np.clip(lengths.max(), 1, _WIDEST))
            window = sliding_window_view(data, width)[starts]
            window *= np.arange(width, dtype=np.uint8) < lengths.clip(max=width).astype(np.uint8)[:, None]
            spelt = window.tobytes().translate(spelling)
            texts = np.frombuffer(spelt, f"S{width}").copy()
            texts[(lengths == 0) | (lengths > _WIDEST)] = b"?"
            if b"?" in texts.tobytes():
                texts = np.where(np.strings.find(texts, b"?") < 0, texts, b"nan")
            values.append(_floats(texts))
            is_bare.append(values[-1] == np.rint(values[-1]))
        found = np.concatenate(values)
        bare = np.flatnonzero(np.concatenate(is_bare))
        return found, np.union1d(np.flatnonzero(~np.isfinite(found)), bare[:: len(bare) // SAMPLE_ROWS + 1])


def _floats(texts: NDArray[np.bytes_]) -> Array:
    """NaN for each text that is no number, and for a few of its neighbours, which are then parsed singly."""
    with contextlib.suppress(ValueError), np.errstate(over="ignore"):
        return texts.astype(float)
    if len(texts) <= 64:
        return np.full(len(texts), np.nan)
    return np.concatenate([_floats(part) for part in np.array_split(texts, 16)])


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1].replace('""', '"').strip() if text.startswith('"') else text


def thin(text: str, separator: str | None, first: int) -> tuple[list[tuple[int, str]], Skipped] | None:
    """The lines to parse, by number, and the others; `None` if all must be parsed. The table starts near `first`."""
    if len(text) < 2 * _SHORTEST or not (separator or ",").isascii() or separator == " ":
        return None
    data = text.encode(errors="replace")
    starts = _line_starts(data)
    total = len(starts) - 1
    if total < first + _SHORTEST:
        return None
    numbers: dict[bytes, int] = defaultdict(count().__next__)
    forms = np.empty(total, np.int32)
    is_kept = np.zeros(total, bool)
    for top in range(0, total, _BLOCK):
        end, seen = min(top + _BLOCK, total), len(numbers)
        found = _forms(data[starts[top] : starts[end] - 1], end - top)
        forms[top:end] = np.fromiter(map(numbers.__getitem__, found), np.int32)
        if len(numbers) > total / 10:
            return None
        new = top + np.flatnonzero(forms[top:end] >= seen)
        for _ in range(_EACH_FORM):
            firsts = np.unique(forms[new], return_index=True)[1]
            is_kept[new[firsts]] = True
            new = np.delete(new, firsts)
    is_kept[: first + SAMPLE_ROWS] = is_kept[-_FOOT:] = True
    # Empty lines are dropped by any layout, and the rarer forms may be notes or repeated headers.
    is_empty = np.array([not form.strip((separator or "").encode() + b" \t") for form in numbers])[forms]
    is_kept |= np.array([b"0" not in form or form.lstrip().startswith((b"#", b"//")) for form in numbers])[forms]
    lines = np.flatnonzero(~is_kept & ~is_empty).astype(np.int32)
    if not _cut_simply(numbers, set(np.flatnonzero(np.bincount(forms[first + _FOOT :])).tolist()), separator):
        return None
    kept = np.flatnonzero(is_kept & ~is_empty).tolist()
    parsed = [(line + 1, data[starts[line] : starts[line + 1] - 1].decode()) for line in kept]
    return parsed, Skipped(lines, data, starts, forms, separator)


def _line_starts(data: bytes) -> Indices:
    """Where each line starts, and where one more would."""
    raw, step = np.frombuffer(data, np.uint8), 64 * _BLOCK
    found = [np.flatnonzero(raw[top : top + step] == _NEWLINE) + (top + 1) for top in range(0, len(raw), step)]
    return np.concatenate([[0], *found, *([] if data.endswith(b"\n") else [[len(data) + 1]])], dtype=np.int32)


def _forms(block: bytes, lines: int) -> list[bytes]:
    """Each line with every run of digits as one 0; or just the first, if all are alike."""
    alike = np.frombuffer((block + b"\n").translate(_DIGITS_ALIKE), np.uint8)
    is_digit = alike == ord("0")
    forms = alike[:-1].compress(~(is_digit[:-1] & is_digit[1:])).tobytes()
    first = forms.partition(b"\n")[0]
    is_even = len(forms) + 1 == lines * (len(first) + 1) and forms + b"\n" == (first + b"\n") * lines
    return [first] if is_even else forms.split(b"\n")


def _cut_simply(forms: Mapping[bytes, int], below_titles: set[int], separator: str | None) -> bool:
    """Whether quotation marks only enclose whole cells on one line; with no separator, whether there is one column."""
    if separator is None:
        return all(not re.search(rb'\S\s+\S|"', form) for form, number in forms.items() if number in below_titles)
    cut = re.escape(separator.encode())
    cell = rb'(?: *+"(?:[^"]|"")*+" *+|[^"' + cut + rb"]*+)"
    line = re.compile(cell + rb"(?:" + cut + cell + rb")*+")
    return all(len(form) < 10_000 and (b'"' not in form or line.fullmatch(form)) for form in forms)
