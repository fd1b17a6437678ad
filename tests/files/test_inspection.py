"""Inspection reports: each layout is written from random readings and read back."""

import csv
import statistics
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import varimech as vm
from varimech.files.study.study_file import find_study


class Feature(NamedTuple):
    name: str
    nominal: float
    below: float
    above: float
    readings: list

    @property
    def limits(self):
        return round(self.nominal + self.below, 9), round(self.nominal + self.above, 9)


BORE = Feature("Bore", 18, 0, 0.018, [18.004, 18.011, 18.008, 18.006, 18.012, 18.007])
WIDTH = Feature("Width", 33, -0.1, 0.1, [33.01, 32.98, 33.0, 32.99, 33.02, 33.01])


def by_part(features):
    return enumerate(zip(*(each.readings for each in features), strict=True), start=1)


def described(features):
    lines = [f"K0100 {len(features)}", "K1001 4711", "K1002 Hub"]
    for n, each in enumerate(features, start=1):
        keys = {2001: 10 * n, 2002: each.name, 2101: each.nominal, 2110: each.limits[0], 2111: each.limits[1]}
        lines += [f"K{key}/{n} {value}" for key, value in (keys | {2142: "mm"}).items()]
    return lines


def qdas_keys(features):
    values = (f"K0001/{n} {x}\nK0002/{n} 0" for _, part in by_part(features) for n, x in enumerate(part, start=1))
    return [*described(features), *values]


def qdas_lines(features):
    values = ("\x0f".join(f"{x:.14E}\x140\x1401.02.2024/08:00:00" for x in part) for _, part in by_part(features))
    return [*described(features), *values]


def calypso(features):
    lines = ["planid\tpartnb\tid\ttype\tactual\tnominal\tuppertol\tlowertol\tdeviation\tfeatureid\tunit\t"]
    for n, part in by_part(features):
        for each, x in zip(features, part, strict=True):
            figures = (f"{figure:.7f}" for figure in (x, each.nominal, each.above, each.below, x - each.nominal))
            lines.append("\t".join(["hub", str(n), each.name, "D1", *figures, "Circle1", "mm"]))
    return [*lines, "END"]


def pcdmis(features):
    lines = []
    for n, part in by_part(features):
        lines += ["PART NAME : hub", f"SER NUMBER : {n}"]
        for each, x in zip(features, part, strict=True):
            figures = "".join(f"{figure:13.7f}" for figure in (each.nominal, each.above, -each.below, x, 0))
            lines += ["", f"DIM {each.name}= LOCATION OF CIRCLE CIR1  UNITS=MM"]
            lines += ["AX    NOMINAL       +TOL       -TOL       MEAS     OUTTOL", f"D {figures} ---#-----"]
    return lines


def part_a_column(features):
    parts = ";".join(f"P{n}" for n, _ in by_part(features))
    rows = ([each.name, "mm", each.nominal, *each.limits, *each.readings] for each in features)
    return [f"Merkmal;Einheit;Nennmaß;UTG;OTG;{parts}", *(";".join(map(str, row)).replace(".", ",") for row in rows)]


def limit_rows(features):
    limits = ([label, *(each.limits[side] for each in features)] for side, label in enumerate(["LSL", "Upper limit"]))
    rows = [["part", *(f"{each.name} [mm]" for each in features)], *limits]
    return [",".join(map(str, row)) for row in rows + [[100 + n, *part] for n, part in by_part(features)]]


LAYOUTS = [qdas_keys, qdas_lines, calypso, pcdmis, part_a_column, limit_rows]


@pytest.fixture
def save(tmp_path):
    def write(lines, name="report.txt"):
        (tmp_path / name).write_bytes("\r\n".join(lines).encode("cp1252"))
        return tmp_path / name

    return write


@st.composite
def plans(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    parts, features = draw(st.integers(3, 12)), []
    for name in draw(st.lists(st.sampled_from(["Bore", "Höhe", "D1", "D2", "D3", "Slot_X"]), min_size=2, unique=True)):
        nominal = draw(st.sampled_from([-40.5, 0.8, 18, 250.25]))
        below, above = draw(st.sampled_from([(-0.05, 0.05), (0, 0.1), (-0.02, 0.08), (-0.15, -0.05)]))
        readings = nominal + below + rng.choice(np.arange(200, 800), parts, replace=False) / 1e4
        features.append(Feature(name, nominal, below, above, readings.round(4).tolist()))
    return features


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=20)
@given(plans())
def test_any_report_comes_back(save, layout, features):
    rated = vm.fit(save(layout(features)))
    found = {each.name.removesuffix(".D"): (list(each.values), each.limits, each.unit) for each in rated}
    assert found == {each.name: (each.readings, each.limits, "mm") for each in features}
    indices = [each.ppk for each in rated]
    assert indices == sorted(indices)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(2, 8), st.integers(2, 6))
def test_subgroups_in_columns_or_named_by_one(save, seed, count, size):
    rng = np.random.default_rng(seed)
    groups = (rng.normal(0, 1, (count, size)) + rng.normal(0, 2, (count, 1))).round(4)
    names = [f"x{n}" for n in range(size)]
    wide = [",".join(["hour", *names]), *(",".join([f"{n}:00", *map(str, row)]) for n, row in enumerate(groups))]
    long = ["lot,x", *(f"L{n},{x}" for n, row in enumerate(groups) for x in row)]
    inputs = [{"column": names, "data": save(wide, "wide.csv")}, {"subgroup": "lot", "data": save(long, "long.csv")}]
    for spec in inputs:
        found = vm.fit(**spec, dist="normal")
        assert found.values == tuple(groups.ravel())
        assert found.within.std == pytest.approx(np.sqrt(groups.var(axis=1, ddof=1).mean()))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_characteristic_by_name_in_another_unit(save, layout):
    found = vm.fit(save(layout([WIDTH, BORE])), column="bore", unit="um")
    mean, std = 1000 * statistics.mean(BORE.readings), 1000 * statistics.stdev(BORE.readings)
    assert (found.mean, found.limits, found.ppk) == (pytest.approx(mean), (18000, 18018), pytest.approx(8 / 3 / std))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_characteristics_are_correlated_part_by_part(save, layout):
    inputs = (f'{name} = {{ data = "report.txt", column = "{name}", correlated = true }}' for name in ("bore", "width"))
    save(layout([WIDTH, BORE]))
    study = vm.load_study(
        save(["[inputs]", *inputs, "[formulas]", 'sum = "bore + width"'], "s.toml"), strategy="taylor"
    )
    assert study.run()["sum"].std == pytest.approx(np.add(BORE.readings, WIDTH.readings).std(ddof=1), rel=1e-3)


def test_the_capability_table_in_every_form(cli, save, tmp_path):
    path = save(qdas_lines([WIDTH, BORE, Feature("=Flat", 1, -1, 1, [1.0] * 6)]))
    found = cli("fit", path, "--json", "--report", tmp_path / "page.html").json
    assert [each["name"] for each in found["characteristics"]] == ["Bore", "Width"]
    assert "no scatter" in found["not_rated"]["=Flat"]
    rows = list(csv.DictReader(cli("fit", path, "--csv").out.splitlines()))
    assert [(row["name"], row["upper"]) for row in rows] == [("Bore", "18.018"), ("Width", "33.1"), ("'=Flat", "")]
    for text in (cli("fit", path).out, (tmp_path / "page.html").read_text("utf-8")):
        assert "report.txt" in text
        assert "The worst is Bore, with Ppk 0.88" in text
    assert "for one characteristic" in cli("fit", path, "--tolerance", "18 H7").err


def test_flags_given_twice(cli, save):
    path = save(["a,b,c", "1.5,2.5,x", "3.5,5.5,y"])
    assert cli("fit", path, "--column", "a", "--column", "b", "--json").json["mean"] == 3.25
    assert "named twice" in cli("fit", path, "--column", "a", "--column", "A").err
    assert "give one" in cli("fit", path, "--column", "a", "--subgroup", "b", "--subgroup", "c").err


def test_pooled_columns_in_a_study_and_limits_in_notes(save):
    path = save(["t,m1,m2,note", "1,-6,-5,LSL = -12 um", "2,-7,-4,USL = 0 um", "3,-8,,"], "m.csv")
    found = vm.fit(path, column=["m1", "m2"])
    assert (found.n, found.limits, found.warnings[0].code) == (5, (-12, 0), "cells-left-out")
    study = save(["[inputs]", 'x = { data = "m.csv", column = ["m1", "m2"] }', "[formulas]", 'y = "x"'], "s.toml")
    assert vm.load_study(study, strategy="taylor").run()["y"].mean == pytest.approx(-6)


def test_pooling_different_things_is_doubted(save):
    for path, column in ((save(calypso([BORE, WIDTH])), "actual"), (save(limit_rows([BORE, WIDTH]), "w"), [2, 3])):
        found = vm.fit(path, column=column)
        assert found.limits is None
        assert "mixed-characteristics" in [each.code for each in found.warnings]


@pytest.mark.parametrize("heading", ["unit", "Yksikkö"])
def test_a_column_of_units(save, heading):
    path = save([f"part,d,{heading}", "1,1,inch", "2,50.8,mm", "3,3,inch"])
    assert vm.fit(path, column="d", unit="mm").values == pytest.approx((25.4, 50.8, 76.2))
    assert vm.fit(path, column="d").unit == vm.read_table(path, where={"part": [1, 3]}).unit("d") == "in"
    with pytest.raises(vm.InputError, match="row 3: cannot convert"):
        vm.fit(save([f"d,{heading}", "1.5,mm", "2.5,kg"]))


@pytest.mark.parametrize(
    "lines", [["d,unit,F,unit", "1.5,in,3.5,N", "2.5,in,4.5,N"], ["unit,d,unit,F", "in,1.5,N,3.5", "in,2.5,N,4.5"]]
)
def test_each_column_of_units_goes_with_its_readings(save, lines):
    assert [vm.fit(save(lines), column=name).unit for name in "dF"] == ["in", "N"]


def test_an_unknown_word_in_a_column_of_units(save):
    assert vm.fit(save(["d,unit", "1.5,tuuma", "2.5,tuuma"]), unit="mm").warnings[0].code == "unknown-unit"


@pytest.mark.parametrize("labels", [("unit", "A", "B"), ("shift", "day", "day"), ("grade", "N", "N")])
def test_labels_that_look_like_units(save, labels):
    assert vm.fit(save(map(",".join, zip(("d", "1.5", "2.5"), labels, strict=True)))).unit is None


@pytest.mark.parametrize("values", ["K0001/1 0\nK0002/1 255", "0\x14256", "99\x14290\x1401.02.2024", "K0001/1"])
def test_qdas_readings_marked_invalid_are_left_out_and_listed(save, values):
    found = vm.fit(save([*described([BORE]), "18.004", values, "K0001/1 18,008", "18.006\x140"]))
    assert found.values == (18.004, 18.008, 18.006)
    assert found.warnings[0].code == "invalid-readings"
    assert "row 11" in found.warnings[0].message


def test_qdas_keys_for_all_for_several_and_for_one_value(save):
    keys = ["K0100 3", "K2002 Flat\x0fPin\x0fBurr", "K2142/0 mm", "K2101 0\x0f25", "K2110/1 0", "K2120/1 2"]
    keys += ["K2111/1 0.05", "K2112/2 -0.02", "K2113/2 0", "K2004/3 1", "K8500/2 2"]
    values = [
        f"0.0{n}\x0f24.99{n}\x140\x14\x14\x14{batch}\x0f5000\x141" for n, batch in enumerate(["#A", "", "#B", ""])
    ]
    path = save([*keys, *values, "K0002/1/2 290"])
    rated = vm.fit(path)
    assert (rated["Flat"].values, rated["Flat"].limits, rated["Flat"].unit) == ((0, 0.02, 0.03), (None, 0.05), "mm")
    assert (rated["Pin"].limits, rated["Pin"].subgroups) == ((24.98, 25), ("1", "1", "2", "2"))
    assert "invalid-readings" not in [each.code for each in rated["Pin"].warnings]
    assert "counts defects" in rated.not_rated["Burr"]
    assert vm.fit(path, column="Pin", where={"batch": "B"}).values == (24.992, 24.993)


def test_qdas_characteristics_of_one_name_are_told_apart(save):
    path = save(qdas_keys([BORE, WIDTH._replace(name="Bore")]))
    assert vm.fit(path, column="20").name == vm.fit(path, column="Bore (20)").name == "Bore (20)"
    with pytest.raises(vm.InputError, match="fits several characteristics"):
        vm.fit(path, column="Bore")


def test_a_qdas_pair_opens_from_either_file(save):
    lines, size = qdas_lines([BORE]), len(described([BORE]))
    description = save(lines[:size], "0001.dfd")
    with pytest.raises(vm.InputError, match=r"readings are in 0001\.dfx"):
        vm.fit(description)
    assert vm.fit(save(lines[size:], "0001.dfx")).values == vm.fit(description).values == tuple(BORE.readings)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("K0001/2 5", "row 10 has a value of characteristic 2"),
        ("18.0\x0f5", "row 10 has a value of characteristic 2"),
        ("K0001/1 18.O", r"no number in row 10 \('18.O'\)"),
        ("K001/1 18", "row 10 .* not a key"),
        ("K2110/1 low", "row 10 gives K2110 as 'low'"),
        ("18.0\x14bad", "row 10 has the attribute 'bad'"),
        ("18.0\nK2142/1 in", "row 11 changes K2142"),
    ],
)
def test_qdas_refusals_name_the_row(save, line, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.fit(save([*described([BORE]), line, "18.004", "18.006"]))


POSITION = """\
DIM LOC2= POSITION OF CIRCLE CIR2  UNITS=IN
AX       MEAS    NOMINAL       +TOL       -TOL      BONUS        DEV
X      -1.1{n}3     -1.100                                       0.023
DF      0.25{n}      0.250      0.010      0.000      0.00{n}      0.004
TP      0.00{n}        MMC      0.020                 0.00{n}      0.008
DIM ANGL1= 2D ANGLE FROM LINE L1 TO LINE L2
AX    NOMINAL       +TOL       -TOL       MEAS
A      45.000      0.500      0.500     45.0{n}0"""


def test_pcdmis_blank_cells_positions_and_angles(save):
    path = save(POSITION.format(n=n) for n in (1, 2, 4))
    rated = vm.fit(path, unit="mm")
    found = {each.name: (each.limits, each.unit) for each in rated}
    assert found == {
        "LOC2.X": (None, "mm"),
        "LOC2.DF": ((6.35, 6.604), "mm"),
        "LOC2.TP": ((None, 0.508), "mm"),
        "ANGL1.A": ((44.5, 45.5), "deg"),
    }
    assert "bonus" in rated["LOC2.TP"].warnings[0].message
    for options in ({"column": "loc2 x"}, {"column": "MEAS", "where": {"AX": "X"}}):
        assert vm.fit(path, **options).values == (-1.113, -1.123, -1.143)


@pytest.mark.parametrize(
    ("headings", "cells", "limits", "is_doubted"),
    [
        ("Nominal,+Tol,-Tol", "10,0.05,0.05", (9.95, 10.05), False),
        ("Nominal,Tol +,Tol -", "10,0.05,-0.02", (9.98, 10.05), False),
        ("Nominal,+TOL,-TOL", "10,0.05,-0.02", (10.02, 10.05), True),
        ("nominal,uppertol,lowertol", "10,0.05,0.02", (10.02, 10.05), False),
        ("Nominal,Upper tol,Lower tol", "10,10.05,9.95", (9.95, 10.05), False),
        ("Nominal [mm],Tol ± [um]", "10,50", (9.95, 10.05), False),
        ("Nominal,Tolerance", "10,0.05", (9.95, 10.05), True),
        ("Nominal,Tolerance", "10,H10", (10, 10.058), False),
        ("Min,Max", "9.9,10.1", (9.9, 10.1), False),
        ("Min,Max", "10.03,10.04", None, False),
        ("Nominal,LSL,USL", "10,-0.02,0.05", (9.98, 10.05), True),
        ("Nominal,LSL,USL", "10,1,", (1, None), False),
        ("Spec", "10.1 max", (None, 10.1), False),
        ("Spec", "9.9 mm MIN.", (9.9, None), False),
        ("LSL,USL", ",10.1", (None, 10.1), False),
        ("LSL,USL", "10.1,9.9", None, True),
    ],
)
def test_the_ways_of_writing_limits(save, headings, cells, limits, is_doubted):
    found = vm.fit(save([f"Feature,{headings},1,2,3", f"Pin,{cells},10.03,10.04,10.035"]))
    assert (found.values, found.limits) == ((10.03, 10.04, 10.035), limits)
    assert ("doubtful-limits" in [each.code for each in found.warnings]) == is_doubted


def test_columns_of_limits_in_an_unknown_language_are_not_parts(save):
    path = save(["Méret,Névleges,Db 1,Db 2,Db 3,Átlag", "furat,12,12.1,12.2,12.4,12.23", "hossz,80,80.1,80.3,80,80.1"])
    found = vm.fit(path)["furat"]
    assert found.values == (12.1, 12.2, 12.4)
    assert "'Névleges', 'Átlag'" in found.warnings[0].message


@pytest.mark.parametrize("layout", [part_a_column, limit_rows])
def test_columns_in_the_opposite_order(save, layout):
    lines = layout([BORE, WIDTH])
    separator = ";" if ";" in lines[0] else ","
    rated = vm.fit(save(separator.join(line.split(separator)[::-1]) for line in lines))
    assert [(each.name, each.n, each.limits) for each in rated] == [
        ("Bore", 6, BORE.limits),
        ("Width", 6, WIDTH.limits),
    ]


def test_a_row_of_units_among_the_limits(save):
    lines = ["part,d", "Nominal,2", "+Tol,0.5", "-Tol,0.2", "Unit,in", "1,2.1", "2,2.2", "3,1.9"]
    found = vm.fit(save(lines))
    assert (found.n, found.unit, found.limits) == (3, "in", (1.8, 2.5))


def test_a_label_that_stands_once_for_its_rows_is_named_as_the_cause(save):
    with pytest.raises(vm.InputError, match=r"1 reading.*'lot' is blank in row 3"):
        vm.fit(save(["lot,d", "A,1.5", ",2.5", "B,3.5", ",4.5"]), where={"lot": "B"})


def test_a_characteristic_that_was_measured_on_fewer_parts(save):
    path = save(["Item,101,102,103,104,105", "a,1.1,1.2,1.4,,", "b,8.1,8.2,8.3,8.1,8.2", "c,5.1,5.2,5.3,5.1,5.2"])
    found = vm.fit(path, column="a")
    assert (found.values, found.warnings[0].code) == ((1.1, 1.2, 1.4), "cells-left-out")


def test_fractions_against_a_limit_in_per_cent_are_doubted():
    for scale, is_doubted in ((1, True), (100, False)):
        found = vm.fit(scale * np.array([0.17, 0.18, 0.185]), tolerance="max 19 %")
        assert ("doubtful-limits" in [each.code for each in found.warnings]) == is_doubted


def test_a_dimension_that_the_probe_missed_is_listed(save):
    lines = [*pcdmis([BORE, WIDTH]), "DIM Bore= LOCATION OF CIRCLE CIR1  UNITS=MM", "*** FEATURE NOT FOUND ***"]
    path = save([*lines, "DIM Slot= LOCATION OF SLOT S1  UNITS=MM"])
    (notice,) = (each for each in vm.fit(path, column="Bore.D").warnings if each.code == "invalid-readings")
    assert f"row {len(lines) - 1}" in notice.message
    assert "invalid-readings" not in [each.code for each in vm.fit(path, column="Width.D").warnings]
    assert list(vm.fit(path).not_rated) == ["Slot"]


def test_parts_headed_by_their_serials(save):
    lines = part_a_column([BORE, WIDTH])
    lines[0] = "Merkmal;Einheit;Nennmaß;UTG;OTG;X7F2K;9QQ1A;B44ZT;KOPQW;B12ZT;77ABC"
    assert list(vm.fit(save(lines), column="Bore").values) == BORE.readings


def test_repeated_headings_take_the_one_above(save):
    rows = (f"{n},{a},{a + 1},{b},{b + 1}" for n, (a, b) in by_part([BORE, WIDTH]))
    found = vm.fit(save([",Bore [mm],,Width [in],", "part,top,end,top,end", *rows]), column="Width top")
    assert (list(found.values), found.unit) == (WIDTH.readings, "in")


def moulded(n, mean, std):
    """Readings with exactly this mean and std."""
    z = np.random.default_rng(n).normal(size=n)
    return (mean + std * stats.zscore(z, ddof=1)).round(7).tolist()


@pytest.mark.parametrize(
    ("layout", "column", "field", "n", "mean", "std"),
    [
        (part_a_column, "bore", (12.4, -0.06, 0.06), 30, 12.40593, 0.0083457),
        (calypso, "Seat_D", (18, 0, 0.01), 32, 18.00398, 0.0016074),
        (pcdmis, "LOC1.D", (18, 0, 0.01), 32, 18.00391, 0.0015316),
        (qdas_keys, "Dia", (25, -0.01, 0.01), 30, 25.00179, 0.0027854),
        (qdas_lines, "Dia", (25, -0.01, 0.01), 30, 25.00179, 0.0027854),
    ],
)
def test_a_batch_of_known_mean_and_std(save, layout, column, field, n, mean, std):
    feature = Feature(column.removesuffix(".D"), *field, moulded(n, mean, std))
    found = vm.fit(save(layout([WIDTH._replace(readings=moulded(n, 33, 0.02)), feature])), column=column)
    assert (found.n, found.limits) == (n, feature.limits)
    assert (found.mean, found.std) == pytest.approx((mean, std), abs=5e-8)


def test_twenty_subgroups_of_five_with_known_spreads(save):
    """The sums of squares within and between the subgroups add up to the overall one."""
    overall, pooled = 1.31159, 1.37401
    z = np.random.default_rng(1).normal(size=(20, 5))
    z -= z.mean(axis=1, keepdims=True)
    means = np.array(moulded(20, -6.244, np.sqrt((99 * overall**2 - 80 * pooled**2) / (5 * 19))))
    groups = (means[:, None] + z * pooled / np.sqrt(z.var(axis=1, ddof=1).mean())).round(7)
    names, notes = [f"m{n}" for n in range(1, 6)], ["Honing", "LSL = -12 um", "USL = 0 um", *[""] * 17]
    rows = (f'"{n + 1}","{n}:00",{",".join(map(str, groups[n]))},NA,"{notes[n]}"' for n in range(20))
    found = vm.fit(save([f",Time,{','.join(names)},X,note", *rows]), column=names)
    assert (found.n, found.limits) == (100, (-12, 0))
    assert (found.mean, found.std, found.within.std) == pytest.approx((-6.244, overall, pooled), abs=1e-6)
    assert found.ppk == pytest.approx(1.4629, abs=5e-5)


def test_limits_that_change_are_doubted(save):
    found = vm.fit(save(["part,d,LSL,USL", "1,1.5,1,2", "2,1.6,1,2", "3,1.4,1.2,2"]))
    assert (found.limits, found.warnings[0].code) == ((1.2, 2), "doubtful-limits")


def test_the_bundled_example_goes_from_a_qdas_file_to_a_reject_rate(cli, tmp_path):
    lines = find_study("basics.piston_pin").with_suffix(".dfq").read_text().splitlines()
    pins = [float(line.split("\x14")[0]) for line in lines if line.startswith("21.")]
    gap = stats.norm(1000 * (22.008 - statistics.mean(pins)), np.hypot(1000 * statistics.stdev(pins), 8 / 6))
    found = cli("run", "basics.piston_pin", "--strategy", "taylor", "--json", "--report", tmp_path / "a.html").json
    assert found["outputs"]["clearance"]["failure_probability"] == pytest.approx(gap.cdf(6) + gap.sf(16), rel=1e-6)
    assert "attribute 255" in (tmp_path / "a.html").read_text("utf-8")
