"""What is drawn, read back from the figures and checked against closed forms."""

import io
import subprocess
import sys
import warnings
from statistics import NormalDist

import numpy as np
import pytest
from matplotlib.text import Text

import varimech as vm
from report_cases import ODD, answer_of, fit_study, odd_study

PHI = NormalDist().cdf


def drawn(figure, label):
    return [each for axes in figure.axes for each in axes.get_children() if str(each.get_label()).strip() == label]


def area(collection):
    x, y = collection.get_paths()[0].vertices.T
    x = x - x.mean()
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def lettering(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


def test_the_assumed_normal_says_so_and_its_hatched_tail_is_the_failure_probability():
    study = fit_study()
    found = vm.figures(study.run(), study)
    figure = found["distribution.gap"]
    assert area(*drawn(figure, "assumed normal law")) == pytest.approx(1, abs=1e-3)
    assert area(*drawn(figure, "outside the limits")) == pytest.approx(PHI(-2), rel=0.01)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("gap [mm]", "density [1/mm]")
    assert [bar.get_width() for bar in found["shares.gap"].axes[0].patches] == pytest.approx([64, 36])


def test_a_histogram_is_hatched_as_far_as_the_limit():
    figure = vm.figures(answer_of("run"), fit_study())["distribution.gap"]
    # Four standard errors of 20,000 samples.
    assert area(*drawn(figure, "outside the limits")) == pytest.approx(PHI(-2), abs=4 * (PHI(-2) / 20_000) ** 0.5)


def test_the_hatching_under_a_random_limit_is_the_interference():
    study = fit_study(require={"gap": {"max": vm.Normal(0.043, 0.012)}})
    figure = vm.figures(study.run(), study)["distribution.gap"]
    assert area(*drawn(figure, "outside the limits")) == pytest.approx(PHI(-1), rel=0.01)


def test_a_far_limit_is_pointed_to_and_does_not_squeeze_the_distribution():
    study = fit_study(require={"gap": {"max": 5}})
    figure = vm.figures(study.run(), study)["distribution.gap"]
    assert "upper limit 5 mm →" in lettering(figure)
    assert figure.axes[0].get_xlim()[1] < 0.06


def test_form_has_a_probability_and_importance_factors_but_no_distribution():
    study = fit_study()
    found = vm.figures(study.run("form"), study)
    assert list(found) == ["failures", "importance.gap"]
    assert drawn(found["failures"], "not met")[0].get_xdata() == pytest.approx([PHI(-2)], rel=1e-3)
    assert [bar.get_width() for bar in found["importance.gap"].axes[0].patches] == pytest.approx([64, 36], rel=1e-3)


def test_the_worst_case_is_a_span():
    study = fit_study()
    figure = vm.figures(study.run("worst-case"), study)["distribution.gap"]
    assert drawn(figure, "worst-case span")[0].get_xdata() == pytest.approx([0.009, 0.051])


def test_a_comparison_shows_the_tolerance_band_and_the_strategy_that_failed():
    found = vm.figures(answer_of("compare"), fit_study())
    band = drawn(found["agreement.gap"], "tolerance")[1]
    assert (band.get_x(), band.get_width()) == pytest.approx((0.95 * 0.005, 0.1 * 0.005))
    assert "failed" in lettering(found["agreement.gap"])
    assert drawn(found["cost.gap"], "form")[0].get_xdata() == [answer_of("compare").results[1].evaluations]


def test_life_draws_the_reliability_and_the_drifting_response():
    found = vm.figures(answer_of("life"), fit_study())
    assert drawn(found["reliability"], "reliability")[0].get_ydata() == pytest.approx([PHI(2), PHI(1.8), PHI(1.6)])
    assert drawn(found["band.gap"], "mean")[0].get_ydata() == pytest.approx([0.03, 0.029, 0.028])
    assert found["band.gap"].axes[0].get_xlabel() == "time [h]"


def test_the_size_is_marked_where_the_reliability_is_the_required_one():
    figure = vm.figures(answer_of("size"))["reliability"]
    (line,) = [each for each in figure.axes[0].lines if each.get_label().startswith("answer")]
    assert line.get_xdata()[0] == pytest.approx(20.02 + 0.005 * NormalDist().inv_cdf(0.99), abs=1e-5)


def test_a_value_that_was_only_screened_does_not_bend_the_reliability_curve():
    required = {"margin": {"min": 0, "reliability": 0.999}}
    study = vm.Study(inputs={"size": 3, "load": vm.Normal(0, 1)}, formulas={"margin": "size - load"}, require=required)
    figure = vm.figures(vm.size(study, vary="size", between=[1.6, 5.6], verify=False))["reliability"]
    sizes, reliability = drawn(figure, "reliability")[0].get_data()
    seen = sizes < 4.7  # The scale ends at a thousandth of the allowed failures.
    assert 1 - reliability[seen] == pytest.approx([NormalDist().cdf(-each) for each in sizes[seen]], rel=0.25)
    assert drawn(figure, "few failures seen: interval only")


def test_tolerances_are_drawn_in_proportion_to_those_before():
    answer = answer_of("allocate")
    bars = vm.figures(answer)["tolerances"].axes[0].patches
    assert bars[0].get_width() / bars[1].get_width() == pytest.approx(answer.tolerances["bore"].half_width / 0.012)


def test_a_band_is_three_stds_wide_and_runs_in_rising_order():
    figure = vm.figures(answer_of("band"), fit_study())["band.gap"]
    assert drawn(figure, "mean")[0].get_xdata() == pytest.approx([20.02, 20.03, 20.04])
    assert area(*drawn(figure, "mean ± 3 std")) == pytest.approx(0.02 * 6 * 0.005)


def test_the_tolerance_charts_boundary_is_the_circle_of_the_allowed_std():
    figure = vm.figures(answer_of("chart"), fit_study())["chart"]
    radius = 0.01 / NormalDist().inv_cdf(0.99)
    assert np.hypot(*drawn(figure, "just met")[0].get_data()) == pytest.approx(radius, rel=1e-3)
    assert drawn(figure, "met")[0].get_xydata().tolist() == [[0.001, 0.001], [0.003, 0.001]]
    assert figure.axes[0].get_xlabel() == "std of bore [mm]"


def test_a_nomogram_has_a_gap_and_a_mark_where_no_size_is_in_reach():
    figure = vm.figures(answer_of("nomogram"), fit_study())["nomogram"]
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx([20.03163, 20.04163, np.nan], abs=1e-5, nan_ok=True)
    assert drawn(figure, "no value in reach")[0].get_xdata() == [20.04]
    assert figure.axes[0].get_xlim()[1] > 20.04


def test_a_swept_limit_is_not_drawn_as_if_it_stood_still():
    study = fit_study()
    found = vm.figures(vm.sweep(study, {"require.gap.min": [0.01, 0.02]}), study)
    assert "limit 0.02" not in lettering(found["band.gap"])


def test_a_fit_has_a_histogram_of_unit_area_and_a_straight_probability_plot():
    found = vm.figures(answer_of("fit"))
    assert area(*drawn(found["histogram"], "200 readings")) == pytest.approx(1)
    x, y = drawn(found["probability"], "readings")[0].get_data()
    assert len(x) == 200
    assert np.polyfit(x, y, 1)[0] == pytest.approx(1, abs=0.05)


def test_of_225_inputs_the_largest_are_drawn():
    inputs = {f"x{place}": vm.Normal(0, 1 + (place == 200)) for place in range(225)}
    result = vm.Study(lambda **values: {"y": sum(values.values())}, inputs).run("taylor")
    axes = vm.figures(result)["shares.y"].axes[0]
    assert len(axes.patches) == 12
    assert axes.get_yticklabels()[0].get_text() == "x200"
    assert axes.patches[0].get_width() == pytest.approx(100 * 4 / 228)


def test_a_users_text_is_drawn_as_text_with_no_warning():
    study = odd_study()
    found = vm.figures(study.run(), study) | vm.figures(vm.sweep(study, {"b": [0, 1]}), study)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for name in (f"shares.{ODD}", f"distribution.{ODD}", "reliability"):
            found[name].savefig(io.BytesIO(), format="png", dpi=40)
    assert "_other" in [text.get_text() for text in found["reliability"].legends[0].get_texts()]
    assert found[f"distribution.{ODD}"].axes[0].get_xlabel().startswith("_$a^$ <script>")


def test_the_wrong_things_are_refused():
    with pytest.raises(vm.InputError, match="answer is"):
        vm.figures(fit_study())
    with pytest.raises(vm.InputError, match="give the study that was analysed"):
        vm.figures(answer_of("run"), odd_study())


def test_neither_pyplot_nor_a_setting_of_matplotlib_is_touched(tmp_path):
    # Reading the settings in the usual way would itself load pyplot.
    script = """
import sys, matplotlib, varimech as vm
before = list(dict.items(matplotlib.rcParams))
study = vm.Study(inputs={"x": "1 ± 0.1"}, formulas={"y": "x"})
vm.figures(study.run("taylor")), vm.write_report(sys.argv[1], study.run("taylor"))
assert list(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-X", "utf8", "-c", script, tmp_path / "report.html"], check=True)
