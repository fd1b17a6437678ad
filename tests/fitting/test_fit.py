import json
import pickle
import statistics
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from varimech.errors import InputError
from varimech.files.study.data_inputs import data_correlation, resolve_data
from varimech.files.tables.measurements import fit
from varimech.files.tables.reader import read_table
from varimech.inputs.spec import as_input

SHAFTS = np.round(np.random.default_rng(1).normal(19.99, 0.003, 80), 4)
COUNTS = [2, 9, 24, 31, 22, 10, 2]


def codes(warnings):
    return [notice.code for notice in warnings]


def save(folder, header, rows):
    (folder / "gauge.csv").write_text("\n".join([header, *map(str, rows)]), encoding="utf-8")
    return folder / "gauge.csv"


@pytest.fixture(scope="module")
def gauge(tmp_path_factory):
    rows = (f"{index + 1},{size}" for index, size in enumerate(SHAFTS))
    return save(tmp_path_factory.mktemp("gauge"), "part,Shaft diameter [mm]", rows)


@pytest.fixture(scope="module")
def result(gauge):
    return fit(gauge, tolerance="20 h7")


def test_moments_and_capability(result):
    mean, std = statistics.fmean(SHAFTS), statistics.stdev(SHAFTS)
    assert (result.n, result.name, result.values, result.warnings) == (80, "Shaft diameter", tuple(SHAFTS), ())
    assert result.input == {"dist": "normal", "mean": pytest.approx(mean), "std": pytest.approx(std), "unit": "mm"}
    # ISO 286: 20 h7 is 0/−21 µm.
    assert result.cp == pytest.approx(0.021 / (6 * std))
    assert result.cpk == pytest.approx(min(20 - mean, mean - 19.979) / (3 * std))
    assert result.outside == pytest.approx(stats.norm.cdf(19.979, mean, std) + stats.norm.sf(20, mean, std))


def test_a_result_pickles_and_is_strict_json(result):
    assert pickle.loads(pickle.dumps(result)) == result
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert stored.keys() >= {"format", "n", "mean", "std", "input", "chi_square", "cp", "cpk", "warnings"}
    assert stored["chi_square"].keys() == {"statistic", "dof", "p"}


@pytest.mark.parametrize("dist", ["normal", "gamma", "weibull", "beta"])
def test_the_line_gives_the_same_law_in_a_study(gauge, dist):
    result = fit(gauge, dist=dist)
    pasted = as_input(tomllib.loads(result.line)["shaft_diameter"])
    u = np.array([-3.0, 0.0, 3.0])
    assert pasted.from_normal(u) == pytest.approx(result.law.from_normal(u), abs=1e-3 * result.std)
    assert pasted.unit == "mm"


def test_a_file_a_table_and_an_array_agree(gauge, result):
    assert fit(read_table(gauge), tolerance="20 h7") == result
    assert fit(list(SHAFTS), unit="mm", tolerance=(19.979, 20)).cpk == pytest.approx(result.cpk)


def test_units_of_the_readings_and_the_tolerance(gauge, result):
    fine = fit(gauge, unit="um", tolerance="20 h7")
    assert (fine.mean, fine.std, fine.cpk) == pytest.approx((1000 * result.mean, 1000 * result.std, result.cpk))
    with pytest.raises(InputError, match="tolerance: cannot convert 'deg'"):
        fit(gauge, tolerance="20 ± 1 deg")


def test_one_sided_and_misplaced_tolerances(result):
    upper = fit(SHAFTS, tolerance="max 20")
    assert (upper.cp, upper.cpk) == (None, pytest.approx((20 - result.mean) / (3 * result.std)))
    assert codes(fit(SHAFTS - 20, tolerance="20 h7").warnings) == ["outside-tolerance"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("size [mm],count", "{middle:.2f},{count}"),
        ("size [mm],count", "{lower:.1f}-{upper:.1f},{count}"),
        ("count;size", "{count};{lower:.1f} – {upper:.1f} mm"),
        ("size [mm]     count", "{lower:.1f} to {upper:.1f}      {count}"),
        ("from [mm],to [mm],count", "{lower:.1f},{upper:.1f},{count}"),
    ],
)
def test_grouped_data_in_every_form(tmp_path, header, row):
    edges = np.arange(-3, 5) / 10
    rows = [row.format(lower=a, upper=a + 0.1, middle=a + 0.05, count=n) for a, n in zip(edges, COUNTS, strict=False)]
    rows = [text.replace(".", ",") if ";" in header else text for text in rows]
    result = fit(save(tmp_path, header, [*reversed(rows)]), counts="count")
    spread_out = np.repeat(edges[:-1] + 0.05, COUNTS)
    assert (result.n, result.counts, result.unit) == (100, tuple(COUNTS), "mm")
    assert (result.mean, result.std) == pytest.approx((spread_out.mean(), spread_out.std(ddof=1)))
    assert result.edges == pytest.approx(edges)
    assert (result.chi_square.observed, result.chi_square.dof) == ((11, 24, 31, 22, 12), 2)


def test_classes_with_gaps_and_open_ends(tmp_path):
    result = fit(save(tmp_path, "life,count", ["10-19,5", "20-29,9", "40-49,6"]), counts="count")
    assert (result.edges, result.counts) == ((9.5, 19.5, 29.5, 39.5, 49.5), (5, 9, 0, 6))
    result = fit(save(tmp_path, "life,count", ["<10,2", "10-20,9", "20-30,8", ">30,1"]), counts="count")
    assert result.edges == (0, 10, 20, 30, 40)
    assert "open-class" in codes(result.warnings)


def test_counts_that_were_not_named_are_noticed(tmp_path):
    path = save(tmp_path, "size,count", (f"{index / 10},{count}" for index, count in enumerate(COUNTS)))
    assert "counts-ignored" in codes(fit(path, column="size").warnings)


def test_mixed_lives_with_run_outs_are_a_poor_fit():
    lives = np.minimum(np.round(np.random.default_rng(2).lognormal(14.3, 1.8, 30), -3), 1e7)
    assert "poor-fit" in codes(fit(lives).warnings)


def test_a_slip_of_the_finger_is_named_by_row(tmp_path):
    result = fit(save(tmp_path, "d", [*SHAFTS[:11], 199.91]))
    assert codes(result.warnings) == ["untested-fit", "outlier", "few-readings"]
    assert "199.91 in row 13" in result.warnings[1].message
    assert result.to_dict()["chi_square"] == {"statistic": None, "dof": 0, "p": None}


def test_an_unlabelled_mean_below_the_readings_is_noticed(tmp_path):
    assert "doubtful-layout" in codes(fit(save(tmp_path, "d", [*SHAFTS, "", SHAFTS.mean()])).warnings)


def test_cells_are_left_out_only_with_a_warning(tmp_path):
    path = save(tmp_path, "a,b", ["1.5,2.5", "n/a,3.5", "2.5,4.25", "3.75,"])
    with pytest.raises(InputError, match=r"row 3 \('n/a'\).*skip_invalid"):
        fit(path, column="a")
    for result, row in ((fit(path, column="a", skip_invalid=True), 3), (fit(path, column="b"), 5)):
        assert result.n == 3
        assert f"row {row}" in result.warnings[0].message
    with pytest.raises(InputError, match=r"choose a column.*'a', 'b'"):
        fit(path)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ([], {}, "no readings"),
        ([1.0], {}, "1 reading"),
        ([2.0, 2.0], {}, "no scatter"),
        ([1.0, float("nan"), 2.0], {}, r"data\[1\]"),
        ([[1, 2], [3, 4]], {}, "shape"),
        (["a", "b"], {}, "array of numbers"),
        ([1, 2, 3], {"counts": [0.2, 0.5, 0.3]}, "not shares"),
        ([1, 2, 3], {"counts": [1]}, "3 values and 1 counts"),
        ([1, 2, 3], {"dist": "weibul"}, "Did you mean 'weibull'"),
        ([1, 2, 3], {"tolerance": "20"}, "not a field"),
        ([1, 2, 3], {"tolerance": (3, 1)}, "swap"),
        ([1, 2, 3], {"sheet": "a"}, "only when data is the path"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(data, **options)


@settings(max_examples=15)
@given(st.lists(st.integers(-3, 40), min_size=2, max_size=60).filter(lambda x: len(set(x)) > 1), st.integers(-6, 6))
def test_any_readings_give_usable_laws(readings, power):
    result = fit(np.array(readings) * 10.0**power)
    assert result.std == pytest.approx(statistics.stdev(readings) * 10.0**power)
    assert all(as_input(dict(law.input)).moments.std > 0 for law in result.ranking)


def test_a_data_input_becomes_a_plain_one(gauge, result):
    spec = {"data": gauge.name, "column": "shaft_diameter"}
    assert resolve_data(spec, gauge.parent) == (result.input, ())
    resolved, warnings = resolve_data(spec | {"unit": "um", "dist": "exponential", "truncate": [0, 1e5]}, gauge.parent)
    assert resolved == {
        "dist": "exponential",
        "mean": pytest.approx(1e3 * result.mean),
        "unit": "um",
        "truncate": [0, 1e5],
    }
    assert "poor-fit" in codes(warnings)
    with pytest.raises(InputError, match="Did you mean 'column'"):
        resolve_data({"data": gauge.name, "colum": "d"}, gauge.parent)
    with pytest.raises(InputError, match="cannot convert 'mm'"):
        resolve_data(spec | {"unit": "MPa"}, gauge.parent)


def test_columns_bring_their_correlation_when_asked(tmp_path):
    a, b = np.random.default_rng(3).multivariate_normal([5, 9], [[1, 0.6], [0.6, 1]], 40).T
    save(tmp_path, "a,b,c", ["n/a,1.5,2.5", *(f"{x},{y},{x * y}" for x, y in zip(a, b, strict=True))])
    shared = {"data": "gauge.csv", "correlated": True, "skip_invalid": True}
    specs = {"x": shared | {"column": "a"}, "y": shared | {"column": "b"}, "z": {"data": "gauge.csv", "column": "c"}}
    assert data_correlation(specs, tmp_path) == {("x", "y"): pytest.approx(statistics.correlation(a, b))}
    with pytest.raises(InputError, match=r"inputs\.x: correlated is set, but no other"):
        data_correlation({"x": specs["x"], "z": specs["z"]}, tmp_path)
