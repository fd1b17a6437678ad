"""A verdict inherits its strategy's doubt, and a warning appears only where it could change a decision."""

import functools
import math

import numpy as np
import pytest
from scipy import stats

import varimech as vm
from reliability_checks import codes

STANDARD = vm.Normal(0, 1)
PAIR = {"a": STANDARD, "b": STANDARD}


def study(formula, inputs=PAIR, **limit):
    return vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": limit} if limit else {})


class TestMechanism:
    def run(self, *notices):
        require = {"y": {"max": 9, "reliability": 0.99}, "z": {"max_std": 9}, "w": {"max": -9, "reliability": 0.99}}
        formulas = {"y": "a", "z": "2 * y", "w": "b"}
        return vm.Study(inputs=PAIR, formulas=formulas, require=require, warnings=notices).run("taylor")

    @pytest.mark.parametrize(
        ("output", "figures", "verdicts"),
        [
            ("y", [], [True, True, False]),
            ("y", ["mean"], [True, True, False]),
            ("y", "failure_probability", [None, True, False]),
            ("y", ["std"], [True, None, False]),
            ("z", ["failure_probability"], [True, True, False]),
            (None, ["std", "failure_probability"], [None, None, False]),
        ],
    )
    def test_only_a_met_that_rests_on_the_figure_is_withheld(self, output, figures, verdicts):
        result = self.run(vm.Notice("doubt", "Doubtful.", output, unreliable=figures))
        assert [each.meets for each in result.outputs.values()] == verdicts
        assert vm.Result.from_dict(result.to_dict()) == result

    def test_an_unknown_figure_is_refused(self):
        with pytest.raises(vm.InputError, match="failure_probability"):
            vm.Notice("doubt", "Doubtful.", unreliable=["failure"])

    @pytest.mark.parametrize(
        ("formula", "strategy", "code", "words"),
        [
            ("5 + b + 0 * sqrt(3.4 - a)", "form", 3, "unreliable"),  # undefined in 3.4e-4 of the units
            ("5 - a + 0.5 * b", "taylor", 0, "normal tail"),
        ],
    )
    def test_check_and_the_headline(self, cli, tmp_path, formula, strategy, code, words):
        law = '{ dist = "normal", mean = 0, std = 1 }'
        text = f'[inputs]\na = {law}\nb = {law}\n[formulas]\ny = "{formula}"\n'
        (tmp_path / "s.toml").write_text(text + "[require]\ny = { min = -1, reliability = 0.99999 }\n")
        done = cli("run", str(tmp_path / "s.toml"), "--strategy", strategy, "--check")
        assert done.status == code
        assert words in " ".join(done.out.split("\n\n")[0].split())

    def test_a_life_is_not_confirmed_on_a_doubted_figure(self):
        def life(*warnings):
            given = study("a + b", max=9, reliability=0.99).replace(warnings=warnings)
            return vm.life(given, times=[0, 10], drift={"a": {"rate": 0.01}}, strategy="taylor").meets

        assert (life(), life(vm.Notice("doubt", "Doubtful.", unreliable="failure_probability"))) == (True, None)

    def test_a_size_is_not_confirmed_on_a_doubted_figure(self):
        def size(*warnings):
            given = study("a + b", max=9, reliability=0.99).replace(warnings=warnings)
            return vm.size(given, vary="a", between=(0, 9), strategy="taylor")

        plain, doubted = size(), size(vm.Notice("doubt", "Doubtful.", unreliable="failure_probability"))
        assert (plain.meets, doubted.meets, doubted.value) == (True, None, plain.value)


class TestNeedless:
    @pytest.mark.parametrize(("reliability", "warned"), [(0.99, False), (0.999999, True), (None, True)])
    def test_few_failures_only_if_the_interval_does_not_decide(self, reliability, warned):
        result = study("a + b", max=9, reliability=reliability).run(vm.MonteCarlo(samples=2000))
        assert [(each.code, each.output) for each in result.warnings] == [("few-failures", "y")] * warned

    def test_words_fit_when_every_sample_fails(self):
        (notice,) = study("a + b", max=-9).run(vm.MonteCarlo(samples=6)).warnings
        assert "6 of only 6 samples" in notice.message
        assert "from 0.54 to 1" in notice.message  # 0.025 ** (1 / 6)

    @pytest.mark.parametrize(("reliability", "verdict"), [(0.9, True), (1 - 1e-7, None)])
    def test_a_curved_limit_far_from_its_target(self, reliability, verdict):
        result = study("a + 0.06 * b**2", max=5.6, reliability=reliability).run("form")
        assert (result.meets, codes(result)) == (verdict, set() if verdict else {"curved-limit"})

    @pytest.mark.parametrize(("reliability", "warned"), [(0.999, False), (1 - 1e-9, True)])
    def test_a_remote_end_of_the_valid_range(self, reliability, warned):
        model = vm.model(lambda k: 1 + 0 * k, inputs={"k": vm.Parameter(min=0)}, outputs={"y": None})
        result = vm.Study(model, {"k": vm.Normal(6, 1)}, require={"y": {"max": 2, "reliability": reliability}}).run()
        said = {each.code: each.message for each in result.warnings}
        assert ("undefined-samples" in said) == warned
        assert said.get("outside-valid-range", "").startswith("Some points break k") == warned


@pytest.mark.parametrize("strategy", ["taylor", "second-order"])
class TestExpansions:
    @pytest.mark.parametrize("offset", [0.1, 0.7, 1.4])
    def test_a_kink_near_the_means(self, strategy, offset):
        result = study(f"abs(a - b + {offset})", max_std=1.5).run(strategy)
        assert (codes(result), result.meets) == ({"nonlinear"}, None)

    def test_a_kink_far_from_them(self, strategy):
        assert study("abs(a - b + 6)", max_std=1.5).run(strategy).meets

    def test_the_greatest_of_many_like_inputs(self, strategy):
        inputs = {f"x{i}": vm.Normal(i / 50, 1) for i in range(20)}
        result = study(functools.reduce("maximum({}, {})".format, inputs), inputs).run(strategy)
        assert "mean" in result["y"].unreliable

    def test_a_linear_stack_of_normal_inputs_is_met_without_a_word(self, strategy):
        result = study("a + b", max=3.1 * math.sqrt(2), reliability=0.999).run(strategy)
        assert (result.meets, result.warnings) == (True, ())

    @pytest.mark.parametrize(
        ("formula", "law", "limit"),  # by their laws, 0.5 %, 0.2 % and 0.6 % fail
        [("a", vm.Gumbel(0, 1), 3.7), ("1 / a", vm.Normal(1, 0.06), 1.21), ("a", vm.LogNormal(1, 0.3), 2)],
    )
    def test_a_heavier_tail_than_the_normal_one(self, strategy, formula, law, limit):
        result = study(formula, {"a": law}, max=limit, reliability=0.999).run(strategy)
        assert result["y"].failure_probability < 0.001
        assert (result.meets, result["y"].unreliable) == (None, ("failure_probability",))


class TestDesignPoints:
    @pytest.mark.parametrize("offset", [0.3, 0.8])
    def test_sorm_on_a_circle_round_the_means(self, offset):
        result = study(f"hypot(a + {offset}, b)", max=4.2, reliability=0.99).run("sorm")
        assert (codes(result), result.meets) == ({"curved-limit"}, None)

    def test_sorm_on_a_sum_of_many_bounded_inputs(self):
        inputs = {f"x{i}": vm.Uniform(0, 1) for i in range(24)}
        result = study("+".join(inputs), inputs, max=17).run("sorm")
        assert result["y"].failure_probability < 0.7 * stats.irwinhall(24).sf(17)
        assert codes(result) == {"curved-limit"}

    @pytest.mark.parametrize("digits", [4, 5, 7])
    @pytest.mark.parametrize("strategy", [vm.Form(), vm.Sorm(), vm.Sorm(step=0.1)], ids=repr)
    def test_a_model_that_rounds(self, digits, strategy):
        def printed(a, b):
            return float(f"{20 * math.exp(0.08 * a + 0.06 * b):.{digits}g}")

        result = vm.Study(printed, PAIR, require={"printed": {"max": 20 * math.exp(0.35)}}).run(strategy)
        assert result["printed"].failure_probability == pytest.approx(stats.norm.sf(3.5), rel=0.15)

    def test_rounding_that_hides_the_limit_is_said(self):
        result = vm.Study(lambda a, b: round(a + b, 1), PAIR, require={"y": {"max": 5.02}}).run("form")
        assert "noisy-model" in codes(result)

    def test_a_flat_response_names_the_step(self):
        with pytest.raises(vm.AnalysisError, match="set step above"):
            study("where(a + b > 3, 1, 0)", max=0.5).run("form")


@pytest.mark.parametrize(
    "model",
    [lambda a, b: np.sort(a) - np.sort(b), lambda a, b: a[::-1] - b, lambda a, b: a - b[:].mean()],
    ids=["sorted", "reversed", "centred"],
)
def test_a_model_that_mixes_samples_is_refused(model):
    with pytest.raises(vm.InputError, match="mixes samples"):
        vm.Study(model, PAIR)


def test_a_model_that_needs_arrays_or_draws_its_own_noise_is_not():
    rng = np.random.default_rng(0)
    for model in (lambda a, b: a[:] + b, lambda a, b: a + rng.normal(size=len(b))):
        assert vm.Study(model, PAIR).run(vm.MonteCarlo(samples=4000))["y"].std == pytest.approx(2**0.5, rel=0.05)
