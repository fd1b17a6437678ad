import contextlib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from varimech.errors import InputError
from varimech.files.tables.reader import open_table, read_table

SIZES = [19.98, 20.015, 19.991, 20.0]
PLAIN = "part,operator,diameter [mm]\n1,Ann Lee,19.98\n2,Bob,20.015\n3,Ann Lee,19.991\n4,Bob,20\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
ALIGNED = """\
part  operator  diameter [mm]
-----------------------------
   1  Ann Lee          19.98
   2  Bob              20.015
   3  Ann Lee          19.991
   4  Bob              20
"""
PROSE = "Gauge study, 3 May 2021, pp. 4-9\nReadings = 4\n   1. diameter, at 20,000 rpm\n   SKIP 7\n\n"


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "gauge.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "gauge.xlsx")
        return tmp_path / "gauge.xlsx"

    return write


FORMS = {
    "commas": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons and decimal commas": SEMICOLONS,
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in SEMICOLONS.splitlines()),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "aligned": ALIGNED,
    "aligned with decimal commas": ALIGNED.replace(".", ","),
    "aligned with an empty cell": ALIGNED.replace("2  Bob", "2     "),
    "aligned below prose": PROSE + ALIGNED,
    "padded with tabs": "part\tdiameter [mm]\n1\t\t19.98\n2\t\t20.015\n3\t\t19.991\n400000000\t20\n",
    "single spaces": "part diameter [mm]\n1 19.98\n2 20.015\n3 19.991\n4 20\n",
    "commented header": "# written by a script\n# part diameter_mm\n1 19.98\n2 20.015\n3 19.991\n4 20\n",
    "markdown": "| part | diameter (mm) |\n|---|--:|\n| 1 | 19.98 |\n| 2 | 20.015 |\n| 3 | 19.991 |\n| 4 | 20 |\n",
    "title and details": "Shaft check,,\nLot,17,\nNominal,20,\n,,\n" + PLAIN,
    "details like data": "Lot:,17\nNominal:,20\npart,diameter [mm]\nA,19.98\nB,20.015\nC,19.991\nD,20\n",
    "empty rows and columns": PLAIN.replace("\n", ",,\n\n") + ",,,\n",
    "capitals": PLAIN.upper(),
    "row of units": PLAIN.replace(" [mm]\n", "\n-,,mm\n"),
    "row of groups": "Sample,,Results\n" + PLAIN,
    "units in the cells": "diameter\n19.98 mm\n20.015 mm\n19.991mm\n20 mm\n",
    "one column": PROSE + "diameter [mm]\n------\n19.98\n20.015\n19.991\n20\n",
    "one column of decimal commas": "diameter, mm\n19,98\n20,015\n19,991\n20\n",
    "exponents": "diameter [mm]\n1.998e1\n2.0015E+01\n1.9991D+01\n2e1\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_column(save, form):
    for table in (read_table(save(FORMS[form])), open_table(save(FORMS[form], "utf-16"), ["diameter"])):
        assert table.column("diameter").tolist() == SIZES
        assert table.unit("Diameter") == "mm"
        assert table.warnings == ()


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "koi8-r", "utf-16"])
def test_cyrillic_headings_and_units(save, encoding):
    table = read_table(save("Партия;Диаметр, мкм\nА;19,5\nБ;20,5\n", encoding), where={"партия": "б"})
    assert (table.column("диаметр").tolist(), table.unit("диаметр")) == ([20.5], "um")


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("d (µm)", "um"),
        ("d in mm", "mm"),
        ("d/mm", "mm"),
        ("d_um", "um"),
        ("Stress S [Mpa]", "MPa"),
        ("stress (N/mm²)", "N/mm**2"),
        ("feed mm/min", "mm/min"),
        ("T (°C)", "degC"),
        ("Cycles N [-]", None),
        ("life [cycles]", None),
        ("d (left)", None),
        ("d_min", None),
        ("Force F", None),
    ],
)
def test_units_in_headings(save, heading, unit):
    assert read_table(save(f"part;{heading}\n1;2.5\n2;3.5\n")).unit(2) == unit


@pytest.mark.parametrize(
    "text",
    [
        'n,life\n1,"1,369,000"\n2,"12,000"\n3,950\n',
        "n;life\n1;1.369.000\n2;12.000\n3;950\n",
        "n;life\n1;1 369 000\n2;12\xa0000,0\n3;950\n",
        "n\tlife\n1\t1'369'000\n2\t12'000\n3\t950\n",
        "life\n1,369,000\n12,000\n950\n",
        "life\n1 369 000\n12 000\n950\n",
    ],
)
def test_thousands_separators(save, text):
    assert read_table(save(text)).column("life").tolist() == [1369000, 12000, 950]


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("n\tx\n1\t19,991\n2\t20,004\n", [19991, 20004], [19.991, 20.004]),
        ("d;x\n1,5;19.991\n2,5;20.004\n", [19.991, 20.004], [19991, 20004]),
        ("n;x\n1;950\n2;12.000\n", [950, 12], [950, 12000]),
        ("n;x\n1;19.98\n2;19,991\n", [19.98, 19991], None),
    ],
)
def test_an_ambiguous_mark_needs_the_decimal_option(save, text, with_point, with_comma):
    with pytest.raises(InputError, match=r"in row \d may be .* decimal option"):
        read_table(save(text)).column("x")
    assert read_table(save(text), decimal=".").column("x").tolist() == with_point
    if with_comma:
        assert read_table(save(text), decimal=",").column("x").tolist() == with_comma


def test_one_number_or_two_columns(save):
    path = save("19,98\n20,15\n")
    with pytest.raises(InputError, match="one number with a decimal comma or two columns"):
        read_table(path)
    assert read_table(path, decimal=",").column(1).tolist() == [19.98, 20.15]
    assert read_table(path, decimal=".").column(2).tolist() == [98, 15]
    assert read_table(save("19,98\n20,01\n")).column(1).tolist() == [19.98, 20.01]
    assert read_table(save("part,life\n1,980\n2,015\n")).column("life").tolist() == [980, 15]


@pytest.mark.parametrize("bad", ["n/a", "NaN", "inf", "#DIV/0!", "19.9x", "ca. 20", "<0.1", "-", "broken", "1e999"])
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize("shape", ["d\n{}", "part,d\n{n},{}", "part;d\nA{n};{}", "d  part\n{}  {n}"])
def test_a_bad_cell_is_reported_by_row(save, shape, place, bad):
    header, row = shape.split("\n")
    cells = [bad if index == place else size for index, size in enumerate(SIZES)]
    path = save("\n".join([header, *(row.format(cell, n=index + 1) for index, cell in enumerate(cells))]))
    with pytest.raises(InputError, match=rf"no number in row {place + 2} "):
        open_table(path, ["d"]).column("d")


def test_a_first_row_that_may_be_a_header_is_not_dropped_in_silence(save):
    assert "row 2 ('broken') was taken as the header" in read_table(save("d\nbroken\n1.5\n2.5\n")).warnings[0].message
    with pytest.raises(InputError, match="no number in row 1 "):
        read_table(save("n/a\n1.5\n2.5\n")).column(1)


@pytest.mark.parametrize(
    "text", ["1.5\n2.5\n3.5\n", "1.5, 2.5, 3.5", "1.5 7\n2.5 8\n3.5 9\n", "Run 4\n1.5;A\n2.5;B\n3.5;C"]
)
def test_files_without_a_header_lose_no_row(save, text):
    assert read_table(save(text)).column(1).tolist() == [1.5, 2.5, 3.5]


def test_columns_of_unequal_length(save):
    table = read_table(save("a,b,c,d,e\n1.5,2,3,4,5\n" + "2.5\n" * 9))
    assert (table.names, table.column("a").tolist()) == (tuple("abcde"), [1.5] + [2.5] * 9)


def test_numbered_columns_and_the_header_option(save):
    assert read_table(save("sample,1,2\nA,1.5,2.5\nB,3.5,4.5\n")).column("2").tolist() == [2.5, 4.5]
    assert read_table(save("20,40\n1.5,2.5\n3.5,4.5\n"), header=1).column("40").tolist() == [2.5, 4.5]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "Mean,,19.9965\nStd. dev.,,0.015\n",
        PLAIN + "\n,Average,19.9965\nChecked by Ann\n",
        PLAIN.replace("]\n", "]\nNominal,,20\n"),
        PLAIN.replace("\n3,", "\npart,operator,diameter [mm]\n3,"),
        ALIGNED + "-----\nMean  19.9965\n",
        "diameter\n19.98\n20.015\n19.991\n20\nMean: 19.9965\n",
    ],
)
def test_summaries_and_notes_are_left_out_with_a_warning(save, text):
    table = read_table(save(text))
    assert table.column("diameter").tolist() == SIZES
    assert [notice.code for notice in table.warnings] == ["rows-left-out"]


def test_an_operator_named_max_is_not_a_summary(save):
    assert len(read_table(save("operator,d\nAnn,1.5\nMax,2.5\nAnn,3.5\nMax,4.5\n"))) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("part,d\n", "no rows of numbers"),
        ("part,d\n1,19.98\n2,20,01\n3,19.97\n", "row 3 .* has 3 cells but row 1 has 2"),
        ("part,d,note\n1,19,98,\n2,20.01,\n3,19.97,\n", "row 2 .* decimal comma"),
        ("d, left\n19,98\n19,97\n", "decimal option"),
        ("part,d\n1,19,98\n2,20,01\n", "decimal comma"),
        ('d,note\n1.5,ok\n2.5,"\n3.5,ok\n4.5,"\n5.5,ok\n', "row 3 opens a quotation"),
        ("part lot d\n1 7 1.5\n2 2.5\n3 7 3.5\n", "row 3 .* has 2 cells"),
        ("d\n1.5 mm\n1500 um\n", "row 3 holds '1500 um', but the column is in mm"),
        ("d [mm],d [in]\n25.4,1\n50.8,2\n", "fits several columns"),
        ("dd,e\n1.5,1\n2.5,2\n", "unknown column 'd'. Did you mean 'dd'"),
        ("part,d\n1,1.5\n2,\n3,2.5\n", r"row 3 \(empty\)"),
    ],
)
def test_refusals_name_the_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(save(text)).column("d")


def test_filters(save):
    path = save("lot;by;d\n1,0;Ann;1,5\n2,0;Ann;n/a\n1,0;Bob;3,5\n3,0;Bob;4,5\n")
    assert read_table(path, where={"lot": 1}).column("d").tolist() == [1.5, 3.5]
    assert read_table(path, where={"Lot": ["1", 3], "by": "bob"}).column("d").tolist() == [3.5, 4.5]
    with pytest.raises(InputError, match="no row has by = 'Eve'; that column holds 'Ann', 'Bob'"):
        read_table(path, where={"by": "Eve"})
    assert read_table(save("lot,d\nA,1.5\n,2.5\nB,3.5\n"), where={"lot": "A"}).warnings[0].code == "blank-filter-cells"


def test_workbooks_and_their_sheets(book):
    rows = [["Shaft check"], [], [None, "part", "diameter [mm]"], *([None, n, d] for n, d in enumerate(SIZES))]
    assert read_table(book(Notes=[["Lot", 17]], Shafts=rows)).column("diameter").tolist() == SIZES
    path = book(Bores=[["bore"], [1.5], ["2,5"], [3.5]], Shafts=rows)
    with pytest.raises(InputError, match=r"several sheets hold numbers \(Bores, Shafts\).*sheet option"):
        read_table(path)
    assert read_table(path, sheet="bores").column("bore").tolist() == [1.5, 2.5, 3.5]
    assert read_table(path, sheet=2).names == open_table(path, ["diameter"]).names == ("part", "diameter [mm]")
    with pytest.raises(InputError, match="Did you mean 'Shafts'"):
        read_table(path, sheet="Shaft")


@pytest.mark.parametrize(("cell", "named"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "never calculated"), (True, "True")])
def test_a_workbook_cell_that_is_not_a_number_is_reported(book, cell, named):
    with pytest.raises(InputError, match=f"row 3 .*{named}"):
        read_table(book(Sheet=[["d"], [1.5], [cell], [2.5]])).column("d")


def test_damaged_and_oversized_workbooks_are_refused(book):
    path = book(Sheet=[["d"], [1.5], [2.5]])
    workbook = openpyxl.load_workbook(path)
    workbook.active["XFD1048576"] = 1
    workbook.save(path)
    with pytest.raises(InputError, match="limit of 20000000 cells"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.integers(-(10**7), 10**7), min_size=3, max_size=3), min_size=2, max_size=6),
    st.integers(1, 3),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from([1, 2, 4]),
    st.sampled_from(["", "Report 7\n\n"]),
)
def test_any_table_of_numbers_comes_back(save, rows, width, style, places, title):
    separator, mark = style
    lines = [["a", "b", "c"], *([f"{value / 10**places:.{places}f}".replace(".", mark) for value in r] for r in rows)]
    table = read_table(save(title + "\n".join(separator.join(line[:width]) for line in lines)))
    for position, name in enumerate("abc"[:width]):
        assert table.column(name).tolist() == [row[position] / 10**places for row in rows]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([*'\n\n\n,;\t "#-.|', "1", "20", "3.5", "4,500", "d", "mm", "Mean", "  "]), max_size=30)
)
def test_any_text_gives_a_table_or_an_input_error(save, pieces):
    with contextlib.suppress(InputError):
        table = read_table(save("".join(pieces)))
        assert len(table.column(1)) == len(table) > 0
