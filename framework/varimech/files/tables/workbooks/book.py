"""The table among a workbook's sheets."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence

from varimech.errors import InputError, VarimechError, unknown
from varimech.files.tables.cells import Row, as_text
from varimech.files.tables.headings import folded, matches
from varimech.files.tables.layout import Layout, find_layout
from varimech.files.tables.workbooks.ods import Ods
from varimech.files.tables.workbooks.sheet import Book, Unscaled
from varimech.files.tables.workbooks.xlsx import Xlsx

MAX_UNPACKED_BYTES = 500_000_000

# A report names the characteristic of each row within this many columns of its left edge.
_LABEL_COLUMNS = 3
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether a file's content is a workbook, whatever its name says."""
    return data.startswith((_ZIP, _COMPOUND))


def find_sheet_table(
    data: bytes, *, sheet: str | int | None, header: int | None, expected: Sequence[str]
) -> tuple[Layout, str]:
    """The table on the chosen sheet, or on the only sheet that has one, and that sheet's name."""
    book = _Book(data)
    if sheet is not None or len(book.visible) == 1:
        name = book.visible[0] if sheet is None else book.name_of(sheet)
        return book.layout(name, header, expected), name
    tables = {}
    reasons = []
    for name in book.visible:
        rows = book.rows(name)
        try:
            tables[name] = find_layout(rows, header, expected)
        except InputError as error:
            reasons.append(f"sheet {name!r}: {error}")
    named = _naming(tables, expected, 0) or _naming(tables, expected, _LABEL_COLUMNS)
    # A sheet of notes may hold a number or two; that does not make it a table.
    tables = (named if expected else None) or {n: t for n, t in tables.items() if len(t.body) > 2} or tables
    if not tables:
        raise InputError("; ".join(["none of its sheets holds a table", *reasons[:3]]))
    if len(tables) > 1:
        raise InputError(f"several sheets hold numbers ({', '.join(tables)}); choose one with the sheet option")
    name = next(iter(tables))
    return book.layout(name, header, expected, tables[name]), name


def sheet_rows(data: bytes, sheet: str | int | None) -> dict[str, list[Row]]:
    """The rows of the chosen sheet, or of each visible one."""
    book = _Book(data)
    return {name: book.rows(name) for name in (book.visible if sheet is None else [book.name_of(sheet)])}


def _naming(tables: dict[str, Layout], expected: Sequence[str], columns: int) -> dict[str, Layout]:
    """The tables that have all these names in their header, or as labels in their first `columns`."""

    def names(layout: Layout) -> list[str]:
        labels = {cell for row in layout.body for cell in row.cells[:columns] if isinstance(cell, str)}
        return [*map(as_text, layout.header.cells), *labels] if layout.header else []

    return {title: each for title, each in tables.items() if all(matches(name, names(each)) for name in expected)}


def _open(data: bytes) -> Book:
    if data.startswith(_COMPOUND):
        from varimech.files.tables.workbooks.xls import Xls

        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; save the one sheet as CSV")
    return Ods(archive) if "content.xml" in archive.namelist() else Xlsx(data, archive)


class _Book:
    def __init__(self, data: bytes) -> None:
        with _Refusing():
            self._book = _open(data)
        self.names = list(self._book.sheets)
        self.visible = [name for name, is_visible in self._book.sheets.items() if is_visible]

    def name_of(self, sheet: str | int) -> str:
        alike = [name for name in self.names if name == sheet] or [
            name for name in self.names if folded(name) == folded(str(sheet))
        ]
        if len(alike) == 1:
            return alike[0]
        if str(sheet) in [str(count + 1) for count in range(len(self.visible))]:
            return self.visible[int(sheet) - 1]
        raise unknown("sheet", sheet, self.names)

    def layout(self, name: str, header: int | None, expected: Sequence[str], found: Layout | None = None) -> Layout:
        layout = found or find_layout(self.rows(name), header, expected)
        if not self._book.has_formats:
            layout.doubts.append(
                "in this kind of workbook 18 % is read as 0.18, and merged cells and errors such as #DIV/0! as empty; "
                "if it has any, save it as .xlsx"
            )
        if row := next((row for row in layout.body if Unscaled in map(type, row.cells)), None):
            layout.doubts.append(
                f"cells formatted as per cent hold text, first in row {row.number}, so 0.18 was read as 0.18 and not "
                "as 18 %; convert them to numbers"
            )
        return layout

    def rows(self, name: str) -> list[Row]:
        with _Refusing():
            return self._book.rows(name)


class _Refusing:
    """Turns whatever a damaged workbook makes its readers raise, a Rust panic included, into an input error."""

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None and not isinstance(error, VarimechError | KeyboardInterrupt | SystemExit):
            raise InputError(
                "it cannot be read as a workbook: it is damaged, locked with a password or another kind of file; "
                "save it again as .xlsx or CSV"
            ) from error
