"""The page: what it says, that it stands alone, and that its study file repeats the run."""

import html
import os
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

import varimech as vm
from report_cases import KINDS, ODD, answer_of, fit_study, odd_study
from varimech.report.page.study_text import study_file


@pytest.fixture
def page(tmp_path):
    def write(answer, study=None):
        vm.write_report(tmp_path / "report.html", answer, study)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


@pytest.fixture
def repeated(tmp_path):
    def load(text):
        (tmp_path / "study.toml").write_text(
            html.unescape(re.search("<pre>(.*)</pre>", text, re.S)[1]), encoding="utf-8"
        )
        return vm.load_study(tmp_path / "study.toml")

    return load


def test_the_verdict_comes_first_then_pictures_tables_and_the_study(page):
    study = fit_study(warnings=[vm.Notice("soft-gauge", "The gauge is soft.")])
    text = page(study.run(), study)
    said = [
        "<title>Shaft in a bore</title>",
        "Requirements not met",
        "gap: 2.28 % of units fall below 0.02 mm; the requirement is not met; bore causes 64 % of the variance.",
        "(soft-gauge)",
        "<svg",
        "NOT met</td>",
        "20.018 to 20.042",
        "seed = 0",
        f"varimech {vm.__version__}, ",
    ]
    places = [text.index(each) for each in said]
    assert places == sorted(places)
    assert text.count(said[2]) == text.count("soft-gauge") == 1


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_page_stands_alone(page, kind):
    text = page(answer_of(kind), fit_study())
    assert "<svg" in text
    assert "<table" in text
    assert not re.search(r"<script|<link|<img|src=|://|@import|\bnan\b|None", text)
    ids = re.findall(r' id="([^"]+)"', text)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#?([^")]+)', text)) <= set(ids)


@pytest.mark.parametrize("kind", ["run", "band"])
def test_a_page_without_its_study_says_what_it_lacks(page, kind):
    text = page(answer_of(kind))
    assert "written without the study" in text
    assert "0.03" in text.partition("<table")[2]


def test_the_study_file_on_the_page_repeats_the_run(page, repeated):
    study = vm.Study(
        inputs={
            "a": "10 +0.5/-0.1 mm",
            "b": vm.LogNormal(3, cov=0.1, unit="mm"),
            "c": vm.Truncated(vm.Normal(1, 0.2), 0.9),
            "d": {"tolerance": "2 ± 5 %", "dist": "uniform"},
            "зазор": 4,
        },
        formulas={"y": {"formula": "(a - b) * c * d * зазор", "unit": "m"}},
        correlation={("a", "b"): 0.3},
        require={"y": vm.Limit(min=vm.Normal(0.07, 0.002), reliability=0.9)},
        title='A "title" \\ with\na break',
    ).with_values({"a": 11, "d": 2.5})
    result = study.run(vm.MonteCarlo(samples=2000, seed=7))
    again = repeated(page(result, study))
    found = again.run()
    assert again.title == study.title
    assert (found["y"].mean, found["y"].std) == pytest.approx((result["y"].mean, result["y"].std), rel=1e-9)
    assert found["y"].failure_probability == result["y"].failure_probability > 0


def test_the_study_file_holds_what_a_task_was_given_as_keywords(page, repeated):
    text = page(answer_of("band"), fit_study())
    assert vm.sweep(repeated(text)).to_dict() == answer_of("band").to_dict()
    assert "The points that meet them have bore 20.04 mm." in text


def test_a_model_in_a_python_file_is_named_as_the_study_file_named_it(page, repeated, tmp_path):
    (tmp_path / "beam.py").write_text("def sag(load):\n    return 2 * load\n")
    (tmp_path / "beam.toml").write_text('model = "beam.py:sag"\n[inputs]\nload = "3 +/- 0.3"\n')
    study = vm.load_study(tmp_path / "beam.toml").with_values({"load": 4})
    assert repeated(page(study.run("taylor"), study)).run()["sag"].mean == pytest.approx(8)


def test_what_a_study_file_cannot_hold_is_described_and_marked(page):
    study = vm.Study(lambda x: {"y": x}, {"x": scipy.stats.logistic(3, scale=2)})
    text = page(study.run("taylor"), study)
    assert "from Python: scipy.stats.logistic(3, scale=2)" in text
    assert "must be put back by hand" in text


def test_the_model_is_not_evaluated_again(page):
    calls = []
    study = vm.Study(lambda x: calls.append(x) or {"y": x}, {"x": "1 ± 0.3"})
    result = study.run("taylor")
    calls.clear()
    page(result, study)
    assert not calls


def test_constant_and_undefined_outputs(page):
    formulas = {"constant": "7.3 + 0 * x", "half": "sqrt(x)", "never": "sqrt(-1 - x * x)"}
    require = {"constant": {"max": 8}, "half": {"max": 9}, "never": {"min": 0, "reliability": 0.9}}
    study = vm.Study(inputs={"x": vm.Normal(0, 1)}, formulas=formulas, require=require)
    text = page(study.run(vm.MonteCarlo(samples=1024, sampler="sobol")), study)
    assert "no scatter found" in text
    assert re.search(r"samples with no value: 50(\.0)? %", text)
    assert "Scatter of never" not in text


def test_many_outputs_are_all_listed_and_a_few_drawn(page):
    study = vm.Study(inputs={"x": "1 ± 0.3"}, formulas={f"y{place}": f"{place + 1} * x" for place in range(60)})
    text = page(study.run(vm.MonteCarlo(samples=500)), study)
    assert text.count("<svg") == 4
    assert "56 more outputs are not drawn" in text
    assert ">y59</td>" in text


def test_a_size_out_of_reach_is_not_called_an_answer(page):
    text = page(vm.size(fit_study(), vary="bore", between=[20.0, 20.025]), fit_study())
    assert "Requirements not met" in text
    assert "best, but not enough" in text


def test_grouped_readings_with_open_classes(page, tmp_path):
    (tmp_path / "classes.csv").write_text("size,count\n<1,4\n1-2,21\n2-3,48\n3-4,23\n4-5,0\n>5,4\n")
    text = page(vm.fit(tmp_path / "classes.csv", column="size", counts="count"))
    assert "readings in 6 classes" in text
    assert "class boundaries" in text


def test_a_users_text_stays_text(page):
    study = odd_study()
    text = page(study.run(), study)
    assert "<script" not in text
    assert f"<h1>{html.escape(ODD)}</h1>" in text
    assert f">{html.escape(ODD)}</text>" in text


def test_threads_write_the_same_pages_as_one_does(tmp_path):
    def write(place):
        vm.write_report(tmp_path / f"{place}.html", answer_of("run"), fit_study())
        return (tmp_path / f"{place}.html").read_text(encoding="utf-8").partition("<main>")[2]

    alone = write(0)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(write, range(1, 4))) == {alone}


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(vm.InputError, match="no space left"):
        vm.write_report(tmp_path / "report.html", answer_of("run"))
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_swapped_arguments_are_refused():
    with pytest.raises(vm.InputError, match="name of the file first"):
        vm.write_report(answer_of("run"), "report.html")


def test_the_command_line_writes_reports(cli, tmp_path):
    (tmp_path / "gauge.csv").write_text("d [mm]\n" + "\n".join(map(str, np.random.default_rng(0).normal(5, 0.1, 60))))
    assert cli("fit", tmp_path / "gauge.csv", "--report", tmp_path / "fit.html").status == 0
    assert ">d [mm]</text>" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert cli("run", "step_bearing.scatter", "--strategy", "form", "--report", tmp_path / "run.html").status == 0
    assert "varimech run study.toml" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_long_lists_of_processes_are_folded_and_read_back_the_same():
    study = vm.load_study("basics.processes")
    text = study_file(study, {})
    given = tomllib.loads(Path(vm.Registry().discover().get("example", "basics.processes")).read_text("utf-8"))
    assert tomllib.loads(text)["allocate"] == given["allocate"]
    assert max(map(len, text.splitlines())) < 200
