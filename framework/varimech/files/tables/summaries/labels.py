"""The form of a row's label, and how far it departs from those of the other rows."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from varimech.files.tables.cells import Cell, Row, as_text, is_number

SPOILT_READING = re.compile(
    r"n\.? ?/?[ad]\.?|nan|[-+]?inf(inity)?|∞|null|none|nil|missing|err(or)?|overflow|[-–—?*.#]+|#[a-z/0]+[!?]?"
    r"|(ca|c|approx|about|circa|[<>≤≥≈~(])\.? ?[-+]?[\d.,]+\)?|[-+−]?\d[\d.,]{2,}.{0,3}|[^ø⌀]?\d*[.,]\w?\d+.?",
    re.IGNORECASE,
)

USUAL, KIN, UNLIKE, FOREIGN = range(4)
#: The form that all codes share.
CODE = "<0>"
# Labels that are all different are codes, or names of one look, if this share of them are.
_MOST = 0.7


def cell_at(row: Row, position: int) -> Cell:
    return row.cells[position] if position < len(row.cells) else ""


def form_of(cell: Cell) -> str:
    return "0" if is_number(cell) else re.sub(r"\d+", "0", as_text(cell)[:100])


def _look(cell: Cell) -> str:
    """A name's script, letter case and number of words."""
    words = as_text(cell)[:100].split()
    return " ".join(
        f"{unicodedata.name(word[0], '').partition(' ')[0]}{word.isupper()}{word.islower()}" for word in words
    )


def form_among(cells: Sequence[Cell]) -> Callable[[Cell], str]:
    """The finest way of telling labels apart by which most of these are alike. A form with a 0 is a serial's."""
    forms = Counter(map(form_of, cells))
    if len(forms) <= len(cells) / 2:
        return form_of
    if sum(forms[form] for form in forms if "0" in form) > _MOST * len(cells):
        # Codes such as X7F2K have in common only that they hold digits, or are capitals of one length.
        length = Counter(len(as_text(cell)) for cell in cells).most_common(1)[0][0]
        code = re.compile(rf"\S*\d\S*|[A-Z_-]{{{length}}}")
        return lambda cell: CODE if code.fullmatch(as_text(cell)[:100]) else form_of(cell)
    return _look if Counter(map(_look, cells)).most_common(1)[0][1] > _MOST * len(cells) else form_of


class Labels:
    """A column beside the readings, and the forms that its cells usually have."""

    def __init__(self, position: int, cells: Sequence[Cell]) -> None:
        self.position = position
        self._form = form_among(cells)
        forms = Counter(map(self._form, cells))
        commonest, most = forms.most_common(1)[0]
        self.usual = {form for form, count in forms.items() if count >= min(max(most, 2), 3)}
        self.is_serial = "0" in commonest and all("0" in form or not form for form in self.usual) and most > 1
        if self.is_serial and commonest == "0":
            self.usual = {"0"}
        # A column of names, each used once, has no pattern to break.
        self.has_pattern = self.is_serial or 2 * sum(forms[form] for form in self.usual) > len(cells)
        self.is_name = self.is_serial and "" not in self.usual and len(set(cells)) > 0.7 * len(cells)
        self._lettered = {re.sub(r"[^\W\d]+", "a", form) for form in self.usual if "0" in form}

    def kind(self, row: Row) -> int:
        cell = cell_at(row, self.position)
        form = self._form(cell)
        if form in self.usual or not self.has_pattern:
            return USUAL
        if form == "" or not self.is_serial:
            return UNLIKE
        # "12a", "A7 repeated" and "B1" are labels of readings still.
        is_kin = re.sub(r"[^\W\d]+", "a", form) in self._lettered or any(
            form.startswith(each) for each in self.usual if each
        )
        return KIN if is_kin or SPOILT_READING.fullmatch(as_text(cell)[:30]) else FOREIGN
