"""A workbook gives what its CSV export gives, in each of the three kinds."""

import datetime
from typing import NamedTuple

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

import varimech as vm


class Shown(NamedTuple):
    value: float
    code: str
    text: str


class Down(NamedTuple):
    value: object
    rows: int


ERROR = "#DIV/0!"


def cells(rows):
    """Rows are a list, or a mapping from their places; so are the cells of a row."""
    for top, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
        for left, cell in row.items() if isinstance(row, dict) else enumerate(row):
            if cell is not None:
                yield top, left, *(cell if isinstance(cell, Down) else (cell, 1))


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for top, left, cell, span in cells(rows):
        made = book.active.cell(top + 1, left + 1, cell.value if isinstance(cell, Shown) else cell)
        if isinstance(cell, Shown):
            made.number_format = cell.code
        if span > 1:
            book.active.merge_cells(start_row=top + 1, end_row=top + span, start_column=left + 1, end_column=left + 1)
    book.save(path)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for top, left, cell, span in cells(rows):
        if cell == ERROR:
            sheet.row(top).set_cell_error(left, ERROR)
        elif isinstance(cell, Shown):
            sheet.write(top, left, cell.value, xlwt.easyxf(num_format_str=cell.code))
        elif isinstance(cell, datetime.date):
            sheet.write(top, left, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
        elif span > 1:
            sheet.write_merge(top, top + span - 1, left, left, cell)
        else:
            sheet.write(top, left, cell)
    book.save(path)


def write_ods(path, rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet")
    next_row = next_column = 0
    for top, left, cell, span in cells(rows):
        if top >= next_row:
            if top > next_row:
                sheet.addElement(table.TableRow(numberrowsrepeated=top - next_row))
            sheet.addElement(row := table.TableRow())
            next_row, next_column = top + 1, 0
        if left > next_column:
            row.addElement(table.CoveredTableCell(numbercolumnsrepeated=left - next_column))
        if isinstance(cell, Shown):
            kind = {"valuetype": "percentage" if cell.code.endswith("0%") else "float", "value": cell.value}
        elif isinstance(cell, datetime.date):
            kind = {"valuetype": "date", "datevalue": str(cell)}
        elif cell == ERROR:
            kind = {"valuetype": "float", "value": 0}
        else:
            kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
        row.addElement(made := table.TableCell(numberrowsspanned=span, **kind))
        made.addElement(text.P(text=cell.text if isinstance(cell, Shown) else str(cell)))
        next_column = left + 1
    sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls, write_ods])
def book(request, tmp_path):
    def write(rows):
        path = tmp_path / f"gauge.{request.param.__name__.removeprefix('write_')}"
        request.param(path, rows)
        return path

    return write


def per_cent(value):
    return Shown(value / 100, "0.0%", f"{value:.1f}%")


@pytest.mark.parametrize("heading", ["strain", "strain [%]"])
def test_per_cent_cells_are_read_as_shown(book, heading):
    found = vm.fit(book([[heading], *([per_cent(each)] for each in (17.0, 18.0, 19.0))]), tolerance="max 19.5 %")
    assert (found.unit, found.values, found.cpk) == ("%", (17, 18, 19), pytest.approx(0.5))


@pytest.mark.parametrize(
    ("cell", "value", "unit"),
    [
        (Shown(17.5, '0.0"%"', "17.5%"), 17.5, "%"),
        (Shown(17.5, r"0.0\%", "17.5%"), 17.5, "%"),
        (Shown(0.175, "0.00%", "17.50%"), 17.5, "%"),
        (Shown(17.5, '0.0 "mm"', "17.5 mm"), 17.5, "mm"),
        (Shown(17500, '0.0, "kN"', "17.5 kN"), 17500, None),
        (Shown(17.54, "0.0", "17.5"), 17.54, None),
    ],
)
def test_units_in_number_formats(book, cell, value, unit):
    found = vm.read_table(book([["x"], [cell], [cell]]))
    assert (found.column("x").tolist(), found.unit("x")) == ([value, value], unit)


def test_a_cell_that_lost_its_per_cent_format_is_refused(book):
    with pytest.raises(vm.InputError, match=r"row 3 holds '0.18', but the column is in %"):
        vm.fit(book([["strain"], [per_cent(17)], [0.18], [per_cent(19)]]))


@pytest.mark.parametrize("lots", [("A", "B"), (7, 8)])
def test_a_merged_label_holds_for_all_its_rows(book, lots):
    rows = [["lot", "d"], [Down(lots[0], 2), 1.5], [None, 2.5], [Down(lots[1], 3), 3.5], [None, 4.5], [None, 6.5]]
    assert vm.fit(book(rows), column="d", where={"lot": lots[1]}).values == (3.5, 4.5, 6.5)
    assert vm.fit(book(rows), column="d", subgroup="lot").subgroups == tuple(str(lots[at]) for at in (0, 0, 1, 1, 1))


def test_a_merged_reading_counts_once(book):
    rows = [["part", "d"], [1, Down(1.5, 2)], [2], [3, 2.5], [4, 4.5]]
    found = vm.fit(book(rows), column="d")
    assert found.values == (1.5, 2.5, 4.5)
    assert "merged" in found.warnings[0].message


def test_a_heading_merged_over_the_row_of_units_stays_a_heading(book):
    found = vm.read_table(book([[Down("part", 2), "d"], [None, "mm"], [1, 1.5], [2, 2.5]]))
    assert found.names == ("part", "d [mm]")


def test_error_cells_at_the_end_are_named(book):
    path = book([["d"], [1.5], [2.5], [3.5], [ERROR], [ERROR]])
    with pytest.raises(vm.InputError, match=r"row 5 \('#DIV/0!'\), row 6"):
        vm.fit(path)
    assert vm.fit(path, skip_invalid=True).n == 3


def test_dates_are_text(book):
    rows = [["day", "d"], [datetime.date(2024, 3, 1), 1.5], [datetime.date(2024, 3, 2), 2.5]]
    assert vm.read_table(book(rows)).text("day") == ("2024-03-01", "2024-03-02")


def test_limit_rows_and_row_numbers(book):
    rows = [["part", "d"], ["USL", 2.0], ["LSL", 1.0], [], *([n + 1, 1.5 + n / 100] for n in range(6))]
    assert vm.fit(book(rows)).limits == (1, 2)
    assert vm.read_table(book(rows)).rows == tuple(range(5, 11))


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
def test_a_far_stray_cell_is_refused_before_the_sheet_is_laid_out(tmp_path, write):
    write(tmp_path / "far.ods", {0: ["d"], 1: [1.5], 2: [2.5], 900_000: {16_000: 1}})
    with pytest.raises(vm.InputError, match="900001 rows by 16001 columns"):
        vm.read_table(tmp_path / "far.ods")


def test_the_farthest_cell_of_an_old_workbook_costs_nothing(tmp_path):
    write_xls(tmp_path / "far.xls", {0: ["d"], 1: [1.5], 2: [2.5], 65_535: {255: "x"}})
    assert vm.read_table(tmp_path / "far.xls").column("d").tolist() == [1.5, 2.5]


def test_text_in_a_cell_formatted_as_per_cent_is_doubted(tmp_path):
    book = openpyxl.Workbook()
    for row, cell in enumerate(["strain", "0.18", "0.17", "0.19"], start=1):
        book.active.cell(row, 1, cell).number_format = "0.0%"
    book.save(tmp_path / "text.xlsx")
    found = vm.read_table(tmp_path / "text.xlsx")
    assert found.column("strain").tolist() == [0.18, 0.17, 0.19]
    assert [each.code for each in found.warnings] == ["doubtful-layout"]
