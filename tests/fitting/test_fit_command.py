import csv
import math
import statistics
import tomllib

import pytest
from scipy import stats

import varimech as vm
from varimech.files.study.study_file import find_study

GAUGE = "Lot 4\n\nshift;Диаметр, мм\nday;19,991\nnight;19,986\nday;19,988\nlate;19,993\nday;брак\n"


@pytest.fixture
def gauge(tmp_path):
    (tmp_path / "gauge.csv").write_bytes(GAUGE.encode("cp1251"))
    return tmp_path / "gauge.csv"


def test_json_of_filtered_rows(cli, gauge):
    filters = ["--where", "shift=day", "--where", "shift=late"]
    found = cli("fit", gauge, *filters, "--skip-invalid", "--tolerance", "20 h7", "--json").json
    std = statistics.stdev([19.991, 19.988, 19.993])
    assert (found["n"], found["std"], found["cp"]) == pytest.approx((3, std, 0.021 / (6 * std)))
    assert found["warnings"][0]["code"] == "cells-left-out"


def test_the_printed_line_is_an_input_on_the_narrowest_terminal(cli, gauge, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "40")
    line = cli("fit", gauge, "--skip-invalid", "--tolerance", "max 20").out.splitlines()[-1]
    assert tomllib.loads(line)["диаметр"]["mean"] == pytest.approx(19.9895)


def test_csv_has_a_row_for_each_law(cli, gauge):
    rows = list(csv.DictReader(cli("fit", gauge, "--skip-invalid", "--csv").out.splitlines()))
    assert [row["dist"] for row in rows if row["used"] == "True"] == ["normal"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [([], "row 8 ('брак')"), (["--where", "day"], "COLUMN=VALUE"), (["--decimal", ";"], "give '.' or ','")],
)
def test_mistakes_exit_with_2(cli, gauge, flags, cause):
    outcome = cli("fit", gauge, *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_example_goes_from_a_gauge_file_to_a_reject_rate():
    lines = find_study("basics.shaft_fit").with_name("shaft_gauge.csv").read_text().splitlines()[3:]
    shafts = [1000 * float(line.split(",")[1]) for line in lines]
    # ISO 286: 20 H7 is +21/0 µm. The clearance of two normal sizes is normal.
    law = stats.norm(20010.5 - statistics.fmean(shafts), math.hypot(21 / 6, statistics.stdev(shafts)))
    result = vm.load_study("basics.shaft_fit", strategy="taylor").run()
    assert result["clearance"].failure_probability == pytest.approx(law.cdf(10) + law.sf(38), rel=1e-6)


def test_a_study_gets_the_spread_of_a_sum_of_correlated_columns(tmp_path):
    pairs = [(1.0, 2.1), (1.4, 2.2), (1.1, 2.0), (1.9, 2.9), (1.6, 2.3)]
    (tmp_path / "pairs.csv").write_text("a,b\n" + "\n".join(f"{a},{b}" for a, b in pairs))
    inputs = "\n".join(f'{name} = {{ data = "pairs.csv", column = "{name}", correlated = true }}' for name in "ab")
    (tmp_path / "study.toml").write_text(f'[inputs]\n{inputs}\n[formulas]\ntotal = "a + b"\n')
    result = vm.load_study(tmp_path / "study.toml", strategy="taylor").run()
    assert result["total"].std == pytest.approx(statistics.stdev(map(sum, pairs)))
    assert "untested-fit" in [notice.code for notice in result.warnings]
