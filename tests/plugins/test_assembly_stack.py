"""Stack-up sheets: the figures, the layouts that people keep, and what is refused."""

import csv
import io
import itertools
import math
import random
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats

import varimech as vm
from varimech_plugins.assembly import stack

# The motor of Drake's Dimensioning and Tolerancing Handbook, chapter 9, at second hand; the results are closed forms.
MOTOR = """Motor end gap
Name,Nominal (in),+Tol,-Tol
Screw,-0.375,0,0.031
Washer,0.032,0.002,0.002
Cap,0.06,0.003,0.003
Bearing,0.438,0,0.015
Spacer,0.12,0.005,0.005
Rotor,1.5,0.01,0.004
Spacer,0.12,0.005,0.005
Bearing,0.438,0,0.015
Pulley,0.45,0.007,0.007
Shaft,-3.019,0.012,0
Tapped hole,0.3,0.03,0.03
Total,0.064,,
"""


@pytest.fixture
def sheet(tmp_path):
    def write(text, name="stack.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def test_the_motor(cli, sheet):
    found = cli("stack", sheet(MOTOR), "--min", 0, "--json").json
    assert (found["unit"], found["nominal"], found["mean"], found["warnings"]) == ("in", 0.064, 0.0615, [])
    for key, half in {"worst_case": 0.0955, "rss": 0.0380756, "modified_rss": 0.0504696}.items():
        assert found[key] == pytest.approx([0.0615 - half, 0.0615 + half], abs=1e-7)
    assert (found["cp"], [found["cpk"], found["ppm"]]) == (None, pytest.approx([1.61521, 0.63107], rel=1e-5))
    last = found["rows"][-1]
    assert [last["worst_case_share"], last["variance_share"]] == pytest.approx([0.3141, 0.6208], abs=5e-5)
    assert found["left_out"] == [{"row": 14, "label": "Total"}]


def test_check_goes_by_the_worst_case_unless_a_reliability_is_given(cli, sheet):
    def status(*flags):
        return cli("stack", sheet(MOTOR), "--check", *flags).status

    assert [status("--min", 0), status("--min", -0.034), status("--min=-0.8636 mm"), status()] == [3, 0, 0, 3]
    assert [status("--min", 0, "--reliability", each) for each in (0.999999, 0.9999999)] == [0, 3]
    assert "are the limits given?" in cli("stack", sheet(MOTOR), "--check").err


HEADINGS = {
    "name": ["Part", "Description", "Benennung", "Звено", "Наименование", "Dimension name"],
    "nominal": ["Nominal", "Nom. [mm]", "Nennmaß", "Номинал, мм", "Dimension", "Size (mm)"],
    "direction": ["Direction", "Dir (+/-)", "Richtung", "Vorzeichen", "Направление", "Sign"],
    "half": ["Tolerance", "±", "Tol +/-", "Toleranz ±", "Допуск ±"],
    "deviations": [
        ("Upper", "Lower"),
        ("ES", "EI"),
        ("oberes Abmaß", "unteres Abmaß"),
        ("Верхнее откл.", "Нижнее откл."),
    ],
    "unsigned": [("+Tol", "-Tol"), ("Plus", "Minus"), ("Tol +", "Tol −"), ("tol_plus", "tol_minus")],
    "limits": [("Max", "Min"), ("Upper limit", "Lower limit"), ("Höchstmaß", "Mindestmaß"), ("USL", "LSL")],
}
DIRECTIONS = [("+", "-"), (1, -1), ("+1", "−1"), ("add", "subtract"), ("увеличивающее", "уменьшающее"), None]


@pytest.mark.parametrize("form", ["half", "deviations", "unsigned", "limits", "microns", "cell", "tolerance cell"])
def test_random_sheets_are_read_back(form, tmp_path):
    for seed in range(30):
        pick = random.Random(f"{form}{seed}")
        links = []
        for place in range(pick.randint(2, 9)):
            upper, lower = pick.randint(0, 90) / 1000, -pick.randint(1, 90) / 1000
            size, slope = pick.randint(200, 30000) / 100, pick.choice([1, -1]) if place else 1
            links.append((f"P{place}, left", size, -lower if form == "half" else upper, lower, slope))
        signs, kind = pick.choice(DIRECTIONS), pick.choice([",", ";", "\t", "xlsx"])
        pair = pick.choice(HEADINGS.get(form, [None]))
        heads = {"half": [pair], "microns": ["ES, мкм", "EI, мкм"], "cell": [], "tolerance cell": ["Tolerance"]}
        table = [[pick.choice(HEADINGS["name"]), pick.choice(HEADINGS["nominal"]), *heads.get(form, pair)]]
        for name, size, upper, lower, slope in links:
            nominal, deviations = size if signs else slope * size, f"{upper:+g}/{lower:+g}"
            spread = {
                "half": [upper],
                "deviations": [upper, lower],
                "unsigned": [upper, -lower],
                "limits": [round(size + upper, 3), round(size + lower, 3)],
                "microns": [round(1000 * upper), round(1000 * lower)],
                "cell": [],
                "tolerance cell": [deviations],
            }[form]
            table.append([name, f"{nominal} {deviations}" if form == "cell" else nominal, *spread])
        nominal = sum(size * slope for _, size, _, _, slope in links)
        table += [[pick.choice(["Total", "Summe", "Итого", "Gap", "", "Σ"]), round(nominal, 2)], ["RSS", 0.1]][
            : seed % 3
        ]
        if signs:
            column = [pick.choice(HEADINGS["direction"]), *(signs[each[4] < 0] for each in links)]
            table = [[*row[:1], cell, *row[1:]] for row, cell in itertools.zip_longest(table, column, fillvalue="")]
        table = [["Stack 12, rev. B"], []][: pick.randint(0, 2)] + table
        path = tmp_path / ("stack.xlsx" if kind == "xlsx" else "stack.csv")
        if kind == "xlsx":
            book = openpyxl.Workbook()
            for row in table:
                book.active.append(row)
            book.save(path)
        else:
            text, mark = io.StringIO(), "," if kind == ";" else "."
            csv.writer(text, delimiter=kind).writerows([str(cell).replace(".", mark) for cell in row] for row in table)
            path.write_text(text.getvalue(), encoding=pick.choice(["utf-8-sig", "utf-16"]), newline="")
        found = stack(path, unit="mm")
        read = [[row[key] for key in ("nominal", "upper", "lower", "sensitivity")] for row in found.rows]
        assert np.array(read) == pytest.approx(np.array([each[1:] for each in links]), abs=1e-9), table
        assert ([row["name"] for row in found.rows], found.warnings) == ([each[0] for each in links], ()), table


PLAIN = "Name,Nominal,Tol|Bore,30,0.2|Ring,-12,0.1|Shim,-17,0.05"
DIRECTED = "Name,Dir,Nominal,Tol|Bore,+,30,0.2|Ring,-,12,0.1|Shim,-,17,0.05"
SIDED = "Name,Positive nominal,Negative nominal,Tol|Bore,30,,0.2|Ring,,12,0.1|Shim,,17,0.05"
# Laid out after the report form in Fischer's Mechanical Tolerance Stackup and Analysis.
FORM = """Component,Item,Description,+ Dims,- Dims,Tol,Percent Contrib
Case,1,Profile of the edge,,,+/- 0.5,50%
,2,Edge to datum B,8.5,,+/- 0.0,0%
Plate,3,Assembly shift,,,+/- 0.3,30%
,4,Datum B to edge,,6.0,+/- 0.2,20%
,,Dimension Totals,8.5,6.0,,
,,Nominal Distance: Pos Dims - Neg Dims =,,2.5,,
,,,Nom,Tol,Min,Max
,,Arithmetic Stack (Worst Case),2.5,+/- 1.0,1.5,3.5
"""


@pytest.mark.parametrize(
    ("text", "span", "warned"),
    [
        (FORM, (1.5, 3.5), False),
        (f"{SIDED}|Sub totals,30,29,0.35|Nominal answer,1,,|Design goal,0.9,,0.5", (0.65, 1.35), False),
        (f"{SIDED}|Gap,1,,0.4", (0.65, 1.35), False),
        (f"{DIRECTED}|Gap,-,1,0.35", (0.65, 1.35), True),
        (DIRECTED.replace("Tol|", "Tol|Spiel,+,1,0.35|"), (0.65, 1.35), True),
        (f"{PLAIN}|Allowed,0.9,0.5", (0.65, 1.35), True),
        (f"{PLAIN}|Runout,0,Ø0.2", (0.55, 1.45), True),
        (f"Tolerances are total|{PLAIN}", (0.65, 1.35), True),
        ("Sizes in mm - tolerances in µm|Part,Nominal,Tol|Bore,200,10|Shaft,-100,10", (99.98, 100.02), False),
        ("Sizes in inches|Part,Nominal,Tol|Bore,2,10|Shaft,-1,10|Tolerances (mils)", (0.98, 1.02), False),
        ("Teil;N [mm];Ao [µm];Au [µm]|A;60;150;0|B;-14;0;-120", (46, 46.27), False),
        ("Part,Effect,Nominal,Tol|Bore,opens,20,0.1|Shaft,closes,19,0.05", (0.85, 1.15), False),
        ("Part,Increases gap,Nominal,Tol|Bore,+,20,0.1|Shaft,-,19,0.05", (0.85, 1.15), False),
        ("Part,Loop,Nominal,Tol|A,outwards,20,0.1|B,inwards,9,0.1|C,inwards,1,0.1", (29.7, 30.3), True),
        ("Part,Nominal,Tolerance,|Bore,20,0.1,0|Shaft,-19,0,-0.05", (1, 1.15), False),
        ("Part,Nominal,Tolerance,|Bore,20,0.1,20|Shaft,-19,0.05,-19", (0.85, 1.15), True),
        ("Part,Size (in),Tol|Bore,1 1/2,1/64|Shaft,-3/4,+1/32/-0", (45 / 64, 49 / 64), False),
        ("Part,Nominal (in),Tol (in),Nominal (mm),Tol (mm)|Bore,2,0.01,50.8,0.25", (1.99, 2.01), False),
        ("Part,Nominal,Tol,Qty|Bore,20,0.1,1|Shim,-6,0.1,0", (19.9, 20.1), False),
        ("Part,Size,Fit|Bore,20,H7|Shaft,-20,g6", (0.007, 0.041), False),
        ("Part,Size|Bore,Ø20 H7|Shaft,-20 g6", (0.007, 0.041), False),
        ("Part,Dir,Min,Max|Bore,+,20,20.021|Shaft,-,19.98,19.993", (0.007, 0.041), False),
        ("Part,Size|Bore,20 to 20.021|Shaft,-19.993 to -19.98", (0.007, 0.041), False),
        ("Part,Nominal,ES,EI|Bore,20,0.021,0|Shaft,-20,-0.007,-0.02", (0.007, 0.041), False),
        ("Part,Nominal,Upper,Lower|Bore,20,0.021,0|Shaft,-20,+0.015,+0.002", (-0.015, 0.019), False),
        ("Part,Nominal,Upper,Lower|Bore,20,0.1,0.1|Shaft,-19,0.2,0.05", (0.7, 1.15), False),
        ("Part,Nominal,Tolerance,|,mm,+,-|Bore,20,0.1,0.2|Shaft,-19,0.2,0.05", (0.6, 1.15), False),
        ("Part,Nominal,Tol|,mm,µm|Bore,20,100|Shaft,-19,50", (0.85, 1.15), False),
        ("Part,+,-,±|Bore,20,,0.1|Shaft,,19,0.05", (0.85, 1.15), False),
        ("Part,+/-,Nominal,Tol|Bore,1,20,0.1|Shaft,-1,19,0.05", (0.85, 1.15), False),
        ("Part,Nominal,Total tolerance|Bore,20,0.2|Shaft,-19,0.1", (0.85, 1.15), False),
        ("Part,Nominal,Tol,Sensitivity|Bore,20,0.2,0.5|Shaft,18,0.1,-1/2", (0.85, 1.15), False),
        ("Part,Nominal,Tol,Unit|Bore,20,0.1,mm|Shaft,-0.5,0.01,in", (6.946, 7.654), False),
        ("Part,Nominal,Tol,Qty|Bore,20,1 %,1|Disc,-6,0.1,3", (1.5, 2.5), False),
        ("Part;Nennmaß;ES;EI;Toleranz;Höchstmaß;Mindestmaß|A1;20;0,1;-0,1;0,2;20,1;19,9", (19.9, 20.1), False),
        ("Teil;Nennmaß;Toleranz|A;1.200,5;0,1|B;-1 200;0,1", (0.3, 0.7), True),
        ("Part,Nominal,Tol,Wedge|Bore,20,0.1,0.5|Shaft,-19,0.05,2", (0.85, 1.15), True),
        ("Part,Nominal,Tol,Unit,Sens|Bore,20,0.1,mm,1|Tilt,0,0.5,deg,0.2", (19.8, 20.2), True),
        ("Part,Dir,Nominal,Tol|A,+,20,0.1|B,-,-9,0.1|C,-,-10,0.1", (0.7, 1.3), True),
        (f"{PLAIN}|Total,1,0.35|Worst case,0.65,1.35|RSS,,0.229|Checked by,A. N.", (0.65, 1.35), False),
        ("Pos.;Maß;Toleranz (+);Toleranz (-);Richtung|1;50;0,1;0,1;+|2;49,5;0;0,2;-", (0.4, 0.8), False),
        ("Part,Dim ± Tol,Dir,Contrib (mean×dir)|Bore,20 ± 0.1,+,20|Shaft,19 ± 0.05,-,-19", (0.85, 1.15), False),
        ("Part,Nominal,Tol,Include|Bore,20,0.1,yes|Shaft,-19,0.05,no", (0.85, 1.15), True),
        ("Nominal,Tol|20,0.1|-19,0.05|1,", (0.85, 1.15), False),
        (f"{PLAIN}|A0,1,0.35", (0.65, 1.35), False),
        (f"{PLAIN}|Min gap,0.65,|Max gap,1.35,", (0.65, 1.35), True),
        (f"{PLAIN}|,1,0.229", (0.65, 1.35), False),
        (f"{PLAIN}|Total stack height,1,0.35", (0.65, 1.35), False),
        (f"{PLAIN}|Total,7,0.35", (0.65, 1.35), True),
        (f"{PLAIN}|Total length,7,0.1", (7.55, 8.45), False),
        (f"{PLAIN}|Bearing clearance,0.02,0.01", (0.66, 1.38), False),
        (f"{PLAIN}|Subtotal,1,0.35|Cap,2,0.1", (2.55, 3.45), True),
        ("Name,Dir,Nominal,Tol|A,+,10,0.1|B,+,10,0.1|Housing,-,20,0.2", (-0.4, 0.4), False),
        ("Name,Dir,Nominal,Tol|A,+,10,0.1|Cover|Gap,-,2,0.1", (7.8, 8.2), False),
    ],
)
def test_layouts(sheet, text, span, warned):
    found = stack(sheet(text))
    assert found.worst_case == pytest.approx(span, abs=1e-12)
    assert bool(found.warnings) == warned


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        ("Part,Nominal,Upper,Lower|A,20,0.2,0.1", "row 2.*may be \\+0.1 or -0.1", {"lower": "unsigned"}),
        ("Part,Nominal,+Tol,-Tol|A,20,0.2,-0.1|B,5,0.2,0.1", "row 3.*may be", {"lower": "signed"}),
        (f"{PLAIN}|Customer limit,0.9,0.5", "row 5.*or a requirement.*--rows 2-4$", {"rows": "2-4"}),
        (DIRECTED.replace("Tol|", "Tol|Gap,+,1,0.5|"), "row 2.*or a result.*--rows 3-5$", {"rows": "3-5"}),
        (f"{DIRECTED}|Total length,-,1,0.35", "row 5.*or a result", {"rows": "2-5"}),
        (f"{SIDED}|Linear,,,0.35", "row 5.*no size", {"rows": "2-4"}),
        ("Part,Nominal,Tol|Increasing sizes|A,9,0.1|Decreasing sizes|B,8,0.1", "row 4.*direction", None),
        ("Part,Nominal,Upper,Lower|A,0.1,0.1,-0.1", "row 2.*deviations", {"columns": "upper=3,lower=4"}),
        ("Part,Size (mm)|Bore,3/4", "fraction or two limits", None),
        ("Part,Nominal,Jeu|A,20,0.1", "no column of them", {"columns": "tolerance=3"}),
        ("Part,Dir,Nominal,Tol|A,+,20,0.1|B,-,-19,0.1", "row 3.*both carry", None),
        ("Part,Dir,Nominal,Tol|A,+,-20,0.1|B,-,19,0.1", "row 2.*both carry", None),
        ("Part,Dir,Nominal,Tol|A,+,20,0.1|B,,19,0.1|C,-,1,0.1", "row 3.*no direction", {"rows": "2,4"}),
        ("Part,Dir,Nominal,Tol|A,+,20,0.1|B,in,19,0.1", "row 3.*the direction is", None),
        ("Part,Dir,Nominal,Tol|A,+,20,0.1|B,-,,", "row 3.*no size", None),
        ("Part,Nominal,Tol|A,20,|B,1,0.1", "row 2.*no tolerance", None),
        ("Part,Nominal,Tol|A,TBD,TBD|B,1,0.1", "row 2", None),
        ("Part,Nominal,Tol|A,1,0.1|B,#REF!,#REF!", "row 3", None),
        ("Part,Nominal,Upper,Lower|A,20,0.2,(0.1)", "row 2.*brackets", None),
        ("Part,Nominal,Tol|A,20,0,1", "row 2 has 4 cells", None),
        ('Part,Nominal,Tol|A,"1,200",0.1', "row 2.*thousands", {"decimal": "."}),
        ("Part,Nominal,Tol,Max,Min|A,20,0.1,20.3,19.7", "row 2.*but by", {"columns": "max=,min="}),
        ("Part,Nominal,Upper,Lower|A,20,-0.2,-0.1", "row 2.*not below", None),
        ("Part,Nominal,Tol,Unit|A,20,0.1,mm|B,1,0.1,deg", "row 3.*sensitivity", None),
        ("Part,Nominal,Tol,Distribution|A,20,0.1,odd", "row 2.*odd", None),
        ("Part,Nominal,Tol [µm]|A,20,10", "row 2.*--unit", {"unit": "mm"}),
        ("Part,Nominal,Tol old,Tol new|A,20,0.1,0.2", "may both be", {"columns": {"tolerance": "Tol new"}}),
        ("Pièce,Cote,Écart|A,20,0.1", "no header", {"columns": "nominal=Cote,tolerance=3"}),
        ("A,20,0.1|B,3,0.1", "no header", {"columns": "name=1,nominal=2,tolerance=3"}),
        (f"{PLAIN}|X,1,0.35", "row 5.*sum of the rows", {"rows": "2-4"}),
        (f"{PLAIN}|Gap,0.8,0.3", "row 5.*dimension or a result", {"rows": range(2, 6)}),
        (f"{PLAIN}|Total,1,|Cap,2,0.1", "row 6.*row 5 is a total", {"rows": "2-4,6"}),
        (f"{PLAIN}||{PLAIN}", "row 6.*another header", {"rows": "7-9"}),
    ],
)
def test_an_ambiguous_sheet_is_refused_with_the_row(sheet, text, words, remedy):
    with pytest.raises(vm.InputError, match=words):
        stack(sheet(text))
    assert remedy is None or stack(sheet(text), **remedy).std > 0


def test_a_shift_to_the_middle_of_the_field_is_not_a_shift_of_the_process(sheet):
    assert stack(sheet("Part,Nominal,Upper,Lower,Shift|A,20,0.4,0,0.2")).mean == 20.2
    assert stack(sheet("Part,Nominal,Upper,Lower,Shift|A,20,0.4,0,20 %")).mean == 20.24


def test_sizes_and_tolerances_in_one_stated_unit(sheet):
    found = stack(sheet("All dimensions and tolerances in µm|Part,Nominal,Tol|A,200,10"), unit="mm")
    assert found.worst_case == (0.19, 0.21)


@pytest.mark.parametrize(("count", "inside"), [(1, 0.2), (2, 0.1), (3, 0.5), (6, 0.3), (12, 1.0)])
def test_ppm_of_uniform_sizes_is_that_of_irwin_and_hall(sheet, count, inside):
    found = stack(sheet("Part,Nominal,Tol,Law" + "|A,-5,0.5,uniform" * count), min=-5.5 * count + inside)
    assert found.ppm == pytest.approx(1e6 * inside**count / math.factorial(count), rel=2e-3)
    assert stack(sheet("Part,Nominal,Tol,Law" + "|A,-5,0.5,uniform" * count), min=-5.5 * count).ppm == 0


def test_ppm_of_mixed_laws_in_a_far_tail_is_that_of_quadrature(sheet):
    found = stack(sheet("Part,Nominal,Tol,Verteilung,Cp,Shift|A,9,0.3,,2,25 %|B,-8,0.2,Dreieck,,"), max=1.52)
    tail = integrate.quad(
        lambda b: stats.triang.pdf(b, 0.5, 7.8, 0.4) * stats.norm.sf(1.52 + b, 9.075, 0.05), 7.8, 8.2, epsabs=0
    )
    assert found.ppm == pytest.approx(1e6 * tail[0], rel=1e-3)
    assert found.worst_case == (0.5, 1.5)


AWKWARD = """=HYPERLINK("x") <b>
Name;Dir;Nominal [mm];ES;EI;Sensitivity;Cp;Shift;Law
=1+1;+;20;+0.035;+0.022;1;1.33;0.2;
gap;-;9;+0.1;+0.05;0.5;;;uniform
gap;-;3;+0.1;+0.02;1;;;
2. Вал $x$ <i>;-;12;+0.06;+0.01;1;;;
"""


def test_the_study_and_the_workbook_repeat_the_numbers(cli, sheet, tmp_path):
    study, book, page = (tmp_path / name for name in ("a.toml", "a.xlsx", "a.html"))
    flags = ["--min", 0.36, "--reliability", 0.999, "--json"]
    found = cli("stack", sheet(AWKWARD), *flags, "--study", study, "--workbook", book, "--report", page).json
    again = cli("stack", book, "--json").json
    keys = ("title", "unit", "nominal", "mean", "std", "worst_case", "ppm", "reliability", "warnings")
    assert [again[key] for key in keys] == [found[key] for key in keys]
    assert [row["name"] for row in again["rows"]] == [row["name"] for row in found["rows"]]
    assert b"<f>" not in zipfile.ZipFile(book).read("xl/worksheets/sheet1.xml")
    assert "<i>" not in page.read_text(encoding="utf-8")

    loaded = vm.load_study(study)
    linear, sampled = loaded.run("taylor")["gap"], loaded.run()["gap"]
    assert [linear.mean, linear.std] == pytest.approx([found["mean"], found["std"]])
    assert list(loaded.run("worst-case")["gap"].range) == pytest.approx(found["worst_case"])
    assert sampled.ppm == pytest.approx(found["ppm"], abs=1e6 * np.ptp(sampled.failure_interval))
    assert vm.allocate(loaded, strategy="worst-case").meets
    assert stack(book).to_study().run("taylor")["gap"].std == pytest.approx(found["std"])
    assert "is the sheet that was read" in cli("stack", book, "--workbook", book).err


def test_a_workbook_with_formats_and_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 3])
    table = book.create_sheet("Stack")
    for row in (["Part", "Nominal", "Tol", "Shift"], ["A", 1.234, "±0,1", 0.25], ["B", -1, 0.1]):
        table.append(row)
    table["B2"].number_format, table["D2"].number_format = '0.000 "mm"', "0%"
    book.save(tmp_path / "a.xlsx")
    assert stack(tmp_path / "a.xlsx").mean == pytest.approx(0.259)
    book.copy_worksheet(table)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(vm.InputError, match="several sheets"):
        stack(tmp_path / "a.xlsx")
    assert stack(tmp_path / "a.xlsx", sheet="Stack").nominal == 0.234
